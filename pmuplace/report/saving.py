"""Results to files. The drawing libraries are imported only when something is drawn."""

import json
import os
import warnings
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.files.writing import check_writable, write_atomically
from pmuplace.planning.results import Placement, Result

REPORT_SUFFIXES = (".pdf", ".png", ".svg")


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


def write_json(result: Result, path: str | os.PathLike[str]) -> None:
    """Writes the result as the `--json` option does."""
    write_atomically(Path(path), json_text(result).encode())


def write_report(result: Placement, path: str | os.PathLike[str]) -> None:
    """Draws the result: a full report as .pdf, or the map as .png or .svg."""
    if not isinstance(result, Placement):
        raise InputError("Only the result of place can be drawn. Use write_json for the others.")
    path = Path(path)
    check_report_path(path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        if path.suffix.lower() == ".pdf":
            from pmuplace.report.pdf import placement_pdf

            content = placement_pdf(result)
        else:
            from pmuplace.report.maps import map_image

            content = map_image(result, path.suffix.lower()[1:])
    write_atomically(path, content)
