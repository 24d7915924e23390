"""The sections of the PDF report, from the answer to what it rests on."""

import math

from reportlab.platypus import Spacer

from pmuplace.report.document import Atlas, Column, Diagram, Document, Map, Section, Series, Table, text_column
from pmuplace.report.render.drawing import figures
from pmuplace.report.render.drawing.scene import Scene
from pmuplace.report.render.drawing.sheet import house_style
from pmuplace.report.render.pdf import tables
from pmuplace.report.render.pdf import typesetting as page
from pmuplace.report.render.pdf.binding import bound
from pmuplace.report.render.pdf.first_page import first_page
from pmuplace.report.render.pdf.flow import Block, paginated
from pmuplace.report.render.pdf.pictures import Picture, SmallMaps
from pmuplace.report.render.pdf.typesetting import HEIGHT, WIDTH, Parts, text
from pmuplace.report.wording import printable

_MOST_BUSES_LYING = 150  # a larger schematic is turned to fill a page of its own
_MOST_MATRIX_COLUMNS = 16
_TICK = "●"


def report_pdf(document: Document) -> bytes:
    with house_style():
        return bound(laid_out(document), document.title)


def laid_out(document: Document) -> list[Parts]:
    page.register_fonts()
    atlas = document.atlas
    series = document.series
    scene = Scene(atlas)
    first, numbered = first_page(document, scene)
    cramped = not numbered or (series and len(scene.numbers) > _MOST_BUSES_LYING)
    sites = atlas.featured.sites
    blocks = [
        *_answer(document),
        *_blocks(Section(atlas.sites_heading + atlas.featuring, sites.meaning, sites), *document.installation),
        *([_large_map(atlas)] if cramped else []),
        *_blocks(*document.details),
        *_uncertainty(document, scene),
        *(_plans(atlas, series, scene) if series else []),
        *_blocks(*document.checks),
        _basis(document),
    ]
    return [first, *paginated(blocks)]


def _blocks(*sections: Section) -> list[Block]:
    """A table without rows is left out with its heading."""
    blocks = []
    for heading, lead, table in sections:
        if table is None:
            blocks.append(Block(heading, "", tables.stacked([text(lead)])))
        elif table:
            blocks.append(Block(heading, lead, tables.grid(table.with_minor_columns_last())))
    return blocks


def _answer(document: Document) -> list[Block]:
    warnings = [(f"Warning {number}", [line]) for number, line in enumerate(document.warnings, 1)]
    overview = document.overview
    return [
        *([Block("Warnings", "", tables.stacked(tables.labelled(warnings, page.WARNING)))] if warnings else []),
        Block("The answer in full", "", tables.stacked(tables.labelled(document.answers, page.BODY))),
        *_blocks(*document.findings, overview._replace(lead=f"{document.gain_meaning} {overview.lead}")),
    ]


def _large_map(atlas: Atlas) -> Block:
    scene = Scene(atlas, len(atlas.diagram.numbers) > _MOST_BUSES_LYING)
    picture = Picture(lambda height: figures.site_map(atlas.featured, scene, WIDTH, height), 0.88 * HEIGHT, HEIGHT)
    return Block(f"{atlas.heading}, enlarged{atlas.featuring}", atlas.note, picture)


def _uncertainty(document: Document, scene: Scene) -> list[Block]:
    """A series has its maps before and after among those of its plans, unless they leave the featured one out."""
    atlas = document.atlas
    rows = figures.chart_rows(atlas)
    charts = Picture(lambda height: figures.deviation_charts(atlas, WIDTH, height), 165 * rows, 205 * rows)
    has_branches = any(one.by_link is not None for one in atlas.featured.deviations[: atlas.charted])
    by_bus = Block(
        f"Uncertainty {'by branch and by bus' if has_branches else 'bus by bus'}{atlas.featuring}", "", charts
    )
    if document.series and atlas.featured in figures.sampled_maps(atlas):
        return [by_bus]
    shown = [atlas.maps[0], atlas.featured] if document.series else atlas.maps
    return [Block(atlas.uncertainty_heading + atlas.featuring, "", SmallMaps(scene, shown, 2)), by_bus]


def _plans(atlas: Atlas, series: Series, scene: Scene) -> list[Block]:
    noun = series.noun
    count = len(series.names)
    shown = figures.sampled_maps(atlas)
    lead = f"The maps show {len(shown) - 1} of the {count} {noun}s." if len(shown) <= count else ""
    columns = 2 if len(shown) <= 4 or len(scene.numbers) > _MOST_BUSES_LYING else 3
    charts = Picture(lambda height: figures.gain_charts(atlas, series, WIDTH, height), 185, 220)
    return [
        Block(f"Each {noun} on the map", lead, SmallMaps(scene, shown, columns)),
        Block(f"What another {noun} buys in information", series.gains.lead, charts),
        *([] if series.is_nested else _blocks(*_matrices(atlas, series))),
    ]


def _matrices(atlas: Atlas, series: Series) -> list[Section]:
    """As many as the page's width asks for."""
    count = len(series.names)
    most = min(_MOST_MATRIX_COLUMNS, 56 // (max(map(len, series.names)) + 1))
    width = math.ceil(count / math.ceil(count / most))
    lead = f"Each numbered column is a {series.noun}. A dot means that its plan has a PMU at the bus."
    sections = []
    for first in range(0, count, width):
        names = series.names[first : first + width]
        which = f": {names[0]} to {names[-1]}" if width < count else ""
        matrix = _matrix(atlas.diagram, atlas.maps[1 + first : 1 + first + width], names)
        sections.append(Section(f"Which buses each {series.noun} takes{which}", lead, matrix))
    return sections


def _matrix(diagram: Diagram, plans: list[Map], titles: list[str]) -> Table:
    """A row for every bus that one of the plans takes, the earliest and most lasting first."""
    taken = [set(plan.buses) for plan in plans]
    order = sorted(set[int]().union(*taken), key=lambda bus: ([bus not in buses for buses in taken], bus))
    names = dict(zip(diagram.numbers, diagram.names, strict=True))
    kv = dict(zip(diagram.numbers, diagram.kv, strict=True))
    head = Table.of(
        Column("Bus", [str(bus) for bus in order]),
        text_column("Name", [printable(names[bus]) for bus in order]),
        Column("kV", [f"{kv[bus]:g}" if kv[bus] else "" for bus in order]),
    )
    ticks = (
        Column(title, [_TICK if bus in buses else "" for bus in order], align="centre")
        for title, buses in zip(titles, taken, strict=True)
    )
    return Table((*head.columns, *ticks))


def _basis(document: Document) -> Block:
    parts = tables.labelled(document.basis, page.CELL)
    for lead, command in document.repeat.commands(tables.CODE_COLUMNS):
        parts += [Spacer(0, 8), text(lead, page.SMALL), *tables.code(command)]
    return Block("Assumptions", "", tables.stacked(parts))
