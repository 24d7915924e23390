"""A report is about what was asked, in its unit."""

import numpy as np
import openpyxl
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from samples import CASE, write_case

import pmuplace
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.report.presenters import presenter_of
from pmuplace.report.saving import REPORT_SUFFIXES
from pmuplace.report.terminal import result_text
from pmuplace.report.wording import three_digits


def document_of(result):
    return presenter_of(result).document()


def branches_of(result):
    return list(zip(result.network.branches.from_bus, result.network.branches.to_bus, strict=True))


def table_in(document, heading):
    sections = [*document.findings, *document.installation, *document.details, *document.checks]
    return next(section.table for section in sections if section.heading == heading)


def test_a_question_about_voltages_opens_with_voltages():
    result = pmuplace.meet("case14", magnitude_std=0.001)
    document = document_of(result)
    old, new = (three_digits(state.magnitude_std_pu.worst) for state in (result.before, result.after))
    assert f"from {old} pu to {new} pu, and the plan meets the targets: 0.001 pu for every" in document.outcome
    assert "angle" not in document.outcome + document.proof + document.error_meaning
    assert [figure.text for figure in document.key_figures][1] == f"{new} pu"
    assert document.overview.table.rows[1][0] == "Magnitude, mean (pu)"
    assert tuple(document.atlas.featured.deviations[0].values) == result.after.magnitude_std_pu.by_bus
    assert tuple(presenter_of(result).panel().after.values) == result.after.magnitude_std_pu.by_bus


def test_loadings_lead_the_words_the_tables_and_the_map(terms):
    result = terms["loading"]
    document = document_of(result)
    spread = result.after.loading_std_percent
    assert document.outcome.endswith(f"to {three_digits(spread.mean)}% of the rating.")
    assert document.proof.endswith("though one may give a lower loading error.")
    worst = spread.worst_branch
    assert table_in(document, "Loadings").rows[1][::3] == [
        f"{worst.from_bus} to {worst.to_bus}",
        three_digits(spread.worst),
    ]
    by_link = dict(zip(document.atlas.diagram.links, document.atlas.featured.deviations[0].by_link, strict=True))
    assert [by_link[tuple(sorted(ends))] for ends in branches_of(result)] == list(spread.by_branch)
    assert presenter_of(result).panel().after.title == "Standard deviation of the angle (degrees)"


def test_a_plain_question_prints_no_branches(results):
    text = result_text(results["place"])
    assert "MW" not in text
    assert "Flow, mean (MW)" in [row[0] for row in document_of(results["place"]).overview.table.rows]


def test_a_link_shows_its_worst_circuit_and_grey_without_a_rating(tmp_path):
    changes = ("0.06\t0.04\t0", "0.06\t0.04\t100"), ("0.08\t0.03\t0", "0.08\t0.03\t10")
    result = pmuplace.place(write_case(tmp_path, CASE, *changes), 1, quantity="loading")
    atlas = document_of(result).atlas
    by_link = dict(zip(map(frozenset, atlas.diagram.links), atlas.featured.deviations[0].by_link, strict=True))
    strong, weak = result.after.loading_std_percent.by_branch[:2]
    assert by_link.pop(frozenset({40, 7})) == weak > 5 * strong
    assert np.isnan(list(by_link.values())).all()
    axes = result.plot(Figure(figsize=(8, 7)).subplots())
    colours = [colour for one in axes.collections if type(one) is LineCollection for colour in one.get_colors()]
    assert sum(colour[0] == colour[1] == colour[2] > 0.8 for colour in colours) == len(by_link) == 4
    assert {"No rating", "Standard deviation of the loading (% of rating)"} <= {text.get_text() for text in axes.texts}


def test_a_lone_interface_goes_by_its_name(terms):
    result = terms["interface"]
    old, new = (three_digits(one.interfaces[0].flow_std_mw) for one in (result.watched_before, result.watched))
    document = document_of(result)
    assert "the flow error of interface tie falls by" in document.outcome
    assert f"from {old} MW to {new} MW, and the plan meets the targets: 1 MW for interface tie." in document.outcome
    assert table_in(document, "Interfaces").rows[1] == ["tie", old, new, "1", "6 to 10, 9 to 10"]
    for shown, label in zip(document.atlas.maps, ("Branch misses a target", "Watched branch"), strict=True):
        (traced,) = shown.traced
        assert (traced.label, {document.atlas.diagram.links[link] for link in traced.links}) == (
            label,
            {(6, 10), (9, 10)},
        )


def test_only_watched_branches_are_listed_and_misses_are_named(terms):
    result = terms["flows"]
    document = document_of(result)
    rows = table_in(document, "Flows").rows[1:]
    assert [(row[0], row[-1]) for row in rows] == [("1 to 2", "misses a target"), ("27 to 30", "")]
    assert "1 interface misses a target: =1+1 <b>$x^$. 1 branch misses a target: 1 to 2." in result_text(result)
    watched = three_digits(result.watched.quantities["flow"].mean)
    assert f"to {watched} MW" in document.outcome


def test_an_aim_at_angles_stays_one_where_flows_lead():
    result = pmuplace.place("case14", 2, aim="worst", flow_std=50)
    document = document_of(result)
    assert "the worst flow error" in document.outcome
    assert "the worst angle error" in document.proof
    assert f"worst angle error of {three_digits(result.aim.value)}°" in result_text(result)
    assert ("Aim", ["Least worst error of the watched angles."]) in document.basis


def test_a_series_charts_and_bounds_the_quantity(terms):
    result = terms["series"]
    document = document_of(result)
    worst = [state.flow_std_mw.worst for state in (result.before, *(plan.after for plan in result.placements))]
    assert (document.series.errors.worst, document.series.errors.worst_label) == (worst, "Worst branch")
    assert "Worst MW  Bound MW" in result_text(result)
    assert "angle" not in document.outcome + document.proof
    frame = result.to_frame()
    assert frame["worst_flow_std_mw"].tolist() == frame["aim_value"].tolist() == pytest.approx(worst[1:])
    assert set(frame["aim_quantity"]) == {"flow_std_mw"}


def test_the_progress_line_has_the_unit_of_the_aim(run, monkeypatch):
    def report(self, study):
        loaded(self, study)
        self(AimProgress(**dict.fromkeys(AimProgress.__dataclass_fields__, 0) | {"value": 2.5, "lower_bound": 2}))

    loaded = pmuplace.cli.output._Progress.loaded
    monkeypatch.setattr("pmuplace.cli.output._Progress.loaded", report)
    assert "best 2.50 MW  bound 2.00 MW" in run("place sample.m --budget 1 --aim worst --quantity flow")[2]


def test_the_first_sentence_names_a_cost_limit():
    result = pmuplace.place("case14", cost_limit=25, rules=pmuplace.Rules(default_cost=10))
    assert document_of(result).outcome.startswith("With 2 new PMUs at a cost of 20 within the limit of 25, ")


def test_the_workbook_has_branches_and_interfaces(terms, tmp_path):
    result = terms["flows"]
    book = openpyxl.load_workbook(pmuplace.write_report(result, tmp_path / "r.xlsx"))
    columns = {title: list(cells) for title, *cells in zip(*book["Branches"].values, strict=True)}
    assert list(zip(columns["from_bus"], columns["to_bus"], strict=True)) == branches_of(result)
    assert columns["flow_std_mw_before"] == pytest.approx(result.before.flow_std_mw.by_branch)
    assert columns["loading_std_percent_plan_1"] == pytest.approx(result.after.loading_std_percent.by_branch)
    row = dict(zip(*(list(book["Interfaces"].rows)[place] for place in (0, 2)), strict=True))
    cells = {title.value: cell for title, cell in row.items()}
    assert (cells["name"].value, cells["name"].data_type) == ("=1+1 <b>$x^$", "s")
    assert cells["flow_std_mw"].value == pytest.approx(result.watched.interfaces[1].flow_std_mw)


@pytest.mark.slow
def test_each_is_saved_read_and_drawn_in_every_format(term, tmp_path):
    saved = pmuplace.read_result(pmuplace.write_json(term, tmp_path / "r.json"))
    assert saved == term
    assert result_text(saved) == result_text(term)
    for suffix in set(REPORT_SUFFIXES) - {".geojson"}:
        assert pmuplace.write_report(saved, tmp_path / f"r{suffix}").stat().st_size
    assert "<b>" not in saved._repr_html_()
    assert len(saved.to_frame())
