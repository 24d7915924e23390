"""What the reports claim about aims and targets."""

from dataclasses import replace

import openpyxl
import pytest
from pypdf import PdfReader

import pmuplace
from pmuplace.planning.results.records import Aim
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.drawing.scene import Scene
from pmuplace.report.terminal import result_text


def pdf_text(result, tmp_path):
    pages = PdfReader(pmuplace.write_report(result, tmp_path / "r.pdf")).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


@pytest.fixture(scope="module")
def compared():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pmuplace.planning.results.alternatives._LEAST_SECONDS", 600)
        return pmuplace.compare("case57", [9, 15], target_angle_std=0.08)


@pytest.mark.slow
def test_a_budget_is_called_the_fewest_only_with_a_proof(compared, tmp_path):
    target = compared.target
    assert (target.met_at_every_bus, target.fewest.count) == (1, 9)
    for text in (result_text(compared), pdf_text(compared, tmp_path)):
        assert "smallest budget" not in text.lower()
        assert "at every bus: budget 15" in text
        assert "takes 9 PMUs (proven the fewest)" in text
    unproven = replace(target, fewest=replace(target.fewest, status="time_limit", lower_bound=7))
    text = result_text(replace(compared, target=unproven))
    assert "takes 9 PMUs (no count below 7 does)" in text
    assert "(proven the fewest)" not in text


def test_a_comparison_outlives_an_unreachable_target():
    text = result_text(pmuplace.compare("case14", [1, 2], target_angle_std=1e-4))
    assert "cannot be met even with a PMU at every bus" in text


@pytest.mark.slow
def test_the_three_aims_stand_side_by_side(compared, tmp_path):
    text, (own, worst, mean) = pdf_text(compared, tmp_path), compared.placements[0].alternatives
    for title, row, search in (
        ("Most information", own, "this plan, proven"),
        ("Least worst error", worst, "quick, unproven"),
        ("Least mean error", mean, "quick, unproven"),
    ):
        assert f"{title} {row.mean:#.3g} {row.worst:#.3g} {row.gain:.2f} {search}" in text
    sheet = openpyxl.load_workbook(pmuplace.write_report(compared, tmp_path / "r.xlsx"))["Aims"]
    assert [row[3] for row in sheet.values] == ["aim", *["information", "worst", "mean"] * 2]


def test_the_terminal_names_an_aim_only_where_it_halves_the_worst_error(compared):
    assert "9 PMUs: with --aim worst" in result_text(compared)
    assert "--aim" not in result_text(replace(compared, placements=compared.placements[1:], target=None))


def test_maps_mark_the_buses_that_miss_a_target(compared):
    atlas = presenter_of(compared).atlas()
    scene = Scene(atlas)
    for shown, accuracy in zip(
        atlas.maps, (compared.before, *(plan.after for plan in compared.placements)), strict=True
    ):
        marked = [bus for kind in scene.marks(shown) if kind.label == "Misses a target" for bus in kind.buses]
        assert marked == [bus for bus, std in enumerate(accuracy.angle_std_deg.by_bus) if std > 0.08]
        assert bool(marked) == (shown is not atlas.maps[2])


@pytest.mark.slow
def test_an_aims_proof_is_in_degrees_and_rounded_to_the_safe_side(results, tmp_path):
    result = results["worst"]
    for text in (result_text(result), pdf_text(result, tmp_path)):
        assert f"lowers its worst watched angle error of {result.aim.value:#.3g}° by more than 0.1%" in text
        assert "0.001 nats" not in text
    stopped = replace(result, status="time_limit", aim=Aim(name="worst", value=0.1, lower_bound=0.08999))
    assert "below 0.0899°, which is 10.1% less" in result_text(stopped)
    assert "optimal" not in result_text(stopped)


def test_pairs_are_listed_with_their_targets(results, tmp_path):
    result = results["meet"]
    before, after = result.watched_before.pairs[0], result.watched.pairs[0]
    assert f"3 14 {before.angle_std_deg:#.3g} {after.angle_std_deg:#.3g} 0.1" in pdf_text(result, tmp_path)
    assert "also after the loss of any one PMU: 0.06° for every watched angle" in result_text(result)
