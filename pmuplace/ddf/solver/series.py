"""Several instances on one kernel under one time limit, from the smallest budget up."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from pmuplace.ddf.constraints.side_constraints import NothingAllowedError
from pmuplace.ddf.options import Options
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.runtime.clock import Clock, time_limit
from pmuplace.ddf.runtime.signals import ask_to_stop, interrupted, signals_deferred
from pmuplace.ddf.runtime.workers import WorkerPool, pool_for
from pmuplace.ddf.solution import Progress, Solution, rebounded
from pmuplace.ddf.solver.driver import answer, answer_at_once, checkpoint_for, ending_of
from pmuplace.ddf.tree import parallel
from pmuplace.ddf.tree.snapshots import Snapshot
from pmuplace.logs import Log

_log = Log(__name__)
_Answer: TypeAlias = tuple[Solution, Snapshot]
# A root that was cut short starts its last bound afresh, and needs clearly more time to get further.
_WORTH_RETRYING = 1.5
_LARGE_ROWS = 1000  # from here on, the workers are worth waiting for
_STOPPING_SECONDS = 0.2


class UnanswerableError(NothingAllowedError):
    def __init__(self, place: int) -> None:
        super().__init__(f"No selection satisfies the constraints of instance {place + 1}.")
        self.place = place


def solve_series(
    instances: Sequence[Instance], options: Options, progress: Callable[[Progress], None] | None
) -> list[Solution]:
    """Each gets an equal share of the time that is left. What the easy ones leave goes to the unfinished ones."""
    with signals_deferred(), pool_for(options) as pool:
        return _Series(instances, options, progress, pool).solve()


class _Series:
    def __init__(
        self,
        instances: Sequence[Instance],
        options: Options,
        progress: Callable[[Progress], None] | None,
        pool: WorkerPool,
    ) -> None:
        self._instances, self._options, self._progress, self._pool = instances, options, progress, pool
        self._checkpoint = checkpoint_for(instances, options)
        self._clock = Clock(options.time_limit)
        self._saved: list[Snapshot | None] = (
            list(self._checkpoint.saved) if self._checkpoint else [None] * len(instances)
        )
        self._found: dict[int, Solution] = {}
        self._lent: dict[Future[_Answer], int] = {}

    def solve(self) -> list[Solution]:
        places, found = range(len(self._instances)), self._found
        with time_limit(self._clock.left):
            self._work(dict.fromkeys(places, 1.0))
            needs = {place: s.gap / max(abs(s.value), 1e-9) for place, s in found.items() if s.status == "time_limit"}
            self._work(dict(sorted(needs.items(), key=lambda entry: -entry[1])))
            for place in places:
                if place not in found or (place and found[place].value < found[place - 1].value):
                    self._at_once(place)
        return [found[place] for place in places]

    def _work(self, shares: dict[int, float]) -> None:
        try:
            while (shares or self._lent) and not self._clock.expired:
                workers = self._workers() if len(shares) + len(self._lent) > 1 else 0
                if shares and len(self._lent) < max(workers, 1):
                    place = next(iter(shares))
                    seconds = self._clock.left * min(1, max(workers, 1) * shares[place] / sum(shares.values()))
                    self._begin(place, max(seconds, 0), bool(workers))
                    del shares[place]
                else:
                    self._collect(0.1)
        except KeyboardInterrupt:  # from the caller's `progress`
            ask_to_stop()
        if self._lent:
            self._pool.ask_to_stop()
            waiting = Clock(overtime=max(_STOPPING_SECONDS, 0.05 * self._options.time_limit * (not interrupted())))
            while self._lent and not waiting.expired:
                self._collect(0.05)
            for place in self._lent.values():
                self._saved[place] = self._pool.mailbox.get(place) or self._saved[place]
                self._at_once(place)
            self._lent.clear()

    def _workers(self) -> int:
        """None with a checkpoint: only a search in this process can be saved as it goes."""
        if self._checkpoint or self._options.time_limit < 2 * parallel.ALONE_SECONDS:
            return 0
        if self._instances[0].kernel.blocks.row_count >= _LARGE_ROWS and not self._found:
            parallel.await_workers(self._pool, self._clock)
        elif self._clock.elapsed > parallel.ALONE_SECONDS:
            self._pool.start()
        return self._pool.size

    def _begin(self, place: int, seconds: float, elsewhere: bool) -> None:
        if place in self._found:
            if (needed := _WORTH_RETRYING * self._found[place].seconds) > self._clock.left:
                return
            seconds = max(seconds, needed)
        if elsewhere:
            _log.always("Plan %d goes to a worker, for at most %.1f s", place + 1, seconds)
            task = self._instance(place), replace(self._options, time_limit=seconds), self._saved[place]
            post = partial(self._pool.mailbox.put, place)
            self._lent[self._pool.submit(_answer_alone, *task, self._pool.stop_asked, post)] = place
        else:
            self._here(place, seconds)

    def _instance(self, place: int) -> Instance:
        """With the answer to the nearest smaller one as its start."""
        below = [self._found[earlier].selected for earlier in range(place) if earlier in self._found]
        return replace(self._instances[place], start=np.array(below[-1], int)) if below else self._instances[place]

    def _here(self, place: int, seconds: float) -> None:
        options = replace(self._options, time_limit=seconds, checkpoint=None)
        save = partial(self._checkpoint.save, place) if self._checkpoint else None
        with _naming(place):
            answered = answer(self._instance(place), options, self._pool, self._progress, self._saved[place], save)
        self._note(place, *answered)

    def _at_once(self, place: int) -> None:
        _log.note("Plan %d is filled up and bounded without a search", place + 1)
        with _naming(place):
            solution = answer_at_once(self._instance(place), self._options, self._saved[place])
        self._note(place, solution, self._saved[place])

    @_log.phase("Waiting for the workers' searches", quiet=True)
    def _collect(self, seconds: float) -> None:
        for future in wait(self._lent, seconds, FIRST_COMPLETED).done or [f for f in self._lent if not self._pool.size]:
            place = self._lent.pop(future)
            if future.cancel() or future.exception():
                _log.note("Plan %d did not come back from its worker, and is searched here", place + 1)
                # The worker is lost, or the instance is at fault. Here it is answered, or says why not.
                self._here(place, max(self._clock.left, 0) / len(self._instances))
            else:
                self._note(place, *future.result())
                if self._progress:
                    self._progress(
                        Progress(**{name: getattr(self._found[place], name) for name in Progress.__annotations__})
                    )

    def _note(self, place: int, solution: Solution, saved: Snapshot | None) -> None:
        if solution.status == "interrupted" and self._clock.expired and not interrupted():
            solution = replace(solution, status="time_limit")  # a worker was asked to stop
        _log.always("Plan %d of %d: %s", place + 1, len(self._instances), ending_of(solution))
        self._found[place] = _merged(self._found[place], solution) if place in self._found else solution
        self._saved[place] = saved if self._options.method == "exact" else None


@contextmanager
def _naming(place: int) -> Iterator[None]:
    try:
        yield
    except NothingAllowedError:
        raise UnanswerableError(place) from None


def _answer_alone(
    instance: Instance,
    options: Options,
    saved: Snapshot | None,
    stop_asked: Callable[[], bool],
    post: Callable[[Snapshot], None],
) -> _Answer:
    def watch(_: Progress) -> None:
        if stop_asked():
            raise KeyboardInterrupt

    return answer(instance, options, None, watch, saved, post)


def _merged(earlier: Solution, later: Solution) -> Solution:
    best = max(earlier, later, key=lambda solution: solution.value)
    tightest = min(later, earlier, key=lambda solution: solution.upper_bound)
    otherwise = "interrupted" if later.status == "interrupted" else tightest.status
    merged = replace(tightest, selected=best.selected, value=best.value, seconds=earlier.seconds + later.seconds)
    return rebounded(replace(merged, nodes=max(earlier.nodes, later.nodes)), tightest.upper_bound, otherwise)
