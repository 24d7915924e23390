"""Results to files. The drawing libraries are imported only when something is drawn."""

import json
import os
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.files.writing import check_writable, csv_bytes, write_atomically
from pmuplace.planning.results.records import GridResult, Result

# By suffix: the presenter's method that makes the document, and the module and function that render it.
_WRITERS = {
    ".pdf": ("document", "pdf.sections", "report_pdf"),
    ".png": ("document", "drawing.posters", "poster_png"),
    ".svg": ("document", "drawing.posters", "poster_svg"),
    ".html": ("document", "web.page", "report_html"),
    ".csv": ("flat_records", "tables", "as_csv"),
    ".xlsx": ("workbook", "tables", "as_workbook"),
    ".geojson": ("points", "tables", "as_geojson"),
}
REPORT_SUFFIXES = tuple(_WRITERS)


def json_text(result: Result) -> str:
    """One top-level field a line: short fields can be read, and long tables stay compact."""
    fields = (
        f"  {json.dumps(name)}: {json.dumps(value, allow_nan=False, default=_plain)}"
        for name, value in result.to_dict().items()
    )
    return "{\n" + ",\n".join(fields) + "\n}\n"


def _plain(number: object) -> object:
    """Options may hold the NumPy scalars that a caller passed."""
    return number.item() if hasattr(number, "item") else str(number)


def check_report_path(path: Path) -> None:
    if path.suffix.lower() not in REPORT_SUFFIXES:
        raise InputError(f"Cannot write {path}: a report's name must end in {', '.join(REPORT_SUFFIXES)}.")
    check_writable(path)


def check_coordinates(path: Path, coordinate_kind: str | None) -> None:
    if path.suffix.lower() == ".geojson" and coordinate_kind != "geographic":
        has = f"only {coordinate_kind} ones" if coordinate_kind else "none"
        raise InputError(
            f"Cannot write {path}: GeoJSON needs geographic coordinates, and this grid has {has}. "
            "Give longitude and latitude columns in a site table, or ask for .csv."
        )


def check_table_path(path: Path, *, replacing: bool = False) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"Cannot write {path}: a table's name must end in .csv or .xlsx.")
    check_writable(path)
    if path.is_file() and not replacing:
        raise InputError(f"Cannot write {path}: it exists, and may hold your edits. Choose another name, or remove it.")


def write_table(title: str, rows: list[list[object]], path: Path) -> Path:
    from pmuplace.files.workbooks import workbook_bytes
    from pmuplace.report.wording import printable

    rows = [[printable(cell) or None if isinstance(cell, str) else cell for cell in row] for row in rows]
    return write_bytes(csv_bytes(rows) if path.suffix.lower() == ".csv" else workbook_bytes({title: rows}), path)


def write_json(result: Result, path: str | os.PathLike[str]) -> Path:
    """Writes the result as the `--json` option does, and returns where. See `write_report`."""
    return write_bytes(json_text(result).encode(), Path(path))


def write_report(result: GridResult, path: str | os.PathLike[str]) -> Path:
    """Draws the result as the `--report` option does. The suffix chooses the format.

    Returns the path. If another program holds that file open, it is a new one beside it, and a warning says so.
    A warning also tells of names that the font of a PDF or PNG cannot draw.
    """
    if not isinstance(result, GridResult):
        raise InputError(f"A report is drawn from the result of a planning function, not a {type(result).__name__}.")
    path = Path(path)
    check_report_path(path)
    result, lost_names = _legible(result, path)
    written = write_bytes(_drawn(result, path), path)
    if lost_names:
        warnings.warn(f"{written}: {lost_names}", ReportWarning, stacklevel=2)
    return written


def report_bytes(result: GridResult, path: Path) -> bytes:
    return _drawn(_legible(result, path)[0], path)


def _legible(result: GridResult, path: Path) -> tuple[GridResult, str]:
    """The other formats keep text as text, for the viewer's own fonts."""
    if (suffix := path.suffix.lower()) not in (".pdf", ".png"):
        return result, ""
    from pmuplace.report import legibility

    return legibility.for_document(result) if suffix == ".pdf" else legibility.for_picture(result)


def _drawn(result: Any, path: Path) -> bytes:
    from pmuplace.report.presenters import presenter_of

    check_coordinates(path, result.network.coordinate_kind)
    method, module, function = _WRITERS[path.suffix.lower()]
    render = getattr(import_module(f"{__package__}.render.{module}"), function)
    return render(getattr(presenter_of(result), method)())


class ReportWarning(UserWarning):
    """The file was written, though not quite as asked."""


class WrittenElsewhereWarning(ReportWarning):
    pass


def write_bytes(content: bytes, path: Path) -> Path:
    if (written := write_atomically(path, content, or_beside=True)) != path:
        cause = f"{path} cannot be replaced: another program may have it open. The new file is {written}."
        warnings.warn(cause, WrittenElsewhereWarning, stacklevel=3)
    return written
