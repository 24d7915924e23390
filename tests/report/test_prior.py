"""No headline rests on the prior that unobservable buses get."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from pypdf import PdfReader

import pmuplace
from pmuplace.grid.loading import load_grid
from pmuplace.planning.inputs.templates import meter_template
from pmuplace.report.content.errors import Estimates
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.drawing.scene import Scene, colour_range
from pmuplace.report.terminal import result_text

EXISTING = pmuplace.Rules(existing=[2, 6, 9])
FREE = pmuplace.Device(reference="free", pmu_tve=1)
NEW_FIELDS = {"unobservable_buses", "worst_observable", "apart", "met_by_prior_count", "unobservable"}


def meters_without(folder, *blind):
    """Every meter of case14 but those that see one of these buses."""
    grid = load_grid("case14")
    links = [set(link) for link in grid.numbers[grid.links()].tolist()]
    near = {bus for link in links if link & set(blind) for bus in link}
    head, *rows = meter_template(grid)
    kept = [row for row in rows if not {row[1], row[2]} & (near if row[0] != "v" and not row[2] else set(blind))]
    with (folder / "meters.csv").open("w", newline="") as file:
        csv.writer(file).writerows([head, *kept])
    return folder / "meters.csv"


@pytest.fixture(scope="module")
def eighth(tmp_path_factory):
    return pmuplace.place("case14", 1, scada=meters_without(tmp_path_factory.mktemp("one"), 8), rules=EXISTING)


@pytest.fixture(scope="module")
def gaps(tmp_path_factory):
    return meters_without(tmp_path_factory.mktemp("three"), 3, 8, 12)


def summary(result):
    document = presenter_of(result).document()
    return document.outcome, document.proof


def pdf_text(result, tmp_path):
    pages = PdfReader(pmuplace.write_report(result, tmp_path / "r.pdf")).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def others(accuracy, *left_out):
    return [error for bus, error in enumerate(accuracy.angle_std_deg.by_bus, 1) if bus not in (1, *left_out)]


def as_older(result, tmp_path):
    def without(fields):
        return {name: value for name, value in fields.items() if name not in NEW_FIELDS}

    saved = json.loads(pmuplace.write_json(result, tmp_path / "r.json").read_text(), object_hook=without)
    (tmp_path / "r.json").write_text(json.dumps(saved))
    return pmuplace.read_result(tmp_path / "r.json")


@pytest.mark.slow
def test_the_bus_that_becomes_observable_is_counted_apart(eighth, tmp_path):
    old, new = (np.mean(others(state, 8)) for state in (eighth.before, eighth.after))
    assert round(100 * (1 - new / old)) == 9
    said = f"8 becomes observable, and the mean angle error of the other buses falls by 9%, from {old:.3g}°"
    drawn = [pmuplace.write_report(eighth, tmp_path / name).read_text("utf-8") for name in ("r.html", "r.svg")]
    for text in (result_text(eighth), pdf_text(eighth, tmp_path), eighth._repr_html_(), *drawn):
        assert said in text
        assert not re.search(r"\b97%|10\.0°|0\.789°", text)
    assert eighth.before.angle_std_deg.mean == pytest.approx(0.789, abs=1e-3)
    assert tuple(Estimates(eighth).metered(when).mean for when in (None, eighth)) == pytest.approx((old, new))


def test_the_prior_does_not_stretch_the_colours(eighth):
    atlas = presenter_of(eighth).atlas()
    worst = max(others(eighth.before, 8))
    scene = Scene(atlas)
    assert scene.high == colour_range(shown.deviations[0] for shown in atlas.maps)[1] == worst
    crossed = [[kind.buses.tolist() for kind in scene.marks(shown) if kind.shape == "+"] for shown in atlas.maps]
    assert crossed == [[[7]], []]


def test_the_tables_have_the_figures_apart(eighth, tmp_path):
    with pmuplace.write_report(eighth, tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert (row["newly_observable_bus_count"], row["unobservable_bus_count"]) == ("1", "0")
    assert float(row["observable_before_mean_angle_std_deg"]) == pytest.approx(np.mean(others(eighth.after, 8)))
    head, *buses = openpyxl.load_workbook(pmuplace.write_report(eighth, tmp_path / "r.xlsx"))["Buses"].values
    assert [row[0] for row in buses if row[head.index("unobservable_before")]] == [8]


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("at", [[7], [2, 13], [10], [4, 8, 12]])
def test_a_bus_becomes_observable_where_a_pmu_sees_it(gaps, model, at):
    """No meter touches these three, so only their own PMU does, or a neighbour's current."""
    seen_from = {3: {3, 2, 4}, 8: {8, 7}, 12: {12, 6, 13}} if model == "ac" else {3: {3}, 8: {8}, 12: {12}}
    result = pmuplace.evaluate("case14", at, scada=gaps, model=model, time_limit=0)
    assert result.before.angle_std_deg.unobservable_buses == (3, 8, 12)
    assert result.after.angle_std_deg.unobservable_buses == tuple(b for b in seen_from if not seen_from[b] & set(at))


def every_command(scada):
    mandate = pmuplace.Rules(require_generation=300, default_cost=2)
    return [
        pmuplace.place("case14", 2, scada=scada, rules=mandate),
        pmuplace.place("case14", 1, scada=scada, device=FREE),
        pmuplace.compare("case14", [0, 1], scada=scada),
        pmuplace.rollout("case14", [1, 2], scada=scada),
        pmuplace.evaluate("case14", [7], scada=scada, simulate=5),
        pmuplace.observe("case14", budget=1, scada=scada),
        pmuplace.meet("case14", 0.5, scada=scada),
        pmuplace.modes("case14", 2, top=1, scada=scada),
        pmuplace.split("case14", [7, 13], scada=scada),
    ]


def test_no_command_shows_an_error_of_the_prior(gaps, tmp_path):
    for result in every_command(gaps):
        for shown in (result, as_older(result, tmp_path)):
            document = presenter_of(shown).document()
            words = [document.outcome, document.proof, *(line for _, lines in document.answers for line in lines)]
            words += [part for card in document.key_figures for part in (card.name, card.text, card.note)]
            words += [result_text(shown), *(figure.text for one in document.atlas.maps for figure in one.figures)]
            degrees = re.findall(r"([\d.]+)°", " ".join(words))
            rows = [row for row in document.overview.table.rows if not row[0].startswith("Flow")]
            columns = [*zip(*rows, strict=True)]
            columns += [column for one in document.installation for column in zip(*one.table.rows, strict=True)]
            degrees += [cell for title, *cells in columns if re.search("°|Before|After", title) for cell in cells]
            assert max(float(cell) for cell in degrees if "." in cell) <= 0.5, result.command
            assert "observable" in document.outcome
            assert "% of the gain" not in " ".join(words)
            assert Scene(document.atlas).high < 0.5


def test_weights_and_pairs_count_among_the_observable(gaps, tmp_path):
    (tmp_path / "s.csv").write_text("bus,weight\n14,5\n8,9\n")
    (tmp_path / "p.csv").write_text("from_bus,to_bus\n2,9\n2,3\n")
    rules = pmuplace.Rules(sites=tmp_path / "s.csv")
    result = pmuplace.evaluate("case14", [7], scada=gaps, rules=rules, pairs=tmp_path / "p.csv")
    errors = [*others(result.after, 3, 8, 12), result.watched.pairs[0].angle_std_deg]
    assert Estimates(result).metered(result).mean == pytest.approx(np.average(errors, weights=[1] * 9 + [5, 1]))
    assert result.watched.apart.unobservable_count == 3
    assert re.search(r"2 +3 +unobservable +unobservable", result_text(result))
    assert "watched" not in summary(as_older(result, tmp_path))[0]


def test_without_any_meter_nothing_is_said_to_fall(tmp_path):
    result = pmuplace.evaluate("case14", [4], scada="none")
    assert "6 buses become observable and 8 buses stay unobservable" in summary(result)[0]
    assert "falls by" not in pdf_text(result, tmp_path)
    untied = pmuplace.evaluate("case14", [4], scada="none", device=FREE)
    assert summary(untied)[0] == "With your 1 PMU, 14 buses stay unobservable against the reference bus."


def test_an_aim_or_a_target_that_counts_the_prior_says_so(gaps):
    assert "with the prior for any that stay" in summary(pmuplace.place("case14", 1, aim="worst", scada=gaps))[1]
    assert "(3 targets only by the assumed prior)" in summary(pmuplace.meet("case14", 12, scada=gaps))[0]


@pytest.mark.slow
def test_an_older_result_claims_no_bus_as_observable(eighth, tmp_path):
    text = pdf_text(as_older(eighth, tmp_path), tmp_path)
    assert "falls by 9%" in text
    assert "bus 8 was unobservable before" in text
    assert "becomes observable" not in text


def test_a_gain_from_a_free_references_prior_has_no_share():
    for rules, has_share in ((None, False), (EXISTING, True)):
        result = pmuplace.evaluate("case14", [8], device=FREE, rules=rules)
        assert ("% more information" in summary(result)[1]) == has_share
        assert ("% of the gain" in result_text(replace(result, status="time_limit"))) == has_share


def test_a_free_references_prior_hides_no_unobservable_bus(gaps):
    result = pmuplace.place("case14", 1, scada=gaps, model="dc", device=FREE)
    assert result.before.angle_std_deg.unobservable_buses == (3, 8, 12)
    assert "leave 3 of the buses unobservable: 3, 8, 12." in " ".join(result.warnings)


def test_the_prior_checks_no_measurement():
    """A lone PMU takes as many readings as it has unknowns."""
    result = pmuplace.evaluate("case14", [8], scada="none", device=pmuplace.Device(pmu_tve=3), time_limit=0)
    assert len(result.critical_measurements) == 4


def test_a_figure_of_a_few_buses_says_how_few():
    plan = pmuplace.place("case14", 1, scada="none", rules=pmuplace.Rules(existing=[1]))
    assert "the mean angle error of the 2 angles observable before" in summary(plan)[0]
