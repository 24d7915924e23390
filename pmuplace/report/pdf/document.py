"""The sections of the PDF report, from the answer to what it rests on."""

import math

from reportlab.platypus import Spacer

from pmuplace.planning.commands.compare.record import Comparison
from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.report import aims, answers, rows
from pmuplace.report.drawing import figures
from pmuplace.report.drawing.scene import Scene
from pmuplace.report.drawing.sheet import house_style
from pmuplace.report.outline import Outline, Step
from pmuplace.report.pdf import tables
from pmuplace.report.pdf import typesetting as page
from pmuplace.report.pdf.binding import bound
from pmuplace.report.pdf.first_page import first_page
from pmuplace.report.pdf.flow import Section, paginated
from pmuplace.report.pdf.pictures import Picture, SmallMaps
from pmuplace.report.pdf.typesetting import HEIGHT, WIDTH, Parts, text
from pmuplace.report.repeating import repeat_sections
from pmuplace.report.variants import content_of
from pmuplace.report.wiring import WIRING_LEAD
from pmuplace.report.wording import printable

_MOST_BUSES_LYING = 150  # a larger schematic is turned to fill a page of its own
_MOST_MATRIX_COLUMNS = 16


def report_pdf(outline: Outline) -> bytes:
    with house_style():
        return bound(laid_out(outline), outline.title)


def laid_out(outline: Outline) -> list[Parts]:
    page.register_fonts()
    scene = Scene(outline)
    first, numbered = first_page(outline, scene)
    cramped = not numbered or (outline.is_series and len(scene.numbers) > _MOST_BUSES_LYING)
    sections = [
        *_answer(outline),
        *_sites(outline),
        *([_large_map(outline)] if cramped else []),
        *_aims_and_pairs(outline),
        *_uncertainty(outline, scene),
        *(_budgets(outline, scene) if outline.is_series else []),
        *(_checks(outline.result) if isinstance(outline.result, Evaluation) else []),
        _basis(outline),
    ]
    return [first, *paginated(sections)]


def _answer(outline: Outline) -> list[Section]:
    content, table = content_of(outline), content_of(outline).overview()
    warnings = [(f"Warning {n}", [printable(line)]) for n, line in enumerate(outline.result.warnings, 1)]
    meaning = f"{content.gain_meaning} {answers.overview_lead(outline.result, table)}"
    return [
        *([Section("Warnings", "", tables.stacked(tables.labelled(warnings, page.WARNING)))] if warnings else []),
        Section("The answer in full", "", tables.stacked(tables.labelled(content.answers(), page.BODY))),
        *_table("All plans" if outline.is_series else "The figures", meaning, rows.with_nats_last(table)),
    ]


def _large_map(outline: Outline) -> Section:
    content, scene = content_of(outline), Scene(outline, len(outline.result.network.numbers) > _MOST_BUSES_LYING)
    picture = Picture(lambda height: figures.site_map(outline, scene, WIDTH, height), 0.88 * HEIGHT, HEIGHT)
    return Section(content.featuring(f"{content.map_heading}, enlarged"), content.map_note, picture)


def _sites(outline: Outline) -> list[Section]:
    content, wiring = content_of(outline), rows.wiring_rows(outline.featured.effect, outline.result)
    sites = content.sites(outline.featured)
    return [
        *_table(content.featuring(content.table_heading), answers.columns_meaning(sites), sites),
        *_table(content.featuring("Wiring list"), WIRING_LEAD, wiring),
    ]


def _aims_and_pairs(outline: Outline) -> list[Section]:
    alternatives = rows.with_nats_last(aims.alternative_rows(outline))
    return [
        *_table("What each aim would give", aims.alternatives_lead(outline), alternatives),
        *_table(content_of(outline).featuring("Angle differences"), aims.PAIRS_LEAD, rows.pair_rows(outline)),
    ]


def _uncertainty(outline: Outline, scene: Scene) -> list[Section]:
    """A series has its maps before and after among those of its steps, unless they leave the featured one out."""
    content = content_of(outline)
    heading = content.featuring(content.uncertainty_heading)
    charts = Picture(lambda height: figures.deviation_charts(outline, WIDTH, height), 165, 205)
    by_bus = Section(content.featuring("Uncertainty bus by bus"), "", charts)
    if outline.is_series and outline.featured in figures.sampled_steps(outline):
        return [by_bus]
    shown: list[Step | None] = [None, outline.featured] if outline.is_series else [None, *outline.steps]
    return [Section(heading, "", SmallMaps(outline, scene, shown, 2)), by_bus]


def _budgets(outline: Outline, scene: Scene) -> list[Section]:
    compared, steps = isinstance(outline.result, Comparison), outline.steps
    noun = "cost limit" if outline.by_cost else "budget" if compared else "stage"
    shown = figures.sampled_steps(outline)
    lead = f"The maps show {len(shown) - 1} of the {len(steps)} {noun}s." * (len(shown) <= len(steps))
    columns = 2 if len(shown) <= 4 or len(scene.numbers) > _MOST_BUSES_LYING else 3
    sections = [Section(f"Each {noun} on the map", lead, SmallMaps(outline, scene, shown, columns))]
    lead = "The band is proven at the marked points. The lines between them only guide the eye."
    charts = Picture(lambda height: figures.gain_charts(outline, WIDTH, height), 185, 220)
    sections.append(Section(f"What another {noun} buys in information", lead, charts))
    names = rows.step_names(outline)
    most = min(_MOST_MATRIX_COLUMNS, 56 // (max(map(len, names)) + 1))
    width = math.ceil(len(steps) / math.ceil(len(steps) / most))
    for first in range(0, len(steps) * compared, width):
        part = slice(first, first + width)
        which = f": {names[first]} to {names[part][-1]}" * (width < len(steps))
        lead = f"Each numbered column is a {noun}. A dot means that its plan has a PMU at the bus."
        matrix = rows.matrix_rows(steps[part], names[part])
        sections += _table(f"Which buses each {noun} takes{which}", lead, matrix, len(names[part]))
    return sections


def _checks(result: Evaluation) -> list[Section]:
    meaning = "Redundancy is the share of a measurement's error variance that shows in its residual."
    sections = _table("Bad data", f"{meaning} {answers.measurement_lead(result)}", rows.measurement_rows(result))
    if not result.simulation:
        return sections
    lead = answers.simulation_lead(result)
    alone = Section("Simulation", "", tables.stacked([text(lead)]))
    return sections + (_table("Simulation", lead, rows.simulation_rows(result)) or [alone])


def _basis(outline: Outline) -> Section:
    parts = tables.labelled([(subject, [line]) for subject, line in content_of(outline).basis()], page.CELL)
    for lead, command in repeat_sections(outline.result, tables.CODE_COLUMNS):
        parts += [Spacer(0, 8), text(lead, page.SMALL), *tables.code(command)]
    return Section("Assumptions", "", tables.stacked(parts))


def _table(heading: str, lead: str, cells: rows.Rows, centred: int = 0) -> list[Section]:
    return [Section(heading, lead, tables.grid(cells, centred))] if len(cells) > 1 else []
