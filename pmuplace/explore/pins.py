"""The plans that are set aside, to be compared."""

import string
from pathlib import PurePath
from typing import TypeAlias

from pmuplace.errors import InputError
from pmuplace.explore.inquiry import Inquiry
from pmuplace.explore.plans import Held
from pmuplace.explore.tables import tables_in
from pmuplace.explore.views import title_of
from pmuplace.report.wording import printable

Pair: TypeAlias = tuple[tuple[str, Held], tuple[str, Held]]
_NAMES = string.ascii_uppercase


class Pins:
    """A pin is of the question that is asked. It is open while that is searched, and takes each better plan."""

    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry = inquiry
        self._held: dict[str, Held] = {}
        self._open: dict[str, tuple[int, ...]] = {}  # with their failures
        self.compared: tuple[str, str] | None = None

    @property
    def pair(self) -> Pair | None:
        if not self.compared:
            return None
        first, second = ((name, self._held[name]) for name in self.compared)
        return first, second

    def add(self, failed: tuple[int, ...]) -> None:
        """Not twice."""
        now = self._inquiry.held.failing(failed)
        is_pinned = any(held.plan is now.plan and held.failed == now.failed for held in self._held.values())
        if failed in self._open.values() or (is_pinned and not self._inquiry.is_searching):
            return
        if (name := next((name for name in _NAMES if name not in self._held | self._open), None)) is None:
            raise InputError(f"There is room for {len(_NAMES)} pins. Remove one first.")
        self._open[name] = failed
        self.follow()

    def follow(self) -> None:
        held = self._inquiry.held
        for name, failed in self._open.items():
            if self._inquiry.is_answered and (name not in self._held or self._held[name].plan is not held.plan):
                self._held[name] = held.failing(failed)
        if not self._inquiry.is_searching:
            self.close()

    def close(self) -> None:
        """A pin that has got no plan goes."""
        self._open.clear()

    def remove(self, name: str) -> None:
        self._held.pop(name, None)
        self._open.pop(name, None)
        self.compared = None if name in (self.compared or ()) else self.compared

    def compare(self, first: str, second: str) -> None:
        """Anything but two pins ends the comparison."""
        self.compared = (first, second) if first != second and {first, second} <= self._held.keys() else None

    def titles(self) -> list[tuple[str, str]]:
        waiting = dict.fromkeys(self._open, "Waiting for its plan")
        return sorted((waiting | {name: _title(held) for name, held in self._held.items()}).items())


def _title(held: Held) -> str:
    tables = tables_in(held.question.given if held.question else {})
    names = [PurePath(str(table)).name for table in tables.values()]
    parts = [title_of(held), *names, *(["unfinished"] if held.is_unfinished else [])]
    return printable("; ".join(parts))
