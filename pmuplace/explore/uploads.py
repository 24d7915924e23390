"""Tables from the browser. They lie in a private folder under names of our own, and show under the user's."""

import re
import tempfile
from collections.abc import AsyncIterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pmuplace.files import limits
from pmuplace.planning.study.results import Context, Source

_Result = TypeVar("_Result", bound=Context)
_UNFIT = re.compile(r'[<>:"|?*]')  # for a file's name on Windows


class Uploads:
    """`names` are by path."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="pmuplace-", ignore_cleanup_errors=True)
        self.names: dict[str, str] = {}

    async def stored(self, given_name: str, chunks: AsyncIterable[bytes], stated_size: int) -> str:
        """Returns the path."""
        name, size = _plain_name(given_name), 0
        limits.require_within(stated_size, limits.FILE_BYTES, name, "bytes")
        with tempfile.NamedTemporaryFile(dir=self._folder.name, delete=False, suffix=".table") as file:
            try:
                async for chunk in chunks:
                    limits.require_within(size := size + len(chunk), limits.FILE_BYTES, name, "bytes")
                    file.write(chunk)
            except BaseException:
                file.close()
                Path(file.name).unlink()
                raise
        self.names[file.name] = name
        return file.name

    def worded(self, text: str) -> str:
        for path, name in self.names.items():
            text = text.replace(path, name)
        return text

    def renamed(self, result: _Result) -> _Result:
        """As if the command line had named the user's own files."""

        def source(table: Source | None) -> Source | None:
            return table and replace(table, name=self.worded(table.name))

        own, sites = result.assumptions, result.assumptions.rules.sites
        rules = replace(own.rules, sites=sites and self.worded(str(sites)))
        own = replace(own, rules=rules, site_table=source(own.site_table), scada_table=source(own.scada_table))
        return replace(result, assumptions=own, warnings=tuple(map(self.worded, result.warnings)))

    def close(self) -> None:
        self._folder.cleanup()


def _plain_name(given: str) -> str:
    """Without any folder, and with a suffix, so that it reads as no preset."""
    name = "".join(sign if sign.isprintable() else "_" for sign in _UNFIT.sub("_", re.split(r"[/\\]", given)[-1]))
    name = name[-100:].strip(" .") or "table"
    return name if "." in name else f"{name}.csv"
