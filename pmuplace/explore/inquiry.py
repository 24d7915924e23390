"""The search for the current question, with the curve beside it. A new question cancels both."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pmuplace.asking.question import Question
from pmuplace.ddf import Progress
from pmuplace.explore.curve import Curve
from pmuplace.explore.plans import Answer, Held
from pmuplace.explore.searchers import Searchers
from pmuplace.explore.searching import Job, News

_REMEMBERED = 20  # answers, so that undoing needs no search


class Inquiry:
    """`held` is the last good plan, which may be that of an earlier question. `progress` is about it."""

    def __init__(self, searchers: Searchers, start: Held, on_change: Callable[[], object]) -> None:
        self._searchers, self._on_change = searchers, on_change
        self.held, self.error = start, ""
        self.progress: Progress | None = None
        self.curve: Curve | None = None
        self.begun = 0.0
        self._answers: dict[str, Answer] = {}
        self._search: asyncio.Task[None] | None = None
        self._filling: asyncio.Task[None] | None = None
        self._key = self._curve_key = ""
        self._filled_around = -1.0

    @property
    def is_searching(self) -> bool:
        return self._search is not None

    def curve_data(self) -> dict[str, Any] | None:
        return self.curve.data(self.held, self._filling is not None) if self.curve else None

    def ask(self, question: Question | None) -> None:
        """None only ends the search. The question that is being searched goes on."""
        if self._search and question and _key_of(question) == self._key:
            return
        for task in filter(None, (self._search, self._filling)):
            task.cancel()
        self.error, self.begun = "", time.monotonic()
        self._search = self._filling = self.progress = None
        if question:
            self._key = _key_of(question)
            if self._key in self._answers:
                self._hold(Held(question, self._answers[self._key]))
            else:
                self._search = asyncio.create_task(self._answer(question))

    def stop(self) -> None:
        """With the best plan so far, if its search has begun."""
        if self._search and not self._searchers.stop():
            self.ask(None)

    async def _answer(self, question: Question) -> None:
        def hear(news: News) -> None:
            self.progress = news.progress
            if news.plan:
                self._hold(Held(question, news.plan))
            self._on_change()

        ending = await self._searchers.answer(Job(question, wants_news=True), hear)
        self._search, self.error = None, ending.error
        if ending.result:
            self.progress = None
            self._hold(Held(question, ending.result))
            if ending.result.status != "interrupted":
                self._answers = dict([*self._answers.items(), (self._key, ending.result)][-_REMEMBERED:])
        self._on_change()

    def _hold(self, held: Held) -> None:
        assert held.question
        self.held, curve = held, Curve.beside(held.question)
        if self.curve is None or _key_of(curve.question) + curve.axis != self._curve_key:
            self.curve, self._curve_key = curve, _key_of(curve.question) + curve.axis
        # The count for a target falls while it is searched. The curve follows it only at the end.
        around = self.curve.amount_of(held)
        if self._filling and not self._search and around != self._filled_around:
            self._filling.cancel()
            self._filling = None
        if not self._filling:
            self._filled_around = around
            self._filling = asyncio.create_task(self.curve.fill(self._searchers, around, self._on_change))


def _key_of(question: Question) -> str:
    """A table on the disk may be edited between two questions."""
    stamps = []
    for path in question.inputs[1:]:
        with suppress(OSError):
            stamps.append(((status := Path(str(path)).stat()).st_size, status.st_mtime_ns))
    return repr((replace(question, given=dict(sorted(question.given.items()))), stamps))
