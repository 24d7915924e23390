"""What a run does and where its time goes, for the loggers under `pmuplace` at the level INFO."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

# A kind of line is logged this often. After that, it takes a pause or a long phase.
_FREE_LINES, _PAUSE_SECONDS, _LONG_SECONDS = 12, 2.0, 0.5
_LEAST_SHARE = 0.01  # of the whole time, for a row about a phase within another


@dataclass
class _Total:
    """Of all the phases that have one name and lie within the same others."""

    seconds: float = 0.0
    count: int = 0
    parts: dict[str, "_Total"] = field(default_factory=dict)

    def rows(self, least_seconds: float, depth: int = 0) -> Iterator[tuple[str, float]]:
        for name, part in self.parts.items():
            if not depth or part.seconds >= least_seconds:
                times = f" ({part.count:,} times)" if part.count > 1 else ""
                yield f"{'  ' * depth}{name}{times}", part.seconds
                yield from part.rows(least_seconds, depth + 1)


class _Run:
    def __init__(self) -> None:
        self.begun = time.perf_counter()
        self.whole = self.current = _Total()
        self.left_out = 0
        self._lines: Counter[str] = Counter()
        self._last_line: dict[str, float] = {}

    def admits(self, kind: str) -> bool:
        now = time.perf_counter()
        self._lines[kind] += 1
        if self._lines[kind] > _FREE_LINES and now < self._last_line[kind] + _PAUSE_SECONDS:
            self.left_out += 1
            return False
        self._last_line[kind] = now
        return True

    def table(self) -> Iterator[str]:
        seconds = max(time.perf_counter() - self.begun, 1e-9)
        rest = seconds - sum(part.seconds for part in self.whole.parts.values())
        rows = [*self.whole.rows(_LEAST_SHARE * seconds), ("The rest", rest), ("In all", seconds)]
        if self.left_out:
            yield f"Lines left out, as they were like earlier ones: {self.left_out:,}"
        yield "Seconds  Share  Phase"
        for name, own in rows:
            yield f"{own:7.2f}  {own / seconds:5.0%}  {name}"


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


class Phase:
    """`outcome` ends its line."""

    outcome = ""


class Log:
    """A module's logger. Messages are templates with `%s`, so users' text goes into the arguments."""

    def __init__(self, module: str) -> None:
        self._logger = logging.getLogger(module)

    @property
    def is_on(self) -> bool:
        return self._logger.isEnabledFor(logging.INFO)

    def always(self, message: str, *arguments: object) -> None:
        self._logger.info(message, *arguments, stacklevel=2)

    def note(self, message: str, *arguments: object) -> None:
        """For what may happen often. Not every repeat is logged."""
        if self.is_on and ((run := _run.get()) is None or run.admits(message)):
            self._logger.info(message, *arguments, stacklevel=2)

    @contextmanager
    def run(self) -> Iterator[None]:
        """Ends with the table of its phases, unless it lies within another run. Also a decorator."""
        if not self.is_on or _run.get():
            yield
            return
        token = _run.set(run := _Run())
        try:
            yield
        finally:
            _run.reset(token)
            if run.whole.parts:
                for line in run.table():
                    self._logger.info("%s", line)

    @contextmanager
    def phase(self, name: str, *arguments: object, quiet: bool = False) -> Iterator[Phase]:
        """Has a row in the run's table, and a line at its end unless it is `quiet`. Also a decorator."""
        phase = Phase()
        if not self.is_on:
            yield phase
            return
        title = name % arguments
        run = _run.get() or _Run()
        outer = run.current
        run.current = total = outer.parts.setdefault(title, _Total())
        begun = time.perf_counter()
        try:
            yield phase
        finally:
            seconds = time.perf_counter() - begun
            total.seconds += seconds
            total.count += 1
            run.current = outer
            if not quiet and (seconds >= _LONG_SECONDS or run.admits(title)):
                self._logger.info("%s took %.2f s%s", title, seconds, phase.outcome and f": {phase.outcome}")
