"""The files that the page offers of a plan."""

import io
import threading
import zipfile
from pathlib import Path

from pmuplace.asking.question import Question
from pmuplace.asking.study_file import SUFFIX, study_bytes
from pmuplace.errors import InputError, require_choice
from pmuplace.explore.asked import TABLES
from pmuplace.explore.plans import Held
from pmuplace.explore.uploads import Uploads
from pmuplace.files.reading import read_bytes
from pmuplace.planning.study.what_if import Unproven
from pmuplace.report import saving

FORMATS = {"study": "Study", **{suffix[1:]: suffix[1:].upper() for suffix in saving.REPORT_SUFFIXES}, "json": "JSON"}
FORMATS["geojson"] = "GeoJSON"
_drawing = threading.Lock()  # matplotlib draws one figure at a time


def download(held: Held, kind: str, uploads: Uploads) -> tuple[str, bytes]:
    """Its name and its content."""
    require_choice(kind, tuple(FORMATS), "format")
    if held.question and kind == "study":
        return _study(held.question, uploads)
    if isinstance(held.plan, Unproven):
        raise InputError("A report needs a search that has ended. Wait for that, or stop it.")
    with _drawing:
        name = f"plan.{kind}"
        return name, saving.json_text(held.plan).encode() if kind == "json" else saving.report_bytes(
            held.plan, Path(name)
        )


def _study(question: Question, uploads: Uploads) -> tuple[str, bytes]:
    """The browser does not say where it saves, so paths are absolute. Uploaded tables go along, in an archive."""
    paths = {key: path for key in TABLES if (path := str(question.given.get(key))) in uploads.names}
    names = {key: uploads.names[path] for key, path in paths.items()}
    if len({f"study{SUFFIX}", *map(str.casefold, names.values())}) <= len(names):
        names = {key: f"{key}-{name}" for key, name in names.items()}
    study = study_bytes(question, None, names)
    if not paths:
        return f"study{SUFFIX}", study
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"study{SUFFIX}", study)
        for key, path in paths.items():
            archive.writestr(names[key], read_bytes(Path(path)))
    return "study.zip", packed.getvalue()
