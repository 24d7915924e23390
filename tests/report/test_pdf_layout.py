"""The laid-out pages, measured."""

from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from reportlab.platypus import Paragraph, Table

import pmuplace
from pmuplace.report import document as model
from pmuplace.report.content.errors import Estimates
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.drawing import figures
from pmuplace.report.render.drawing.sheet import Sheet, house_style
from pmuplace.report.render.pdf import tables
from pmuplace.report.render.pdf.flow import Block, paginated
from pmuplace.report.render.pdf.pictures import Picture
from pmuplace.report.render.pdf.sections import laid_out
from pmuplace.report.render.pdf.typesetting import HEIGHT, Drawing, height_of, register_fonts

STORED = sorted((Path(__file__).parents[1] / "data" / "stored").glob("*/result-*.json"))


def words(part):
    if isinstance(part, Table):
        return words(part._cellvalues)
    if isinstance(part, Drawing):
        return [text.get_text() for axes in part.sheet.figure.axes for text in axes.texts]
    if isinstance(part, list | tuple):
        return [word for inner in part for word in words(inner)]
    return [part.getPlainText().replace("\xa0", " ")] if isinstance(part, Paragraph) else [part] * isinstance(part, str)


def checked_pages(result):
    """The words of each page."""
    presenter = presenter_of(result)
    document = presenter.document()
    with house_style():
        pages = laid_out(document)
    heights, first = [height_of(page) / HEIGHT for page in pages], words(pages[0])
    assert max(heights) < 1.001
    assert min(heights[:-1]) > 0.6
    assert first[2:4] == [document.outcome, document.proof]
    *curve, drawn = (part for part in pages[0] if isinstance(part, Drawing))
    assert "Standard deviation of the angle (degrees)" in words(drawn)
    assert drawn.height > HEIGHT / 3
    assert len(curve) == bool(document.series)
    errors = presenter.featured.effect.watched if result.assumptions.watched_count else None
    if result.assumptions.weak_prior:
        errors = Estimates(result).metered_or_prior(presenter.featured.effect)
    assert f"{(errors or presenter.featured.effect.after.angle_std_deg).mean:#.3g}{'°' * (not curve)}" in first
    assert any("on page 2 before you decide" in line for line in first) == bool(result.warnings)
    return [words(page) for page in pages]


@pytest.mark.mostly_slow
def test_page_one_holds_the_answer_the_figures_and_the_map(any_result):
    assert "The answer in full" in checked_pages(any_result)[1]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
@pytest.mark.mostly_slow
def test_a_stored_result_is_laid_out_alike(path):
    result = pmuplace.read_result(path)
    assert any(result.input.sha256 in page for page in checked_pages(result))


@pytest.mark.parametrize("name", ["equipped", "compare"])
def test_long_names_and_many_warnings_leave_room_for_the_map(results, name):
    warnings = tuple(f"Doubt {number}: {'WIDE WORDS ' * 30}".strip() for number in range(30))
    result = replace(results[name], warnings=warnings, input=replace(results[name].input, name="W" * 500))
    first, *rest = checked_pages(result)
    assert "Check 30 warnings on page 2 before you decide." in first
    assert warnings[0] in rest[0]
    assert set(warnings) <= set(words(rest))


@pytest.mark.slow
def test_a_large_plan_opens_without_a_wall_of_numbers():
    result = pmuplace.place("case300", 150, model="dc", time_limit=0)
    first, *rest = checked_pages(result)
    assert sum(word.strip(",.").isdigit() for word in " ".join(first).split()) < 20
    assert "Where the PMUs go, enlarged" in words(rest)
    assert all(sum(str(bus) in page for page in rest) for bus in result.buses)


@pytest.mark.parametrize("name", ["", "A name that is too long for two tables to stand side by side " * 2])
@pytest.mark.slow
def test_no_table_leaves_a_few_rows_by_themselves(name):
    register_fonts()
    broken = 0
    for count in (5, 11, 17, 60):
        heads = [model.Column("Bus"), model.text_column("Name")]
        table = tables.grid(model.Table.by_rows(heads, [[str(bus), name] for bus in range(count)]))
        for taken in range(380, 700, 45):
            above = Picture(lambda height: Sheet(1, height), taken, taken)
            pages = paginated([Block("Above", "", above), Block("Table", "", table)])
            pieces = [buses for page in pages if (buses := [int(word) for word in words(page) if word.isdigit()])]
            assert [bus for piece in pieces for bus in piece] == list(range(count))
            assert len(pieces) == 1 or min(map(len, pieces)) > 5
            assert max(map(height_of, pages)) <= HEIGHT
            broken += len(pieces) > 1
    assert broken


def test_the_budget_curve_has_degrees_and_money_and_its_legend_touches_nothing(results):
    result = results["compare"]
    with house_style():
        document = presenter_of(result).document()
        curve = figures.budget_curve(document.atlas, document.series, 480)
        gains = figures.gain_charts(document.atlas, document.series, 480, 185)
        for sheet in (curve, gains):
            axes, renderer = sheet.figure.axes[1], FigureCanvasAgg(sheet.figure).get_renderer()
            highest = max(y for line in axes.lines for y in line.get_ydata())
            assert axes.get_legend().get_window_extent(renderer).y0 > axes.transData.transform((0, highest))[1]
    for plan in result.placements[1:]:
        assert {f"{plan.cost:g}", f"{plan.after.angle_std_deg.worst:#.3g}"} <= set(words(Drawing(curve)))
