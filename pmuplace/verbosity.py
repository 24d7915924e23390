"""`--verbose`: the log on standard error, from this process and from those that answer its questions."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

# For processes that are started later: when the log began.
_BEGUN_VARIABLE = "_PMUPLACE_LOG_BEGUN"


class _Lines(logging.Handler):
    def __init__(self, write: Callable[[str], None], begun: float, label: str = "") -> None:
        super().__init__()
        self._write = write
        self._begun = begun
        self._label = label

    def emit(self, record: logging.LogRecord) -> None:
        try:
            # A file's name must not move the cursor, or pass for a line of the log.
            text = "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in record.getMessage())
            self._write(f"[{record.created - self._begun:7.2f} s{self._label}] {text}")
        except Exception:  # a closed pipe must not cost the answer
            self.handleError(record)


def _print(line: str) -> None:
    print(f"{line}\n", end="", file=sys.stderr, flush=True)  # in one piece, as other processes write too


@contextmanager
def _handled_by(handler: _Lines) -> Iterator[None]:
    logger = logging.getLogger("pmuplace")
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)


def log_shown(write: Callable[[str], None]) -> AbstractContextManager[None]:
    return _handled_by(_Lines(write, time.time()))


@contextmanager
def log_shown_and_passed_on() -> Iterator[None]:
    """Processes that are started meanwhile show theirs within `log_of_child_shown`."""
    begun = time.time()
    os.environ[_BEGUN_VARIABLE] = repr(begun)
    try:
        with _handled_by(_Lines(_print, begun)):
            yield
    finally:
        del os.environ[_BEGUN_VARIABLE]


def log_of_child_shown() -> AbstractContextManager[None]:
    if _BEGUN_VARIABLE not in os.environ or logging.getLogger("pmuplace").handlers:
        return nullcontext()
    return _handled_by(_Lines(_print, float(os.environ[_BEGUN_VARIABLE]), f", process {os.getpid()}"))
