"""The time limit."""

import math
import time


class Clock:
    def __init__(self, limit: float = math.inf) -> None:
        self._start = time.perf_counter()
        self._limit = limit

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def left(self) -> float:
        return self._limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.left <= 0

    def share(self, fraction: float) -> "Clock":
        """A clock for one stage, with part of the time that is left."""
        return Clock(fraction * self.left)
