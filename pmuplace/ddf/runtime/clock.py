"""The time limit. A stage's clock also ends with the whole search's, and at a stop signal."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

import numpy as np

from pmuplace.ddf.runtime.signals import signals_deferred, stop_time

_GRACE_SECONDS = 1.0
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def time_limit(seconds: float) -> Iterator["Clock"]:
    """For a whole search. Within another one, that one's deadline stays in force."""
    outer = _deadline.get()
    token = _deadline.set(outer if outer < math.inf else time.perf_counter() + seconds)
    try:
        with signals_deferred():
            yield Clock(seconds)
    finally:
        _deadline.reset(token)


class Clock:
    """`overtime` is how long it may run past the deadline or a signal, for work without which there is no answer."""

    def __init__(self, limit: float = math.inf, overtime: float = 0.0) -> None:
        self._start = time.perf_counter()
        self._limit, self.overtime = limit, overtime
        self._last_step = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def left(self) -> float:
        return min(self._start + self._limit, min(_deadline.get(), stop_time()) + self.overtime) - time.perf_counter()

    @property
    def expired(self) -> bool:
        return self.left <= 0

    def step_begins(self) -> None:
        self._last_step = self.elapsed

    def step_taken(self) -> None:
        """Ends the time now if another step like the last would run well past the limit."""
        now = self.elapsed
        if now - self._last_step > self.left + _GRACE_SECONDS:
            self._limit = min(self._limit, now)
        self._last_step = now

    def end(self) -> None:
        """For when no further step fits in the time that is left."""
        self._limit = min(self._limit, self.elapsed)

    def allows(self, seconds: float) -> bool:
        """Whether work that cannot be interrupted is likely to end in time."""
        return seconds < self.left + _GRACE_SECONDS / 2

    def affords(self, operations: float) -> bool:
        return operations < 1e9 or self.allows(seconds_for(operations))

    def share(self, fraction: float) -> "Clock":
        """A clock for one stage, with part of the time that is left."""
        return Clock(fraction * self.left, self.overtime)


def seconds_for(operations: float) -> float:
    """Of dense arithmetic."""
    return operations / _operations_per_second()


@cache
def _operations_per_second() -> float:
    """Half of what a matrix product reaches here."""
    matrix, fastest = np.ones((300, 300)), math.inf
    for _ in range(3):
        start = time.perf_counter()
        np.matmul(matrix, matrix)
        fastest = min(fastest, time.perf_counter() - start)
    return 300**3 / max(fastest, 1e-6)
