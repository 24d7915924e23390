"""What the computer has room for."""

import time
from functools import cache

import psutil

from pmuplace.memory import free_bytes

_SHORTEST_WATCH_SECONDS = 0.1


@cache
def core_count() -> int:
    """Within this process's affinity and its container's quota."""
    import loky

    return int(loky.cpu_count())


class Cores:
    """Threads that must share their cores wait for each other, and are slower than one."""

    def __init__(self, most: int | None) -> None:
        self._most, self._mark, self._spare = most, self._reading(), 1

    def spare(self) -> int:
        """How many no other process has used lately."""
        now = self._reading()
        if (seconds := now[0] - self._mark[0]) > _SHORTEST_WATCH_SECONDS:
            self._mark, self._spare = now, int((now[1] - self._mark[1]) / seconds + 0.3)
        return max(min(self._spare, self._most or self._spare, core_count()), 1)

    @staticmethod
    def _reading() -> tuple[float, float]:
        return time.monotonic(), psutil.cpu_times().idle + time.process_time()


def has_room_for(order: float, copies: int) -> bool:
    """For this many dense square matrices, in half of what is free."""
    needed = 8 * copies * order**2
    return needed < 5e7 or needed < free_bytes() / 2
