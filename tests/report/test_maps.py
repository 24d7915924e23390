import itertools
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import pmuplace
from pmuplace.grid.loading import load_grid
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.drawing import figures
from pmuplace.report.render.drawing.layout import schematic_layout
from pmuplace.report.render.drawing.scene import COLOUR_MAP, Scene
from pmuplace.report.render.drawing.sheet import house_style


def svg_texts(result, tmp_path):
    pmuplace.write_report(result, tmp_path / "map.svg")
    return [text.text for text in ElementTree.parse(tmp_path / "map.svg").iterfind(".//{*}text")]


def atlas_of(result):
    return presenter_of(result).atlas()


def moved(result, coordinates):
    return Scene(atlas_of(replace(result, network=replace(result.network, coordinates=tuple(coordinates)))))


def crossings(points, links):
    start, end = points[links].T
    sides = [((end - start).conj()[:, None] * (tip - start[:, None])).imag for tip in (start, end)]
    straddles = sides[0] * sides[1] < -1e-12
    return (straddles & straddles.T).sum() // 2


@pytest.mark.mostly_slow
def test_the_picture_names_every_plans_buses_and_accuracy(result, tmp_path):
    texts = svg_texts(result, tmp_path)
    for plan in getattr(result, "placements", [result]):
        angles = plan.after.angle_std_deg
        assert f"mean {angles.mean:#.3g}°, worst {angles.worst:#.3g}°" in texts
    root = ElementTree.parse(tmp_path / "map.svg")
    bold = {text.text for text in root.iterfind(".//{*}text") if "700" in text.get("style") and text.text.isdigit()}
    marked = {1, 12, *result.watched_before.missed_buses}
    assert bold == {str(bus) for plan in getattr(result, "placements", [result]) for bus in (*plan.buses, *marked)}


def test_users_text_is_not_typeset(hostile, tmp_path):
    with mpl.rc_context({"text.usetex": True}):
        assert "5 new PMUs for $x^{$ & <i>.m" in svg_texts(hostile, tmp_path)


@pytest.mark.parametrize(("name", "most"), [("case70da", 0.01), ("case533mt_hi", 0.1), ("case2383wp", 0.4)])
@pytest.mark.mostly_slow
def test_the_layout_is_repeatable_and_untangled(name, most):
    grid = load_grid(name, power_flow=False)
    links = grid.links()
    points = schematic_layout(links, grid.kv)
    assert np.array_equal(points, schematic_layout(links, grid.kv))
    assert crossings(points, links) < most * len(links)
    nearest = np.sort(np.abs(points[:, None] - points), axis=1)[:, 1]
    assert np.median(nearest) > 0.2 * np.ptp(points.real) / np.sqrt(len(points))


@pytest.mark.parametrize("name", ["case30", "case118", "case300"])
def test_no_bus_of_a_schematic_map_sits_on_a_passing_line(name):
    scene = Scene(atlas_of(pmuplace.place(name, 1, model="dc")))
    for link in np.concatenate([lines.links for lines in scene.lines]):
        line = np.linspace(*scene.points[link], 200)
        assert np.abs(np.delete(scene.points, link)[:, None] - line).min() > 0.005


@pytest.mark.parametrize(("name", "budget"), [("case14", 5), ("case118", 60), ("case300", 150)])
def test_labels_neither_collide_nor_leave_the_figure(name, budget):
    atlas = atlas_of(pmuplace.place(name, budget, model="dc", time_limit=0))
    with house_style():
        sheet = figures.site_map(atlas.featured, Scene(atlas), 480, 600)
        renderer = FigureCanvasAgg(sheet.figure).get_renderer()
        boxes = [text.get_window_extent(renderer).padded(-0.5) for text in sheet.paper.texts]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(sheet.figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    numbered = {text.get_text() for text in sheet.paper.texts if text.get_fontweight() == "bold"}
    missing = budget + 1 - len(numbered)
    assert missing < 0.05 * budget
    assert bool(missing) == any(f"{missing} marked" in text.get_text() for text in sheet.paper.texts)


@pytest.mark.parametrize("west", [10, 178])
def test_a_geographic_map_has_true_proportions(results, west):
    scene = moved(results["place"], (((west + bus % 5 + 180) % 360 - 180, 59 + bus // 5) for bus in range(14)))
    # At 60° north a degree of longitude is half as long as one of latitude.
    assert scene.width / scene.height == pytest.approx(1, abs=0.01)
    assert scene.km_per_unit * scene.height == pytest.approx(222.4, rel=0.01)
    assert scene.points[13].imag > scene.points[0].imag
    assert scene.points[4].real > scene.points[0].real


def test_buses_without_coordinates_and_buses_in_one_place(results):
    result = results["place"]
    given = list(result.network.coordinates)
    scene = moved(result, [None, given[1], given[1], *given[3:]])
    assert "1 bus has no coordinates" in scene.note
    assert scene.points[0] == pytest.approx((scene.points[1] + scene.points[4]) / 2, abs=0.02)
    assert 0.01 < abs(scene.points[1] - scene.points[2]) < 0.05
    assert "Schematic layout" in moved(result, [*given[:3], *[None] * 11]).note


def test_colours_keep_their_order_in_greyscale(results):
    scene = Scene(atlas_of(results["place"]))
    colours = mpl.colormaps[COLOUR_MAP](scene.shades(np.geomspace(scene.low, scene.high, 20)))
    assert (np.diff(colours[:, :3] @ [0.299, 0.587, 0.114]) < 0).all()


def test_lines_are_classed_by_voltage():
    result = pmuplace.place("case300", 1, model="dc")
    classes, kv = Scene(atlas_of(result)).lines, np.array(result.network.kv)
    assert [lines.label for lines in classes] == ["345 kV", "230 kV", "115 to 138 kV", "6.6 to 66 kV", "Transformer"]
    assert (kv[classes[1].links] == 230).all()
    assert sum(len(lines.links) for lines in classes) == len(result.network.links)


@pytest.mark.parametrize(("name", "kind"), [("mv_oberrhein", "geographic"), ("case30", "planar")])
@pytest.mark.mostly_slow
def test_degrees_are_told_from_drawing_units(name, kind):
    assert load_grid(f"pandapower:{name}").coordinates.kind == kind
