"""All that the page shows and the user has done. It is kept here, so that a reload loses nothing."""

import asyncio
import time
from collections.abc import Iterable, Mapping
from typing import Any

from pmuplace.asking.question import Question
from pmuplace.errors import InputError
from pmuplace.explore import views
from pmuplace.explore.asked import KINDS, RULES, TABLES, Asked, first_asked
from pmuplace.explore.curve import Curves
from pmuplace.explore.display import Display, Subject
from pmuplace.explore.downloads import FORMATS, Downloads
from pmuplace.explore.form import form_of, problems_of
from pmuplace.explore.inquiry import Inquiry
from pmuplace.explore.pins import Pins
from pmuplace.explore.plans import Held, without_search
from pmuplace.explore.searchers import Searchers
from pmuplace.explore.tables import Tables, tables_in
from pmuplace.grid.model import Grid
from pmuplace.planning.commands.what_if import Unproven
from pmuplace.report.content.errors import Estimates
from pmuplace.report.content.proofs import budget_noun
from pmuplace.report.wording import printable, short_name

_MOST_UNDONE = 500
_STATUSES = dict(zip(RULES, ("existing", "required", "excluded"), strict=True))  # in a site table


class Session:
    """Only the event loop touches it. `asked` is the one question, and all else follows from it."""

    def __init__(
        self, question: Question, grid: Grid, tables: Tables, searchers: Searchers, warnings: list[str]
    ) -> None:
        self._grid = grid
        self.tables = tables
        self.asked, more = first_asked(tables.copied_into(question), grid.bus_count)
        self.warnings = [*warnings, *more]
        self._history: list[Asked] = []
        self._outdated: dict[str, str] = {}  # the tables whose files have changed
        self._version = 0
        self._has_changed = asyncio.Event()
        self._is_closed = False
        start = Held(None, without_search(Question("place", question.subject, self.asked.shared), grid, tables))
        self.inquiry = Inquiry(searchers, tables, start, self.changed)
        self.pins = Pins(self.inquiry)
        self._curves = Curves(searchers, self.changed)
        self._display = Display(grid, tables, start, self.changed)
        self._downloads = Downloads(question.subject)

    def begin(self) -> None:
        self._take(self.asked)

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

    def enter(self, name: str, text: str) -> None:
        self.edit(self.asked.typed(name, text))

    def choose_kind(self, kind: str) -> None:
        """A kind that is new to the session starts from the plan on the map."""
        plan = self._display.shown.plan
        worst = float(f"{Estimates(plan).metered_or_prior(plan).worst:.2g}") or None
        like = {"budget": plan.substation_count or len(plan.buses) or None, "cost_limit": plan.cost, "angle_std": worst}
        self.edit(self.asked.of_kind(kind, like))

    def choose_point(self, text: str) -> None:
        self.edit(self.asked.on_curve().typed(self.asked.axis, text))

    def mark(self, bus: str, rule: str) -> None:
        self.edit(self.asked.marked(self._grid, self._bus(bus), rule))

    def fail(self, bus: str, state: str) -> None:
        self.edit(self.asked.failing(self._bus(bus), state == "failed"))

    def check_tables(self) -> None:
        tables = tables_in(self.asked.shared)
        self._outdated = {key: table.name for key, table in tables.items() if table.is_outdated()}

    async def read_tables_again(self) -> None:
        self.check_tables()
        tables = {key: await asyncio.to_thread(self.tables.read, key, path) for key, path in self._outdated.items()}
        asked = self.asked
        for key, table in tables.items():
            asked = asked.having(key, table)
        self.edit(asked)

    def pin(self) -> None:
        self._require_plan()
        self.pins.add(self.asked.failed)

    async def download(self, kind: str) -> tuple[str, bytes]:
        """The name and the content: for the second of two compared pins, or else for the question."""
        self._downloads.require_format(kind)
        pin, held = pair[1] if (pair := self.pins.pair) else ("", await self._plan(is_final=kind != "study"))
        return await asyncio.to_thread(self._downloads.file, held, kind, pin)

    async def _plan(self, is_final: bool) -> Held:
        """Waits for the question's first plan, or for the end of its search."""
        inquiry = self.inquiry
        question = self.inquiry.question
        while inquiry.is_searching and (is_final or not inquiry.is_answered):
            await self._has_changed.wait()
            if inquiry.question != question:
                raise InputError("Nothing was downloaded: the question changed before its search had ended.")
        self._require_plan()
        return inquiry.held

    def _require_plan(self) -> None:
        """Or a search for one."""
        if not (self.inquiry.is_answered or self.inquiry.is_searching):
            raise InputError(f"This question has no plan. {self._error() or self._prompt()}".strip())

    def _take(self, asked: Asked) -> None:
        """A failure alone leaves the search and its answer as they are."""
        self.asked = asked
        self.pins.compared = None
        if asked.question != self.inquiry.question:
            self.pins.close()
            self.inquiry.ask(asked.question)
        self.check_tables()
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
        """Brings all that follows from the question and its search up to date. Returns the new version."""
        inquiry = self.inquiry
        self.pins.follow()
        self._curves.follow(None if self._is_closed else self.asked, inquiry.held, inquiry.is_searching)
        self._display.show(Subject(inquiry.held, self.asked.failed, self.pins.pair))
        self._version += 1
        self._has_changed.set()
        self._has_changed = asyncio.Event()
        return self._version

    async def after(self, version: str, seconds: float) -> None:
        """Waits for any other version."""
        if version == str(self._version) and not self._is_closed:
            await asyncio.wait([waiting := asyncio.create_task(self._has_changed.wait())], timeout=seconds)
            waiting.cancel()

    def state(self, known: Mapping[str, str]) -> dict[str, Any]:
        """Without the large parts whose editions are `known` to the page."""
        asked = self.asked
        shown = self._display.shown
        unit = budget_noun(shown.plan.assumptions)
        marks = {rule: self._own_numbers(asked.shared.get(rule, ())) for rule in RULES}
        listed = marks | {"failed": set(asked.failed)}
        offered = self._offered()
        return {
            "version": self._version,
            "name": short_name(shown.plan.input),
            "model": shown.plan.assumptions.model,
            "form": form_of(asked, unit),
            "tables": {key: printable(str(asked.shared.get(key, ""))) for key in TABLES},
            "outdated": [printable(name) for name in self._outdated.values()],
            "rules": views.rule_marks({rule: marks[rule] | self._by_table(rule) for rule in RULES}),
            "failed": [str(bus) for bus in asked.failed],
            "pmus": [str(bus) for bus in shown.pmus],
            "marked": [(str(bus), what) for what, buses in listed.items() for bus in sorted(buses)],
            "canUndo": bool(self._history),
            "canPin": self.inquiry.is_answered or self.inquiry.is_searching,
            "search": self._search(),
            "error": printable(self._error()),
            "warnings": [printable(line) for line in self.warnings],
            "pins": self.pins.titles(),
            "compared": self.pins.compared,
            "curve": self._curves.data(shown if shown.answers(asked.question) else None, unit),
            "downloads": [(kind, title, kind in offered) for kind, title in FORMATS.items()],
            **self._display.parts(known),
        }

    def _search(self) -> dict[str, Any]:
        """Nothing is said of a plan that is not yet the one on the map."""
        inquiry = self.inquiry
        shown = self._display.shown
        is_drawn = self._display.is_drawn
        words, gap = views.gap_of(inquiry.progress, inquiry.held) if inquiry.progress and is_drawn else ("", None)
        answered = shown.answers(self.asked.question)
        return {
            "running": inquiry.is_searching,
            "settled": is_drawn and not inquiry.is_searching,
            "seconds": time.monotonic() - inquiry.begun,
            "words": words,
            "gap": gap,
            "answered": answered,
            "unfinished": is_drawn and (not answered or shown.is_unfinished),
            "prompt": self._prompt(),
        }

    def _error(self) -> str:
        return " ".join(self._problems().values()) or self.inquiry.error or self._display.fault

    def _prompt(self) -> str:
        if problems := self._problems():
            return f"Correct {' and '.join(map(repr, problems))}."
        return "" if self.asked.question else KINDS[self.asked.kind].prompt

    def _problems(self) -> dict[str, str]:
        return problems_of(self.asked, budget_noun(self._display.shown.plan.assumptions))

    def _by_table(self, rule: str) -> set[int]:
        statuses = self.tables.site_table(self.asked.shared.get("sites"))["status"]
        return {int(self._grid.numbers[bus]) for bus, status in statuses.items() if status == _STATUSES[rule]}

    def _offered(self) -> Iterable[str]:
        """The formats that can be downloaded, at once or when the search ends."""
        inquiry = self.inquiry
        pair = self.pins.pair
        if not pair and (inquiry.is_searching or not inquiry.is_answered):
            return FORMATS if inquiry.is_searching else ()
        return ["study"] if isinstance((pair[1][1] if pair else inquiry.held).plan, Unproven) else FORMATS
