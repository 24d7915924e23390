import io
import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from pypdf import PdfReader
from samples import CASE, write_case

import pmuplace
from pmuplace.grid.loading import load_grid
from pmuplace.report.labels import label_points
from pmuplace.report.layout import schematic_layout
from pmuplace.report.plans import placement_text


def pages(result, tmp_path):
    pmuplace.write_report(result, tmp_path / "plan.pdf")
    return [" ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "plan.pdf").pages]


def test_the_pdf_holds_the_results_numbers_and_the_map(tmp_path):
    result = pmuplace.place("case14", 3)
    answer, drawing, basis = pages(result, tmp_path)
    for phrase in (
        "buses 4, 6, 9.",
        f"{result.gain:.4f} nats",
        "proven optimal",
        f"{result.after.angle_std_deg.worst:.4f}",
    ):
        assert phrase in answer
    for phrase in (f"worst {result.before.angle_std_deg.worst:.3g}°", "New PMU", "Schematic", "Page 2"):
        assert phrase in drawing
    assert result.input.sha256 in basis
    assert "reference bus 1 is taken as known" in basis


def test_a_long_site_table_runs_over_pages(tmp_path):
    result = pmuplace.place("case118", 60, model="dc", method="greedy")
    text = pages(result, tmp_path)
    assert sum("Bus Name kV" in page for page in text) > 1
    assert all(f"{site.bus} {site.name}" in " ".join(text) for site in result.sites)
    assert "proven optimal:" not in " ".join(text)


def test_users_text_stays_text(tmp_path):
    names = {"North": "<b>&amp;</i> $x^$", "End": "[red]\x1b[2J=1+1"}
    path = write_case(tmp_path, CASE, *((f"'{old}'", f"'{new}'") for old, new in names.items()), name="$\\x{$ & <i>.m")
    result = pmuplace.place(path, 5)
    for text in (placement_text(result), pages(result, tmp_path)[0]):
        for phrase in (names["North"], "[red]", "[2J=1+1", "Łódź", "& <i>.m"):
            assert phrase in text
        assert "\x1b" not in text
    pmuplace.write_report(result, tmp_path / "map.svg")
    drawn = list(ElementTree.parse(tmp_path / "map.svg").getroot().itertext())
    assert {"40", "7", "901", "12", "13"} <= set(drawn)
    assert any("$\\x{$ & <i>.m" in text for text in drawn)


def test_a_grid_of_one_bus_is_drawn(tmp_path):
    text = "mpc.baseMVA = 100;\nmpc.bus = [1 3 5 1 0 0 1 1 0 0];\nmpc.gen = [1 0 0 9 -9 1 100 1];\nmpc.branch = [];\n"
    result = pmuplace.place(write_case(tmp_path, text), 1)
    assert result.gain == pytest.approx(np.log(1 + 0.01**2 / 0.001**2))
    assert "Install PMUs at bus 1." in pages(result, tmp_path)[0]


@pytest.mark.parametrize("name", ["case70da", "case59", "case533mt_hi"])
def test_the_layout_is_repeatable_and_untangled(name):
    grid = load_grid(name, power_flow=False)
    links = grid.links()
    points = schematic_layout(grid.bus_count, links)
    assert np.array_equal(points, schematic_layout(grid.bus_count, links))
    lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    assert np.median(lengths) < 0.3 * distances.mean()
    assert np.median(np.sort(distances, axis=1)[:, 1]) > 0.25 * np.median(lengths)


def test_labels_do_not_collide():
    figure = Figure(figsize=(3, 3))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-4, 4), ylim=(-4, 4))
    points = np.random.default_rng(0).normal(size=(60, 2))
    left_out = label_points(axes, points, [str(8000 + number) for number in range(60)], 7, 3)
    figure.savefig(io.BytesIO(), format="png")
    boxes = [Text.get_window_extent(label).padded(-1) for label in axes.texts]
    assert 30 < len(boxes) == 60 - left_out
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
