"""Maps and charts put together into the figures of a report."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes

from pmuplace.report.document import Atlas, Map, Series
from pmuplace.report.render.drawing import charts
from pmuplace.report.render.drawing.key import KEY_HEIGHT, draw_key
from pmuplace.report.render.drawing.maps import FEW_NUMBERS, MOST_NUMBERS, DrawnMap, map_height
from pmuplace.report.render.drawing.scene import Scene
from pmuplace.report.render.drawing.sheet import Box, Sheet

CAPTION_HEIGHT = 28
_MOST_SMALL_MAPS = 12
_MOST_BUSES_ALL_NUMBERED = 90


def site_map(shown: Map, scene: Scene, width: float, most_height: float) -> Sheet:
    return _numbered_map(shown, scene, width, most_height, MOST_NUMBERS)[0]


def opening_map(shown: Map, scene: Scene, width: float, most_height: float) -> tuple[Sheet, bool]:
    """And whether every marked bus has its number. Hundreds of numbers would hide the map, so it has none then."""
    return _numbered_map(shown, scene, width, most_height, FEW_NUMBERS)


def _numbered_map(shown: Map, scene: Scene, width: float, most_height: float, most: int) -> tuple[Sheet, bool]:
    height = map_height(scene, width, most_height - KEY_HEIGHT)
    sheet = Sheet(width, height + KEY_HEIGHT)
    drawn = DrawnMap(sheet.paper, Box(0, 0, width, height), scene, shown)
    note = drawn.label(most, every_bus=len(scene.numbers) <= _MOST_BUSES_ALL_NUMBERED)
    draw_key(sheet.paper, sheet.box, scene, [shown], note)
    return sheet, not note


def map_grid(scene: Scene, maps: list[Map], columns: int, tile: Box) -> Sheet:
    """With their captions."""
    box = Box(0, 0, columns * tile.width, math.ceil(len(maps) / columns) * tile.height)
    sheet = Sheet(box.width, box.height + KEY_HEIGHT)
    draw_maps(sheet, box, scene, maps, columns)
    return sheet


def arrangement(scene: Scene, count: int, width: float, most_height: float) -> tuple[int, float]:
    """The number of columns that makes the maps largest, and the height that they then need."""

    def size(columns: int) -> float:
        return map_height(scene, width / columns, most_height / math.ceil(count / columns) - CAPTION_HEIGHT)

    columns = max(range(1, min(count, 4) + 1), key=size)
    return columns, (size(columns) + CAPTION_HEIGHT) * math.ceil(count / columns)


def draw_maps(sheet: Sheet, box: Box, scene: Scene, maps: list[Map], columns: int, labelled: bool = False) -> None:
    notes = []
    for shown, tile in zip(maps, box.tiles(columns, math.ceil(len(maps) / columns)), strict=False):
        sheet.line_of_text(tile.inset(6, 3, 6, 0), shown.label, 9.5, "bold")
        sheet.line_of_text(tile.inset(6, 17, 6, 0), shown.caption, 8.5)
        drawn = DrawnMap(sheet.paper, tile.inset(3, CAPTION_HEIGHT, 3, 0), scene, shown)
        notes += [drawn.label()] if labelled else []
    draw_key(sheet.paper, sheet.box, scene, maps, max(notes, default=""))


def sampled_maps(atlas: Atlas) -> list[Map]:
    """The one before, and the plans'; of many plans, some from end to end."""
    before, *plans = atlas.maps
    places = np.linspace(0, len(plans) - 1, min(len(plans), _MOST_SMALL_MAPS - 1))
    return [before, *(plans[round(place)] for place in places)]


def chart_rows(atlas: Atlas) -> int:
    return math.ceil(atlas.charted / 2)


def deviation_charts(atlas: Atlas, width: float, height: float) -> Sheet:
    sheet = Sheet(width, height)
    after = atlas.featured.deviations[: atlas.charted]
    tiles = sheet.box.tiles(min(len(after), 2), chart_rows(atlas))
    for old, new, tile in zip(atlas.maps[0].deviations, after, tiles, strict=False):
        charts.draw_deviations(sheet.axes(tile.inset(58, 22, 10, 40)), atlas, old, new)
    return sheet


def budget_curve(atlas: Atlas, series: Series, width: float) -> Sheet:
    """The errors, above a table of the plans' figures."""
    below = charts.TABLE_ROW * len(series.table.columns) + 8
    sheet = Sheet(width, 132 + below)
    axes = sheet.axes(sheet.box.inset(88, 4, 14, below))
    charts.draw_accuracy_curve(axes, atlas, series)
    charts.tabulate_plans(axes, atlas, series)
    return sheet


def gain_charts(atlas: Atlas, series: Series, width: float, height: float) -> Sheet:
    sheet = Sheet(width, height)
    left = Box(0, 0, 0.58 * width, height)
    right = Box(0.58 * width, 0, 0.42 * width, height)
    _draw_charts(sheet, atlas, series, {charts.draw_gain_curve: left, charts.draw_marginal_gains: right})
    return sheet


def draw_budget_charts(sheet: Sheet, atlas: Atlas, series: Series, tiles: list[Box]) -> None:
    drawings = (charts.draw_accuracy_curve, charts.draw_gain_curve, charts.draw_marginal_gains)
    _draw_charts(sheet, atlas, series, dict(zip(drawings, tiles, strict=True)))


def _draw_charts(
    sheet: Sheet, atlas: Atlas, series: Series, tiles: Mapping[Callable[[Axes, Atlas, Series], None], Box]
) -> None:
    for draw, tile in tiles.items():
        draw(sheet.axes(tile.inset(54, 22, 12, 38)), atlas, series)
