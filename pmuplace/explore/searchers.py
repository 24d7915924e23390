"""The processes that search. The page stays quick beside them, and outlives one that is killed."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from loky.backend import get_context

from pmuplace.explore.searching import CANCEL, STOP, Ending, Job, News, serve
from pmuplace.grid.model import Grid

KILLED = "The search was ended from outside, perhaps for lack of memory. Ask again."
_COUNT = 2  # one for the question, and one for the curve or the next question
_PATIENCE_SECONDS = 5.0  # for a cancelled search, after which its process is replaced
_PARTING_SECONDS = 1.5


class _Searcher:
    def __init__(self) -> None:
        self._connection, far_end = get_context().Pipe()
        self.process = get_context().Process(target=serve, args=(far_end,))
        self.process.start()
        far_end.close()
        self._sender = ThreadPoolExecutor(1)
        self._receiver = ThreadPoolExecutor(1)

    def send(self, message: object) -> None:
        """In order, and without waiting for the process to read it."""
        self._sender.submit(self._connection.send, message)

    async def receive(self) -> News | Ending:
        try:
            return await asyncio.wrap_future(self._receiver.submit(self._connection.recv))
        except (EOFError, OSError):
            self.close()
            return Ending(error=KILLED)

    def close(self, patience: float = 0.0) -> None:
        self.process.join(patience)
        self.process.terminate()
        self.process.join()


class Searchers:
    """They start at once, so that their imports overlap the loading of the grid."""

    def __init__(self) -> None:
        self._all = [_Searcher() for _ in range(_COUNT)]
        self._free = asyncio.Queue[int]()
        self._telling: _Searcher | None = None
        self._tasks: set[asyncio.Task[Ending]] = set()

    def hand_out(self, grid: Grid) -> None:
        self._grid = grid
        for place, searcher in enumerate(self._all):
            searcher.send(grid)
            self._free.put_nowait(place)

    async def answer(self, job: Job, on_news: Callable[[News], None] = lambda _: None) -> Ending:
        """Cancelling this cancels the search."""
        place = await self._free.get()
        if not self._all[place].process.is_alive():
            self._all[place] = _Searcher()
            self._all[place].send(self._grid)
        searcher = self._all[place]
        listeners = [on_news]
        searcher.send(job)
        self._telling = searcher if job.wants_news else self._telling
        self._tasks.add(task := asyncio.create_task(self._hear_out(place, listeners)))
        task.add_done_callback(self._tasks.discard)
        try:
            return await asyncio.shield(task)
        except asyncio.CancelledError:
            listeners.clear()
            self._telling = None if self._telling is searcher else self._telling
            if not task.done():
                searcher.send(CANCEL)
                replacing = asyncio.get_running_loop().call_later(_PATIENCE_SECONDS, searcher.close)
                task.add_done_callback(lambda _: replacing.cancel())
            raise

    def stop(self) -> bool:
        """Ends the search that sends news, with its best plan so far. False if none has begun."""
        if self._telling:
            self._telling.send(STOP)
        return self._telling is not None

    def close(self) -> None:
        for searcher in self._all:
            searcher.send(None)
        for searcher in self._all:
            searcher.close(_PARTING_SECONDS)

    async def _hear_out(self, place: int, listeners: list[Callable[[News], None]]) -> Ending:
        try:
            while isinstance(message := await self._all[place].receive(), News):
                for listener in listeners:
                    listener(message)
            return message
        finally:
            self._telling = None if self._telling is self._all[place] else self._telling
            self._free.put_nowait(place)
