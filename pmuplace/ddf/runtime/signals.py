"""Ctrl-C and SIGTERM: they end the search, and never cost its answer."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# A job scheduler may signal a process and then its group. Only a later signal means "give up the answer".
_INSISTING_SECONDS = 2.0


@dataclass
class _Stop:
    asked_at: float = math.inf
    may_raise: Callable[[], bool] = lambda: True  # until a search begins, there is nothing to lose

    def on_signal(self, *_: object) -> None:
        now, earlier = time.perf_counter(), self.asked_at
        self.asked_at = min(earlier, now)
        if (self.may_raise() and earlier == math.inf) or now > earlier + _INSISTING_SECONDS:
            raise KeyboardInterrupt


_stop: ContextVar[_Stop | None] = ContextVar("stop", default=None)


@contextmanager
def signals_deferred(*, from_search_on: bool = False) -> Iterator[None]:
    """Within this, a signal ends every clock and raises nothing. A program's own handlers are left alone."""
    if stop := _stop.get():
        stop.may_raise = stop.may_raise if from_search_on else bool
        yield
        return
    token, in_main_thread = _stop.set(stop := _Stop()), threading.current_thread() is threading.main_thread()
    stop.may_raise = stop.may_raise if from_search_on else bool
    kinds = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    taken = [kind for kind in kinds if signal.getsignal(kind) is signal.default_int_handler]
    try:
        for kind in taken:
            signal.signal(kind, stop.on_signal)
        yield
    finally:
        for kind in taken:
            signal.signal(kind, signal.default_int_handler)
        _stop.reset(token)


@contextmanager
def interruptible(has_answer: Callable[[], bool], *, slow_start: bool = False) -> Iterator[None]:
    """For work whose answer is valid at every moment: once it has one, a signal ends it without an exception.

    A signal waits for the first answer, unless that has a `slow_start`.
    """
    stop = _stop.get()
    assert stop, "signals must be deferred"
    try:
        stop.may_raise = lambda: slow_start or has_answer()
        yield
    except KeyboardInterrupt:
        if not has_answer():
            raise
        ask_to_stop()
    finally:
        stop.may_raise = bool


def ask_to_stop() -> None:
    if stop := _stop.get():
        stop.asked_at = min(stop.asked_at, time.perf_counter())


def stop_time() -> float:
    """By `time.perf_counter`; infinite while nobody has asked to stop."""
    return stop.asked_at if (stop := _stop.get()) else math.inf


def interrupted() -> bool:
    return stop_time() < math.inf
