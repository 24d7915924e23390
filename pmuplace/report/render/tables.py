"""Records as files for other programs: CSV, XLSX and GeoJSON."""

import json
from collections.abc import Mapping

from pmuplace.files.workbooks import workbook_bytes
from pmuplace.files.writing import csv_bytes
from pmuplace.report.document import Records
from pmuplace.report.wording import printable


def as_csv(records: Records) -> bytes:
    return csv_bytes(_rows(records))


def as_workbook(sheets: Mapping[str, Records]) -> bytes:
    return workbook_bytes({title: _rows(records) for title, records in sheets.items()})


def as_geojson(points: Records) -> bytes:
    """A point whose position is not known has no geometry."""
    features = []
    for row in points.rows:
        properties = {column: _cell(value) for column, value in row.items()}
        position = [properties.pop("longitude"), properties.pop("latitude")]
        geometry = None if None in position else {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False, indent=1).encode()


def _rows(records: Records) -> list[list[object]]:
    return [list(records.columns), *([_cell(row.get(column)) for column in records.columns] for row in records.rows)]


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        value = " ".join(map(str, value))
    return printable(value) or None if isinstance(value, str) else value
