"""Maps and charts put together into the figures of a report."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes

from pmuplace.arrays import Floats
from pmuplace.planning.results.records import Accuracy, Context, Spread
from pmuplace.report import prior
from pmuplace.report.drawing import charts
from pmuplace.report.drawing.maps import FEW_NUMBERS, KEY_HEIGHT, MOST_NUMBERS, Map, draw_key, map_height
from pmuplace.report.drawing.scene import Scene
from pmuplace.report.drawing.sheet import Box, Sheet
from pmuplace.report.outline import Outline, Step
from pmuplace.report.wording import counted

CAPTION_HEIGHT = 28
_MOST_SMALL_MAPS = 12
_MOST_BUSES_ALL_NUMBERED = 90


def site_map(outline: Outline, scene: Scene, width: float, most_height: float) -> Sheet:
    return _numbered_map(outline, scene, width, most_height, MOST_NUMBERS)[0]


def opening_map(outline: Outline, scene: Scene, width: float, most_height: float) -> tuple[Sheet, bool]:
    """And whether every marked bus has its number. Hundreds of numbers would hide the map, so it has none then."""
    return _numbered_map(outline, scene, width, most_height, FEW_NUMBERS)


def _numbered_map(outline: Outline, scene: Scene, width: float, most_height: float, most: int) -> tuple[Sheet, bool]:
    height = map_height(scene, width, most_height - KEY_HEIGHT)
    sheet, marks = Sheet(width, height + KEY_HEIGHT), scene.marks(outline.featured)
    drawn = Map(sheet.paper, Box(0, 0, width, height), scene, outline.featured.effect.after, marks)
    note = drawn.label(most, every_bus=len(scene.numbers) <= _MOST_BUSES_ALL_NUMBERED)
    draw_key(sheet.paper, sheet.box, scene, marks, note)
    return sheet, not note


def map_grid(outline: Outline, scene: Scene, steps: list[Step | None], columns: int, tile: Box) -> Sheet:
    """Captioned maps. None stands for the state before."""
    box = Box(0, 0, columns * tile.width, math.ceil(len(steps) / columns) * tile.height)
    sheet = Sheet(box.width, box.height + KEY_HEIGHT)
    draw_maps(sheet, box, outline, scene, steps, columns)
    return sheet


def arrangement(scene: Scene, count: int, width: float, most_height: float) -> tuple[int, float]:
    """The number of columns that makes the maps largest, and the height that they then need."""

    def size(columns: int) -> float:
        return map_height(scene, width / columns, most_height / math.ceil(count / columns) - CAPTION_HEIGHT)

    columns = max(range(1, min(count, 4) + 1), key=size)
    return columns, (size(columns) + CAPTION_HEIGHT) * math.ceil(count / columns)


def draw_maps(
    sheet: Sheet,
    box: Box,
    outline: Outline,
    scene: Scene,
    steps: list[Step | None],
    columns: int,
    labelled: bool = False,
) -> None:
    notes = []
    for step, tile in zip(steps, box.tiles(columns, math.ceil(len(steps) / columns)), strict=False):
        accuracy = step.effect.after if step else outline.result.before
        sheet.line_of_text(tile.inset(6, 3, 6, 0), step.label if step else outline.before_label, 9.5, "bold")
        sheet.line_of_text(tile.inset(6, 17, 6, 0), _caption(outline.result, accuracy), 8.5)
        drawn = Map(sheet.paper, tile.inset(3, CAPTION_HEIGHT, 3, 0), scene, accuracy, scene.marks(step))
        notes += [drawn.label()] if labelled else []
    kinds = {kind.label: kind for step in steps[::-1] for kind in scene.marks(step)}
    draw_key(sheet.paper, sheet.box, scene, list(kinds.values()), max(notes, default=""))


def _caption(result: Context, accuracy: Accuracy) -> str:
    if not (count := len(prior.unobservable_angles(result, result.before))):
        return "mean {}, worst {}".format(*prior.mean_and_worst(accuracy.angle_std_deg, "°"))
    apart = prior.angles_apart(result, accuracy)
    left = f"{apart.unobservable_count:,} unobservable" if prior.is_recorded(result) else f"{count:,} left out"
    if not (errors := prior.shown_errors(apart)):
        return left
    mean, worst = prior.mean_and_worst(errors, "°")
    return f"mean {mean}, worst {worst} at {counted(errors.count, 'bus', 'buses')}; {left}"


def sampled_steps(outline: Outline) -> list[Step | None]:
    """The state before, and the steps; of many steps, some from end to end."""
    places = np.linspace(0, len(outline.steps) - 1, min(len(outline.steps), _MOST_SMALL_MAPS - 1))
    return [None, *(outline.steps[round(place)] for place in places)]


def deviation_charts(outline: Outline, width: float, height: float) -> Sheet:
    result = outline.result
    states = (result.before, outline.featured.effect.after)

    def metered(spread: Spread | None, unobservable: tuple[int, ...]) -> Floats:
        return np.where(prior.flags_of(result, unobservable), np.nan, spread.by_bus if spread else np.nan)

    before, after = (metered(one.angle_std_deg, prior.unobservable_angles(result, one)) for one in states)
    panels = [(before, after, "Angle", "degrees")]
    if result.before.magnitude_std_pu:
        before, after = (metered(one.magnitude_std_pu, prior.unobservable_magnitudes(result, one)) for one in states)
        panels.append((before, after, "Magnitude", "pu"))
    sheet = Sheet(width, height)
    for panel, tile in zip(panels, sheet.box.tiles(len(panels)), strict=True):
        charts.draw_deviations(sheet.axes(tile.inset(58, 22, 10, 40)), outline, *panel)
    return sheet


def budget_curve(outline: Outline, width: float) -> Sheet:
    """The errors in degrees, above a table of the plans' figures."""
    below = charts.TABLE_ROW * len(charts.plan_table(outline)) + 8
    sheet = Sheet(width, 132 + below)
    axes = sheet.axes(sheet.box.inset(88, 4, 14, below))
    charts.draw_accuracy_curve(axes, outline)
    charts.tabulate_plans(axes, outline)
    return sheet


def gain_charts(outline: Outline, width: float, height: float) -> Sheet:
    sheet = Sheet(width, height)
    left, right = Box(0, 0, 0.58 * width, height), Box(0.58 * width, 0, 0.42 * width, height)
    _draw_charts(sheet, outline, {charts.draw_gain_curve: left, charts.draw_marginal_gains: right})
    return sheet


def draw_budget_charts(sheet: Sheet, outline: Outline, tiles: list[Box]) -> None:
    drawings = (charts.draw_accuracy_curve, charts.draw_gain_curve, charts.draw_marginal_gains)
    _draw_charts(sheet, outline, dict(zip(drawings, tiles, strict=True)))


def _draw_charts(sheet: Sheet, outline: Outline, tiles: Mapping[Callable[[Axes, Outline], None], Box]) -> None:
    for draw, tile in tiles.items():
        draw(sheet.axes(tile.inset(54, 22, 12, 38)), outline)
