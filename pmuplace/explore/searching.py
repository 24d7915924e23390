"""A searcher's own process. It holds the grid, answers one question at a time, and tells of each better plan."""

import contextvars
import os
import signal
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Any

import numpy as np

from pmuplace.asking.question import Question
from pmuplace.ddf import Options, Progress
from pmuplace.ddf.runtime import ask_to_stop, signals_deferred
from pmuplace.ddf.solver import Underway
from pmuplace.errors import NO_MEMORY, InputError, SolverError
from pmuplace.grid.model import Grid
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.commands.what_if import Unproven, unproven
from pmuplace.planning.model.study import Study

STOP = "stop"  # still wants the best plan so far
CANCEL = "cancel"
INTERNAL_FAULT = "pmuplace has met an internal fault. The terminal shows where."
_DRAFTING_SHARE = 0.1  # of the time, for working out interim plans
_LEAST_PAUSE = 0.3  # seconds between them
_PARTING_SECONDS = 1.0
_NICENESS = 5  # the page and its server go first


@dataclass(frozen=True)
class Job:
    question: Question
    wants_news: bool


@dataclass(frozen=True)
class News:
    """`progress` is about the last `plan` that was sent."""

    progress: Progress
    plan: Unproven | None


@dataclass(frozen=True)
class Ending:
    result: Any = None
    error: str = ""


class _CancelledError(Exception):
    pass


def serve(connection: Any) -> None:
    """Receives the grid, and then jobs. A word after a job is about that job, and None ends the process."""
    # The server decides what Ctrl-C means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    for command in ("place", "meet", "observe"):
        COMMANDS[command].function  # noqa: B018 (imported while the grid loads)
    with suppress(EOFError, OSError):
        if (grid := connection.recv()) is None:
            return
        searches = SimpleQueue[_Search | None]()
        threading.Thread(target=_listen, args=(connection, searches), daemon=True).start()
        while search := searches.get():
            connection.send(search.run(grid))


def _listen(connection: Any, searches: "SimpleQueue[_Search | None]") -> None:
    search = None
    with suppress(EOFError, OSError):
        while message := connection.recv():
            if isinstance(message, Job):
                searches.put(search := _Search(message, connection))
            elif search:
                search.end(message)
    searches.put(None)
    if search:
        search.end(CANCEL)
    time.sleep(_PARTING_SECONDS)
    os._exit(0)


class _Search:
    """The `progress` of a planning function."""

    def __init__(self, job: Job, connection: Any) -> None:
        self._job = job
        self._connection = connection
        self._context: contextvars.Context | None = None
        self._words: set[str] = set()
        self._drafted: Underway | None = None
        self._next_draft = 0.0

    def run(self, grid: Grid) -> Ending:
        try:
            with signals_deferred(from_search_on=True):
                self._context = contextvars.copy_context()
                if self._words:
                    ask_to_stop()
                self._check()
                return Ending(replace(self._job.question, subject=grid).answer(progress=self))
        except _CancelledError:
            return Ending()
        except (InputError, SolverError) as error:
            return Ending(error=str(error))
        except MemoryError:
            return Ending(error=NO_MEMORY)
        except BrokenPipeError:  # the server has gone
            raise
        except Exception:
            traceback.print_exc()
            return Ending(error=INTERNAL_FAULT)

    def end(self, word: str) -> None:
        """From another thread."""
        self._words.add(word)
        if self._context:
            self._context.run(ask_to_stop)

    def loaded(self, study: Study) -> None:
        self._study = study
        self._check()

    def __call__(self, now: Progress) -> None:
        self._check()
        if not (self._job.wants_news and isinstance(now, Underway)):
            return
        plan = None
        begun = time.perf_counter()
        if begun >= self._next_draft and (self._drafted is None or now.selected != self._drafted.selected):
            with suppress(InputError):
                plan = unproven(self._study, np.array(now.selected, int), Options())
                self._drafted = now
            self._next_draft = begun + max((time.perf_counter() - begun) / _DRAFTING_SHARE, _LEAST_PAUSE)
        if self._drafted:
            self._connection.send(News(replace(now, value=self._drafted.value, selected=()), plan))

    def _check(self) -> None:
        if CANCEL in self._words:
            raise _CancelledError
