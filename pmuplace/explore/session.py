"""All that the page shows and the user has done. It is kept here, so that a reload loses nothing."""

import asyncio
import itertools
import string
import time
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from pmuplace.errors import InputError
from pmuplace.explore import changes, views
from pmuplace.explore.asked import KINDS, RULES, TABLES, Asked
from pmuplace.explore.downloads import FORMATS
from pmuplace.explore.form import form_of
from pmuplace.explore.inquiry import Inquiry
from pmuplace.explore.plans import Held
from pmuplace.explore.searchers import Searchers
from pmuplace.explore.searching import INTERNAL_FAULT
from pmuplace.explore.uploads import Uploads
from pmuplace.grid.model import Grid
from pmuplace.planning.study.results import Network
from pmuplace.planning.study.what_if import Unproven
from pmuplace.report.aims import angle_errors
from pmuplace.report.drawing.scene import Geometry
from pmuplace.report.web.maps import map_data
from pmuplace.report.wording import budget_unit, printable, short_name

_MOST_UNDONE = 500
_PIN_NAMES = string.ascii_uppercase
_Pair: TypeAlias = tuple[tuple[str, Held], tuple[str, Held]]


class Session:
    """Only the event loop touches it. `shown` is the inquiry's plan with the failures, once its view is made."""

    def __init__(
        self, case: object, grid: Grid, asked: Asked, start: Held, searchers: Searchers, warnings: list[str]
    ) -> None:
        self._case, self._grid, self._warnings = case, grid, warnings
        self.asked, self.shown, self.uploads = asked, start, Uploads()
        self.inquiry = Inquiry(searchers, start, self.changed)
        self._history: list[Asked] = []
        self._pins: dict[str, Held] = {}
        self._compared: tuple[str, str] | None = None
        self._version, self._has_changed, self._is_closed = 0, asyncio.Event(), False
        self._drawing: asyncio.Task[None] | None = None
        self._drawn: object = None
        self._fault = ""
        self._network: Network | None = None
        self._parts: dict[str, tuple[int, dict[str, Any]]] = {}  # the large ones, each with its edition
        self._editions = itertools.count()
        self._publish(*self._draw(start, (), None))

    def begin(self) -> None:
        self.edit(self.asked)

    def close(self) -> None:
        self._is_closed = True
        self.inquiry.ask(None)
        self.changed()

    # ---- What the user does

    def edit(self, asked: Asked) -> None:
        if asked != self.asked:
            self._history = [*self._history[-_MOST_UNDONE:], self.asked]
        self._take(asked)

    def undo(self) -> None:
        if self._history:
            self._take(self._history.pop())

    def choose_kind(self, kind: str) -> None:
        """A kind that is new to the session starts from the plan on the map."""
        plan = self.shown.plan
        worst = float(f"{angle_errors(plan, plan).worst:.2g}") or None
        like = {"budget": plan.substation_count or len(plan.buses) or None, "cost_limit": plan.cost, "angle_std": worst}
        self.edit(self.asked.of_kind(kind, like))

    def choose_point(self, text: str) -> None:
        """Of the curve, whose question becomes the current one."""
        if curve := self.inquiry.curve:
            kind = "cost" if curve.axis == "cost_limit" else "budget"
            own = {name: value for name, value in curve.question.given.items() if name not in self.asked.shared}
            self.edit(replace(self.asked, kind=kind, own={**self.asked.own, kind: own}).typed(curve.axis, text))

    def mark(self, bus: str, rule: str) -> None:
        self.edit(self.asked.marked(self._grid, self._bus(bus), rule))

    def fail(self, bus: str, state: str) -> None:
        self.edit(self.asked.failing(self._bus(bus), state == "failed"))

    def pin(self) -> None:
        if (name := next((name for name in _PIN_NAMES if name not in self._pins), None)) is None:
            raise InputError(f"There is room for {len(_PIN_NAMES)} pins. Remove one first.")
        if self.shown not in self._pins.values():
            self._pins[name] = self.shown

    def unpin(self, name: str) -> None:
        self._pins.pop(name, None)
        self._compared = None if name in (self._compared or ()) else self._compared

    def compare(self, first: str, second: str) -> None:
        """Anything but two pins ends the comparison."""
        self._compared = (first, second) if first != second and {first, second} <= self._pins.keys() else None

    def _take(self, asked: Asked) -> None:
        """A failure alone leaves the search and its answer as they are."""
        is_new = asked == self.asked or asked != replace(self.asked, failed=asked.failed)
        self.asked, self._compared = asked, None
        if is_new:
            self.inquiry.ask(asked.question(self._case) if asked.is_complete else None)
        self.changed()

    def _own_numbers(self, numbers: Iterable[int]) -> set[int]:
        """Buses that switches join go by one number."""
        return {int(self._grid.numbers[self._grid.positions[number]]) for number in numbers}

    def _bus(self, text: str) -> int:
        known = (
            text.isascii() and len(text) < 50 and text.removeprefix("-").isdigit() and int(text) in self._grid.positions
        )
        if not known:
            raise InputError(f"Not an energised bus of {self._grid.name}: {text[:40]}.")
        return self._own_numbers([int(text)]).pop()

    # ---- What the page shows

    def changed(self) -> int:
        """Returns the new version."""
        self._version += 1
        self._has_changed.set()
        self._has_changed = asyncio.Event()
        if not self._drawing and self._drawn != self._to_draw():
            self._drawing = asyncio.create_task(self._redraw())
        return self._version

    async def after(self, version: str, seconds: float) -> None:
        """Waits for any other version."""
        if version == str(self._version) and not self._is_closed:
            await asyncio.wait([waiting := asyncio.create_task(self._has_changed.wait())], timeout=seconds)
            waiting.cancel()

    def state(self, known: Mapping[str, str]) -> dict[str, Any]:
        """Without the large parts whose editions are `known` to the page."""
        inquiry, plan = self.inquiry, self.shown.plan
        tables = {key: printable(self.uploads.worded(str(self.asked.shared.get(key, "")))) for key in TABLES}
        marked = {rule: self._own_numbers(self.asked.shared.get(rule, ())) for rule in RULES}
        marked["failed"] = set(self.asked.failed)
        offered = [] if not self.shown.question else ["study"] if isinstance(plan, Unproven) else FORMATS
        return {
            "version": self._version,
            "name": short_name(plan.input),
            "model": plan.assumptions.model,
            "form": form_of(self.asked, budget_unit(plan.assumptions)),
            "tables": tables,
            "rules": views.rule_marks(self._ruled()),
            "failed": [str(bus) for bus in self.asked.failed],
            "pmus": [str(bus) for bus in self.shown.pmus],
            "marked": [(str(bus), what) for what, buses in marked.items() for bus in sorted(buses)],
            "canUndo": bool(self._history),
            "search": self._search(),
            "error": printable(self.uploads.worded(inquiry.error or self._fault)),
            "warnings": [printable(line) for line in self._warnings],
            "pins": [(name, views.title_of(held)) for name, held in sorted(self._pins.items())],
            "compared": self._compared,
            "curve": inquiry.curve_data(),
            "downloads": [(kind, title, kind in offered) for kind, title in FORMATS.items()],
            "editions": {name: edition for name, (edition, _) in self._parts.items()},
            **{name: part for name, (edition, part) in self._parts.items() if known.get(name) != str(edition)},
        }

    def _search(self) -> dict[str, Any]:
        """Nothing is said of a plan that is not yet the one on the map."""
        inquiry, is_drawn = self.inquiry, self._drawn == self._to_draw()
        words, gap = views.gap_of(inquiry.progress, inquiry.held) if inquiry.progress and is_drawn else ("", None)
        answered = self.shown.question is not None and self.shown.question == self.asked.question(self._case)
        is_interim = getattr(self.shown.plan, "status", "interrupted") == "interrupted"
        return {
            "running": inquiry.is_searching,
            "settled": is_drawn and not inquiry.is_searching,
            "seconds": time.monotonic() - inquiry.begun,
            "words": words,
            "gap": gap,
            "answered": answered,
            "unfinished": is_drawn and (not answered or is_interim),
            "prompt": "" if self.asked.is_complete else KINDS[self.asked.kind].prompt,
        }

    def _ruled(self) -> dict[str, set[int]]:
        """The marks of the moment, and those of the site table."""
        own, buses = self.shown.plan.assumptions, self._own_numbers
        resolved = own.existing_buses, own.required_buses, own.excluded_buses
        return {
            rule: set(both) - buses(getattr(own.rules, rule)) | buses(self.asked.shared.get(rule, ()))
            for rule, both in zip(RULES, resolved, strict=True)
        }

    def _to_draw(self) -> tuple[Held, tuple[int, ...], _Pair | None]:
        compared = None
        if self._compared:
            first, second = ((name, self._pins[name]) for name in self._compared)
            compared = first, second
        return self.inquiry.held, self.asked.failed, compared

    async def _redraw(self) -> None:
        wanted, self._fault = self._to_draw(), ""
        try:
            self._publish(*await asyncio.to_thread(self._draw, *wanted))
        except InputError as error:
            self._fault = str(error)
        except Exception:
            traceback.print_exc()
            self._fault = INTERNAL_FAULT
        self._drawing, self._drawn = None, wanted
        self.changed()

    def _draw(self, held: Held, failed: tuple[int, ...], compared: _Pair | None) -> tuple[Held, dict[str, Any]]:
        """In another thread. A site table may bring other coordinates."""
        held, renamed = held.failing(self._grid, failed), self.uploads.renamed
        held = replace(held, plan=renamed(held.plan), damaged=held.damaged and renamed(held.damaged))
        view = changes.change_view(*compared, self.uploads.worded) if compared else views.plan_view(held)
        parts = {"view": view}
        if (network := held.plan.network) != self._network:
            parts["map"] = map_data(network, geometry := Geometry(network)) | {"note": geometry.note}
        return held, parts

    def _publish(self, held: Held, parts: dict[str, Any]) -> None:
        self.shown, self._network = held, held.plan.network
        self._parts |= {name: (next(self._editions), part) for name, part in parts.items()}
