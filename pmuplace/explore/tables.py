"""The tables that questions use. Each is copied once into a private folder, so that no later edit reaches a plan."""

import asyncio
import os
import re
import tempfile
from collections.abc import AsyncIterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from pmuplace.asking.inputs import is_name
from pmuplace.asking.question import Question
from pmuplace.errors import InputError
from pmuplace.files import limits
from pmuplace.files.reading import read_bytes
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.site_table import SiteTable, read_site_table
from pmuplace.planning.inputs.source import Source, source_of
from pmuplace.planning.results.records import Context
from pmuplace.sensing.meter_table import read_meter_table

_Result = TypeVar("_Result", bound=Context)
_UNFIT = re.compile(r'[<>:"|?*]')  # for a file's name on Windows


@dataclass(frozen=True)
class Table:
    """One content of a table. To the planning functions it is the path of its `copy`.

    Attributes:
        name: the user's. Unless it `is_upload`, that is its path on the disk.
        version: counts the contents that have had this name.
    """

    name: str
    is_upload: bool
    sha256: str
    version: int
    copy: str

    def __fspath__(self) -> str:
        return self.copy

    def __str__(self) -> str:
        return self.name if self.version == 1 else f"{self.name} (version {self.version})"

    def is_outdated(self) -> bool:
        """Whether its file on the disk has changed or gone."""
        try:
            return not self.is_upload and (not Path(self.name).is_file() or source_of(self.name).sha256 != self.sha256)
        except (InputError, OSError):
            return True


class Tables:
    """A site table or a list of meters that cannot be read is refused, so that it replaces no good one."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._folder = tempfile.TemporaryDirectory(prefix="pmuplace-", ignore_cleanup_errors=True)
        self._all: list[Table] = []
        self._site_tables: dict[object, SiteTable] = {}

    def copied_into(self, question: Question) -> Question:
        """What names no file is left for the planning functions to refuse."""
        options = question.command.options
        paths = {key: str(value) for key, value in question.given.items() if options[key].kind.endswith("file")}
        files = {key: path for key, path in paths.items() if not is_name(key, path) and Path(path).is_file()}
        return replace(question, given={**question.given, **{key: self.read(key, path) for key, path in files.items()}})

    def read(self, key: str, path: str) -> Table:
        """`key` is the option that it is for."""
        return self._kept(key, path, read_bytes(Path(path)), is_upload=False)

    async def uploaded(self, key: str, given_name: str, chunks: AsyncIterable[bytes], stated_size: int) -> Table:
        name = plain_name(given_name)
        limits.require_within(stated_size, limits.FILE_BYTES, name, "bytes")
        content = bytearray()
        async for chunk in chunks:
            content += chunk
            limits.require_within(len(content), limits.FILE_BYTES, name, "bytes")
        return await asyncio.to_thread(self._kept, key, name, content, is_upload=True)

    def site_table(self, table: object) -> SiteTable:
        """Empty for none."""
        return self._site_tables.get(table, SiteTable())

    def worded(self, text: str) -> str:
        for table in self._all:
            text = text.replace(table.copy, table.name)
        return text

    def renamed(self, result: _Result) -> _Result:
        """As if the command line had named the user's own files."""

        def source(table: Source | None) -> Source | None:
            return table and replace(table, name=self.worded(table.name))

        def path(given: str | os.PathLike[str] | None) -> str | None:
            return None if given is None else self.worded(str(given))

        own = result.assumptions
        own = replace(
            own,
            rules=replace(own.rules, sites=path(own.rules.sites)),
            watch=replace(own.watch, pairs=path(own.watch.pairs), flows=path(own.watch.flows)),
            site_table=source(own.site_table),
            scada_table=source(own.scada_table),
            pair_table=source(own.pair_table),
            flow_table=source(own.flow_table),
        )
        return replace(result, assumptions=own, warnings=tuple(map(self.worded, result.warnings)))

    def close(self) -> None:
        self._folder.cleanup()

    def _kept(self, key: str, name: str, content: bytes | bytearray, is_upload: bool) -> Table:
        """The same content under the same name is the same table, and so leaves a question as it is."""
        with tempfile.NamedTemporaryFile(dir=self._folder.name, delete=False, suffix=".table") as file:
            file.write(content)
        copy = Path(file.name)
        try:
            sha256 = source_of(copy).sha256
            sites = read_site_table(copy, self._grid) if key == "sites" else None
            if key == "scada":
                read_meter_table(copy, self._grid)
        except InputError as error:
            copy.unlink()
            raise InputError(str(error).replace(str(copy), name)) from None
        namesakes = [table for table in self._all if table.name == name]
        if table := next((one for one in namesakes if (one.sha256, one.is_upload) == (sha256, is_upload)), None):
            copy.unlink()
        else:
            self._all.append(table := Table(name, is_upload, sha256, len(namesakes) + 1, str(copy)))
        if sites:
            self._site_tables[table] = sites
        return table


def tables_in(values: Mapping[str, object]) -> dict[str, Table]:
    return {key: value for key, value in values.items() if isinstance(value, Table)}


def plain_name(given: str) -> str:
    """Without any folder, and with a suffix, so that it reads as no preset."""
    name = "".join(sign if sign.isprintable() else "_" for sign in _UNFIT.sub("_", re.split(r"[/\\]", given)[-1]))
    name = name[-100:].strip(" .") or "table"
    return name if "." in name else f"{name}.csv"
