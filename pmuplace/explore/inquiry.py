"""The search for the current question. A new question cancels it."""

import asyncio
import time
from collections.abc import Callable

from pmuplace.asking.question import Question
from pmuplace.ddf import Progress
from pmuplace.explore.keeping import Answers, beside, value_in
from pmuplace.explore.plans import Held
from pmuplace.explore.searchers import Searchers
from pmuplace.explore.searching import Job, News
from pmuplace.explore.tables import Tables


class Inquiry:
    """`held` is the last good plan, which may be that of an earlier `question`. `progress` is about it."""

    def __init__(self, searchers: Searchers, tables: Tables, start: Held, on_change: Callable[[], object]) -> None:
        self._searchers = searchers
        self._tables = tables
        self._on_change = on_change
        self.question: Question | None = None
        self.held = start
        self.error = ""
        self.progress: Progress | None = None
        self.begun = 0.0
        self._answers = Answers()
        self._search: asyncio.Task[None] | None = None

    @property
    def is_searching(self) -> bool:
        return self._search is not None

    @property
    def is_answered(self) -> bool:
        return self.held.answers(self.question)

    def ask(self, question: Question | None) -> None:
        """None only ends the search. A question whose search has once ended, if only by a stop, gets that answer."""
        self._cancel()
        self.question = question
        if not (question and (answer := self._answers.to(question))):
            self.search()
        elif answer is not self.held.plan:
            self.held = Held(question, answer)

    def search(self) -> None:
        if self.question and not self._search:
            self.error = ""
            self.progress = None
            self.begun = time.monotonic()
            self._search = asyncio.create_task(self._answer(self.question))

    def stop(self) -> None:
        """With the best plan so far, if its search has begun."""
        if self._search and not self._searchers.stop():
            self._cancel()

    def _cancel(self) -> None:
        if self._search:
            self._search.cancel()
        self.error = ""
        self._search = self.progress = None

    async def _answer(self, question: Question) -> None:
        earlier = self._answers.to(question)

        def hear(news: News) -> None:
            if not (progress := beside(news.progress, earlier) if earlier else news.progress):
                return
            self.progress = progress
            if earlier and progress.value == value_in(earlier):
                self.held = self.held if self.held.plan is earlier else Held(question, earlier)
            elif news.plan:
                self.held = Held(question, self._tables.renamed(news.plan))
            self._on_change()

        ending = await self._searchers.answer(Job(question, wants_news=True), hear)
        self._search = None
        self.error = self._tables.worded(ending.error)
        if ending.result:
            self.progress = None
            self.held = self._answers.keep(question, self._tables.renamed(ending.result))
        self._on_change()
