"""Every count, list and map of an area's report is of that area."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from test_prior import meters_without

import pmuplace
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.drawing.scene import Scene
from pmuplace.report.terminal import result_text
from pmuplace.report.wording import three_digits

AREA = (10, 21, 22, 24, 25, 26, 27, 29, 30)
NEIGHBOURS = (6, 9, 17, 20, 23, 28)


def test_the_words_are_of_the_area(terms):
    result = terms["area"]
    document = presenter_of(result).document()
    assert document.title == "2 new PMUs for area 3 of case30"
    assert "for the 9 buses of area 3, with 1 there already" in document.scope
    assert document.scope.endswith("Angles count from bus 10.")
    errors = [result.after.angle_std_deg.by_bus[bus - 1] for bus in AREA]
    assert "the mean angle error falls" in document.outcome
    assert document.outcome.endswith(f"to {three_digits(sum(errors) / 8)}°.")
    text = result_text(result)
    assert f"observe: {result.observed_bus_count} of 9" in text
    assert "existing PMUs at 22 and 1 outside the area" in text
    assert "atched" not in text


def test_the_map_has_the_area_and_its_neighbours_and_the_scale_only_the_area(terms):
    result = terms["area"]
    atlas = presenter_of(result).atlas()
    assert (atlas.diagram.numbers, atlas.diagram.outside) == (tuple(sorted(AREA + NEIGHBOURS)), NEIGHBOURS)
    assert all(set(link) & set(AREA) for link in atlas.diagram.links)
    assert np.isnan(atlas.featured.deviations[0].values).tolist() == [b in NEIGHBOURS for b in atlas.diagram.numbers]
    angles = result.before.angle_std_deg
    poor = replace(angles, by_bus=tuple(5.0 if bus == 6 else error for bus, error in enumerate(angles.by_bus, 1)))
    with_poor_neighbour = replace(result, before=replace(result.before, angle_std_deg=poor))
    assert Scene(presenter_of(with_poor_neighbour).atlas()).high == angles.worst < 1
    assert {one.label: one.buses for one in atlas.featured.marked}["Existing PMU"] == (22,)


def test_the_workbook_has_only_the_area(terms, tmp_path):
    book = openpyxl.load_workbook(pmuplace.write_report(terms["area"], tmp_path / "r.xlsx"))
    assert tuple(row[0] for row in book["Buses"].values)[1:] == AREA
    ends = [row[:2] for row in book["Branches"].values][1:]
    assert sorted(ends) == sorted(
        pair
        for pair in zip(*list(vars(terms["area"].network.branches).values())[:2], strict=True)
        if set(pair) & set(AREA)
    )


def test_to_observe_an_area_is_to_observe_all_of_it():
    document = presenter_of(pmuplace.observe("case30", area=3)).document()
    assert document.title.endswith("to observe area 3 of case30")
    assert document.outcome.endswith("PMUs alone observe every bus in the area.")


@pytest.fixture(scope="module")
def west(tmp_path_factory):
    """Bus 8 is unobservable, and lies outside it."""
    folder = tmp_path_factory.mktemp("west")
    rows = [f'{bus},"{"<i>west, low" if bus in (1, 2, 3, 4, 5) else "east"}"' for bus in range(1, 15)]
    (folder / "sites.csv").write_text("\n".join(["bus,area", *rows]))
    rules = pmuplace.Rules(sites=folder / "sites.csv")
    return pmuplace.place("case14", 1, area="<i>west, low", rules=rules, scada=meters_without(folder, 8))


def test_a_prior_outside_the_area_is_still_under_the_gains(west):
    document = presenter_of(west).document()
    assert "observable" not in document.outcome
    assert document.key_figures[0].name == "Mean angle error"
    assert document.key_figures[-1].note == "nats, from an assumed prior"
    assert "prior that is assumed for the unobservable buses outside the area" in result_text(west)


def test_the_name_of_an_area_stays_text_and_can_be_typed_again(west, run):
    page = pmuplace.write_report(west, Path("r.html")).read_text("utf-8")
    assert "<i>" not in page
    assert "area &lt;i&gt;west, low of case14" in page
    assert run(presenter_of(west).repeat().commands()[0][1].removeprefix("pmuplace") + " --json r.json")[0] == 0
    assert pmuplace.read_result("r.json").network.area_buses == west.network.area_buses == (1, 2, 3, 4, 5)


def test_the_command_has_realistic_and_only_what_overrides_it(terms):
    assert " ".join(presenter_of(terms["area"]).repeat().arguments[3:]) == (
        "--budget 2 --realistic --area 3 --existing 2,22"
    )
    device, sigmas = pmuplace.Device(reference="slack"), pmuplace.Sigmas(impedance=0)
    result = pmuplace.place("case14", 1, realistic=True, device=device, sigmas=sigmas)
    assert " ".join(presenter_of(result).repeat().arguments[5:]) == "--realistic --reference slack --sigma-impedance 0"
