"""The files that the page offers of a plan."""

import io
import threading
import zipfile
from pathlib import Path

from pmuplace.asking import inputs
from pmuplace.asking.question import Question
from pmuplace.asking.study_file import SUFFIX, study_bytes
from pmuplace.errors import InputError, require_choice
from pmuplace.explore.plans import Held
from pmuplace.explore.tables import plain_name, tables_in
from pmuplace.files.reading import read_bytes
from pmuplace.planning.commands.what_if import Unproven
from pmuplace.report import saving

FORMATS = {"study": "Study", **{suffix[1:]: suffix[1:].upper() for suffix in saving.REPORT_SUFFIXES}, "json": "JSON"}
FORMATS["geojson"] = "GeoJSON"
_drawing = threading.Lock()  # matplotlib draws one figure at a time


class Downloads:
    """A study has the checksum of the grid as it was loaded, so that `run` warns of a later edit."""

    def __init__(self, case: object) -> None:
        self._case_digest = inputs.digest("case", str(case))

    @staticmethod
    def require_format(kind: str) -> None:
        require_choice(kind, tuple(FORMATS), "format")

    def file(self, held: Held, kind: str, pin: str) -> tuple[str, bytes]:
        """Its name and its content. `pin` is the plan's name, if it has one."""
        tag = f"-{pin}" if pin else ""
        if held.question and kind == "study":
            suffix, content = self._study(held.question)
            return f"study{tag}{suffix}", content
        if isinstance(held.plan, Unproven):
            raise InputError("A report needs a search that has ended, and this plan's has not.")
        name = f"plan{tag}.{kind}"
        if kind == "json":
            return name, saving.json_text(held.plan).encode()
        with _drawing:
            return name, saving.report_bytes(held.plan, Path(name))

    def _study(self, question: Question) -> tuple[str, bytes]:
        """The browser does not say where it saves, so paths are absolute. Tables that the disk lacks go along."""
        tables = tables_in(question.given)
        names = {key: plain_name(table.name) for key, table in tables.items() if table.is_upload or table.is_outdated()}
        if len({f"study{SUFFIX}", *map(str.casefold, names.values())}) <= len(names):
            names = {key: f"{key}-{name}" for key, name in names.items()}
        paths = {key: inputs.as_seen_from(None, key, table.name) for key, table in tables.items() if key not in names}
        study = self._with_loaded_case(study_bytes(question, None, paths | names))
        if not names:
            return SUFFIX, study
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"study{SUFFIX}", study)
            for key, name in names.items():
                archive.writestr(name, read_bytes(Path(tables[key])))
        return ".zip", packed.getvalue()

    def _with_loaded_case(self, study: bytes) -> bytes:
        import tomlkit

        document = tomlkit.parse(study)
        if self._case_digest:
            document.setdefault("sha256", {})["case"] = self._case_digest
        return tomlkit.dumps(document).encode()
