"""A document as one picture: the maps before and after, or the budget curves above small maps."""

import textwrap

from pmuplace.report.document import Document
from pmuplace.report.render.drawing import figures
from pmuplace.report.render.drawing.key import KEY_HEIGHT
from pmuplace.report.render.drawing.scene import INK, Scene
from pmuplace.report.render.drawing.sheet import Box, Sheet, house_style

_WIDTH = 860
_HEADER = 70
_NOTE = 13
_CHARTS = 230
_LONGEST_LINE = 165  # signs
_LONGEST_NOTE = 200


def poster_png(document: Document) -> bytes:
    with house_style():
        return _poster(document).saved("png", 160)


def poster_svg(document: Document) -> bytes:
    with house_style():
        return _poster(document).saved("svg", 400)


def _poster(document: Document) -> Sheet:
    atlas = document.atlas
    series = document.series
    scene = Scene(atlas)
    maps = figures.sampled_maps(atlas)
    # Thousands of buses need the whole width for each map.
    large = len(scene.numbers) > 600 or (not series and atlas.featured.amount > 60)
    columns, height = figures.arrangement(scene, len(maps), _WIDTH, 1150 if large else 620 if len(maps) > 2 else 440)
    notes = textwrap.wrap(f"{atlas.note} {document.idealisation}".strip(), _LONGEST_NOTE)
    lines = textwrap.wrap(document.outcome, _LONGEST_LINE)
    further = _NOTE * (len(lines) - 1)
    header = _HEADER + further + _NOTE * len(notes)
    top = header + (_CHARTS if series else 0)
    sheet = Sheet(_WIDTH, top + height + KEY_HEIGHT)
    sheet.line_of_text(Box(0, 8, _WIDTH, 0), document.title, 15, "bold", INK)
    for row, line in enumerate(lines):
        sheet.line_of_text(Box(0, 32 + _NOTE * row, _WIDTH, 0), line, 10.5 if len(lines) == 1 else 9.5)
    sheet.line_of_text(Box(0, 48 + further, _WIDTH, 0), document.proof, 9)
    for row, note in enumerate(notes):
        sheet.line_of_text(Box(0, 63 + further + _NOTE * row, _WIDTH, 0), note, 8)
    if series:
        figures.draw_budget_charts(sheet, atlas, series, Box(0, header, _WIDTH, _CHARTS - 8).tiles(3))
    figures.draw_maps(sheet, Box(0, top, _WIDTH, height), scene, maps, columns, labelled=not series or not large)
    return sheet
