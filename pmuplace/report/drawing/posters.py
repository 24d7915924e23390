"""A result as one picture: the maps before and after, or the budget curves above small maps."""

import textwrap

from pmuplace.report.drawing import figures
from pmuplace.report.drawing.maps import KEY_HEIGHT
from pmuplace.report.drawing.scene import INK, Scene
from pmuplace.report.drawing.sheet import Box, Sheet, house_style
from pmuplace.report.outline import Outline
from pmuplace.report.variants import content_of

_WIDTH, _HEADER, _NOTE, _CHARTS = 860, 70, 13, 230
_LONGEST_LINE = 165  # signs


def poster_png(outline: Outline) -> bytes:
    with house_style():
        return _poster(outline).saved("png", 160)


def poster_svg(outline: Outline) -> bytes:
    with house_style():
        return _poster(outline).saved("svg", 400)


def _poster(outline: Outline) -> Sheet:
    scene, series = Scene(outline), outline.is_series
    steps = figures.sampled_steps(outline)
    # Thousands of buses need the whole width for each map.
    large = len(scene.numbers) > 600 or (not series and outline.featured.amount > 60)
    columns, height = figures.arrangement(scene, len(steps), _WIDTH, 1150 if large else 620 if len(steps) > 2 else 440)
    content = content_of(outline)
    outcome, proof = content.summary()
    note = f"{content.map_note} {content.idealisation()}".strip()
    lines = textwrap.wrap(outcome, _LONGEST_LINE)
    further = _NOTE * (len(lines) - 1)
    header = _HEADER + further + _NOTE * bool(note)
    top = header + _CHARTS * series
    sheet = Sheet(_WIDTH, top + height + KEY_HEIGHT)
    sheet.line_of_text(Box(0, 8, _WIDTH, 0), outline.title, 15, "bold", INK)
    for row, line in enumerate(lines):
        sheet.line_of_text(Box(0, 32 + _NOTE * row, _WIDTH, 0), line, 10.5 if len(lines) == 1 else 9.5)
    sheet.line_of_text(Box(0, 48 + further, _WIDTH, 0), proof, 9)
    sheet.line_of_text(Box(0, 63 + further, _WIDTH, 0), note, 8)
    if series:
        figures.draw_budget_charts(sheet, outline, Box(0, header, _WIDTH, _CHARTS - 8).tiles(3))
    figures.draw_maps(
        sheet, Box(0, top, _WIDTH, height), outline, scene, steps, columns, labelled=not series or not large
    )
    return sheet
