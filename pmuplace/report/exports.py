"""Sites and budgets for other programs: CSV, XLSX and GeoJSON. Columns are named as in the JSON."""

import json

from pmuplace.files.workbooks import workbook_bytes
from pmuplace.files.writing import csv_bytes
from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.planning.commands.split.answer import Split
from pmuplace.planning.results.records import Accuracy, Alternative
from pmuplace.report import prior
from pmuplace.report.meter_lists import meter_records
from pmuplace.report.outline import Outline, Step
from pmuplace.report.records import (
    EXTRA_COLUMNS,
    SITE_COLUMNS,
    Record,
    apart_record,
    further_record,
    on_the_globe,
    plan_key,
    plan_record,
    site_columns,
    site_records,
)
from pmuplace.report.repeating import repeat_sections
from pmuplace.report.variants import content_of
from pmuplace.report.wiring import wiring_records
from pmuplace.report.wording import printable


def sites_csv(outline: Outline) -> bytes:
    """One row per plan and site, with the plan's figures repeated. A plan without sites has one row."""
    if isinstance(outline.result, MeterPlan):
        return csv_bytes(_rows(meter_records(outline.result)))
    further = {number: further_record(outline.result, step.effect) for number, step in _plans(outline)}
    records = [
        _with_extras_last({**site, **plan_record(number, step)}) | further[number]
        for number, step in _plans(outline)
        for site in _sites(outline, number, step) or [plan_key(number, step) | dict.fromkeys(site_columns(outline))]
    ]
    return csv_bytes(_rows(records))


def workbook(outline: Outline) -> bytes:
    result, numbered = outline.result, _plans(outline)
    note = content_of(outline).idealisation()
    basis = [
        *content_of(outline).basis(),
        *[("Note", note)] * bool(note),
        *(("Warning", printable(line)) for line in result.warnings),
    ]
    basis += zip(("Command", "Command for cmd.exe"), (command for _, command in repeat_sections(result)), strict=False)
    sheets = {
        "Sites": [site for number, step in numbered for site in _sites(outline, number, step)],
        "Budgets": [plan_record(number, step) | further_record(result, step.effect) for number, step in numbered],
    }
    if isinstance(result, MeterPlan):
        sheets = {"Meters": meter_records(result)}
    sheets["Buses"] = _buses(outline)
    sheets["Assumptions"] = [{"subject": subject, "assumption": line} for subject, line in basis]
    alternatives = [
        plan_key(number, step) | _alternative(row)
        for number, step in numbered
        for row in getattr(step.effect, "alternatives", ())
    ]
    pairs = [
        plan_key(number, step)
        | {name: value for name, value in vars(pair).items() if name != "unobservable" or value is not None}
        for number, step in numbered
        for pair in getattr(step.effect.watched, "pairs", ())
    ]
    wiring = [
        plan_key(number, step) | {name: _cell(value) for name, value in record.items()}
        for number, step in numbered
        for record in wiring_records(result, step.effect)
    ]
    further = {"Wiring": wiring, "Aims": alternatives, "Pairs": pairs}
    sheets |= {title: records for title, records in further.items() if records}
    empty = [[*plan_key(*numbered[0]), *SITE_COLUMNS]]
    return workbook_bytes({title: _rows(records) if records else empty for title, records in sheets.items()})


def sites_geojson(outline: Outline) -> bytes:
    """One point per plan and site. A site whose position is not known has no geometry."""
    records = [site for number, step in _plans(outline) for site in _sites(outline, number, step)]
    if isinstance(outline.result, MeterPlan):
        places = on_the_globe(outline.result.network)
        for point in outline.result.meters:
            longitude, latitude = places.get(point.bus) or (None, None)
            records.append(
                {k: _cell(v) for k, v in vars(point).items()} | {"longitude": longitude, "latitude": latitude}
            )
    features = []
    for record in records:
        position = [record.pop("longitude"), record.pop("latitude")]
        geometry = None if None in position else {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": geometry, "properties": record})
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False, indent=1).encode()


def _plans(outline: Outline) -> list[tuple[int, Step]]:
    """Of a split, the two groups, so that every site stands once."""
    return list(enumerate(outline.steps[:2] if isinstance(outline.result, Split) else outline.steps, 1))


def _alternative(row: Alternative) -> Record:
    record = {name: _cell(value) for name, value in vars(row).items() if name != "apart"}
    return (
        record | apart_record(row.apart) | ({"unobservable_count": row.apart.unobservable_count} if row.apart else {})
    )


def _rows(records: list[Record]) -> list[list[object]]:
    return [list(records[0]), *(list(record.values()) for record in records)]


def _with_extras_last(record: Record) -> Record:
    """So that the other columns keep their places."""
    return dict(sorted(record.items(), key=lambda item: item[0] in EXTRA_COLUMNS))


def _sites(outline: Outline, number: int, step: Step) -> list[Record]:
    columns, records = site_columns(outline), site_records(outline.result, step.effect)
    return [plan_key(number, step) | {column: _cell(record[column]) for column in columns} for record in records]


def _buses(outline: Outline) -> list[Record]:
    network = outline.result.network
    columns: dict[str, tuple[object, ...]] = {"bus": network.numbers, "name": network.names, "kv": network.kv}
    states: dict[str, Accuracy] = {"before": outline.result.before}
    states |= {f"plan_{number}": step.effect.after for number, step in enumerate(outline.steps, 1)}
    for quantity in vars(outline.result.before):
        columns |= {f"{quantity}_{when}": s.by_bus for when, a in states.items() if (s := getattr(a, quantity))}
    if prior.has_unobservable(result := outline.result):
        for when, accuracy in states.items() if prior.is_recorded(result) else [("before", result.before)]:
            flags = prior.flags_of(result, prior.unobservable_buses(result, accuracy))
            columns[f"unobservable_{when}"] = tuple(flags.tolist())
    return [dict(zip(columns, map(_cell, row), strict=True)) for row in zip(*columns.values(), strict=True)]


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        value = " ".join(map(str, value))
    return printable(value) or None if isinstance(value, str) else value
