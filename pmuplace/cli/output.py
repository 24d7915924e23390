"""Where a command's results, warnings and progress go."""

import io
import math
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from pmuplace.cli import flags
from pmuplace.ddf import Progress
from pmuplace.errors import InputError, abridged
from pmuplace.files.writing import check_writable
from pmuplace.logs import Log
from pmuplace.planning.model.quantities import kind_named
from pmuplace.planning.results.records import Result
from pmuplace.report import saving
from pmuplace.report.wording import printable
from pmuplace.verbosity import log_shown

_log = Log(__name__)
if TYPE_CHECKING:
    from pmuplace.planning.model.study import Study

_LOG_SECONDS = 2.0
JsonPath = Annotated[Path | None, flags.output("Write the result as JSON; - is standard output.", "--json")]
Reports = Annotated[
    list[Path] | None, flags.output(f"Draw the result as {', '.join(saving.REPORT_SUFFIXES)}. Repeatable.")
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Log each phase, and where the time went.")]


def keep_names_in_output() -> None:
    """Windows gives a file or a pipe the local code page, which lacks most letters. They get UTF-8 instead."""
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
                stream.reconfigure(encoding="utf-8", errors=stream.errors)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A bus name that the encoding still lacks must not cost the result.
        sys.stdout.reconfigure(errors="replace")


def complain(kind: str, message: str) -> None:
    print(f"{kind}: {printable(' '.join(abridged(message).splitlines()))}", file=sys.stderr)


def _private_stdout() -> TextIO:
    """HiGHS at times prints to the process's standard output. From now on, that goes to standard error."""
    if sys.stdout is not sys.__stdout__:
        return sys.stdout
    private = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    return private


class Outputs:
    """Checks every destination when it is made, before any long work."""

    def __init__(
        self,
        json: Path | None,
        reports: Sequence[Path] = (),
        inputs: Iterable[object] = (),
        checkpoint: str | os.PathLike[str] | None = None,
        tables: Sequence[Path | None] = (),
        study: Path | None = None,
        meters: Path | None = None,
    ) -> None:
        self._json_to_stdout = str(json) == "-"
        self._json, self._reports = None if self._json_to_stdout else json, list(dict.fromkeys(reports))
        self._stdout = _private_stdout() if self._json_to_stdout else sys.stdout
        self._warned: set[str] = set()
        self._meters = meters
        self._loaded: Study | None = None
        taken = {os.path.realpath(str(path)) for path in inputs if path and os.path.isfile(str(path))}  # noqa: PTH113
        if self._json:
            check_writable(self._json)
        for path in self._reports:
            saving.check_report_path(path)
        kept = None if checkpoint is None else Path(checkpoint)
        for path in filter(None, [kept, study]):
            check_writable(path)
        for path in filter(None, tables):
            saving.check_table_path(path)
        if meters:
            saving.check_table_path(meters, replacing=True)
        for path in filter(None, [self._json, *self._reports, *tables, kept, study, meters]):
            if os.path.realpath(path) in taken:
                raise InputError(f"Cannot write {path}: it is an input or another output. Choose another name.")
            taken.add(os.path.realpath(path))

    def check_coordinates(self, kind: str | None) -> None:
        for path in self._reports:
            saving.check_coordinates(path, kind)

    def keep(self, study: "Study") -> None:
        """For the table of meters: an input may be a pipe, or change during the search."""
        self._loaded = study if self._meters else None

    def warn(self, lines: Iterable[str]) -> None:
        for warning in lines:
            if warning not in self._warned:
                self._warned.add(warning)
                complain("Warning", warning)

    def deliver(self, result: Result, summary: str, study: tuple[bytes, Path] | None = None) -> None:
        """A destination that fails, such as a closed pipe or a full disk, does not stop the others."""
        from pmuplace.ddf.runtime import signals_deferred

        failures: list[Exception] = []

        def attempt(action: Callable[..., object], *arguments: object) -> None:
            try:
                action(*arguments)
            except (InputError, BrokenPipeError) as error:
                failures.append(error)

        with signals_deferred():
            self.warn(getattr(result, "warnings", ()))
            attempt(self._print, result, summary)
            if self._json:
                attempt(self._save, saving.write_json, result, self._json)
            if study:
                attempt(self._save, saving.write_bytes, *study)
            if self._meters:
                attempt(self._save, self._write_meters, result, self._meters)
        for path in self._reports:
            attempt(self._save, saving.write_report, result, path)
        if failures:
            raise failures[-1]

    def save_table(self, title: str, rows: list[list[object]], path: Path) -> None:
        self._save(lambda rows, path: saving.write_table(title, rows, path), rows, path)

    def _write_meters(self, result: Result, path: Path) -> Path:
        from pmuplace.report.handing_on import write_meters_of

        assert self._loaded is not None
        return write_meters_of(self._loaded, result, path)

    def _print(self, result: Result, summary: str) -> None:
        print(summary, file=sys.stderr if self._json_to_stdout else sys.stdout, flush=True)
        if self._json_to_stdout:
            print(saving.json_text(result), end="", file=self._stdout, flush=True)

    def _save(self, write: Callable[..., Path], content: object, path: Path) -> None:
        with warnings.catch_warnings(record=True) as caught, _log.phase("Writing %s", path):
            warnings.simplefilter("always", saving.ReportWarning)
            written = write(content, path)
        self.warn(str(warning.message) for warning in caught if issubclass(warning.category, saving.ReportWarning))
        print(f"Wrote {printable(str(written))}", file=sys.stderr)


class _LiveLine:
    """The terminal's last line, which is rewritten."""

    def __init__(self) -> None:
        self._shown = ""

    def show(self, text: str) -> None:
        self._shown = text.ljust(len(self._shown))
        print(f"\r{self._shown}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._shown:
            print(f"\r{' ' * (len(self._shown) + 2)}\r", end="", file=sys.stderr, flush=True)
            self._shown = ""

    def print_above(self, line: str) -> None:
        shown = self._shown
        self.clear()
        print(line, file=sys.stderr, flush=True)
        if shown:
            self.show(shown)


_live_line = _LiveLine()


@contextmanager
def logged(verbose: bool) -> Iterator[None]:
    """For all of a command's work."""
    with log_shown(_live_line.print_above) if verbose else nullcontext(), _log.run():
        yield


class _Progress:
    """One line that is rewritten on a terminal; a line every few seconds in a log."""

    def __init__(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self._last = -math.inf
        self._error_unit = "°"

    def loaded(self, study: "Study") -> None:
        self._outputs.check_coordinates(study.siting.coordinates.kind if study.siting.coordinates else None)
        self._outputs.warn(study.warnings)
        self._outputs.keep(study)
        self._error_unit = kind_named(study.watched.aimed_at).unit

    def __call__(self, progress: Progress) -> None:
        from pmuplace.report.terminal import progress_text

        if sys.stderr.isatty():
            _live_line.show(progress_text(progress, self._error_unit))
        elif time.monotonic() >= self._last + _LOG_SECONDS:
            self._last = time.monotonic()
            print(progress_text(progress, self._error_unit), file=sys.stderr, flush=True)


@contextmanager
def live_progress(outputs: Outputs) -> Iterator[_Progress]:
    progress = _Progress(outputs)
    try:
        yield progress
    finally:
        _live_line.clear()
