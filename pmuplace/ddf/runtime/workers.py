"""Other processes that take tasks: on this computer's cores, or on a Dask cluster."""

import importlib
import os
import pickle
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, Protocol

import psutil

from pmuplace.ddf.options import Options
from pmuplace.ddf.runtime.machine import core_count
from pmuplace.ddf.runtime.mailboxes import FolderMailbox, Mailbox, SchedulerMailbox
from pmuplace.errors import InputError, import_fault
from pmuplace.logs import Log
from pmuplace.memory import free_bytes
from pmuplace.versions import installed_version

_log = Log(__name__)
_BYTES_PER_WORKER = 1e9
_PRELOADED = "pmuplace.ddf.solver"  # so that a worker which answers is ready for its tasks
_CONNECTING_SECONDS, _COUNTING_SECONDS = 10, 1.0
_stop: Any = None  # in a local worker, its pool's event


class WorkerPool(Protocol):
    """`stop_asked` can be sent along with a task. It becomes true there after `ask_to_stop`."""

    stop_asked: Callable[[], bool]

    @property
    def mailbox(self) -> Mailbox: ...

    def start(self) -> int:
        """How many workers there will be. They start in the background."""

    @property
    def size(self) -> int:
        """How many are at hand now."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def ask_to_stop(self) -> None: ...

    def close(self) -> None: ...


@contextmanager
def pool_for(options: Options) -> Iterator[WorkerPool]:
    pool: WorkerPool = (
        ClusterPool(options.scheduler, options.workers) if options.scheduler else LocalPool(options.workers)
    )
    try:
        yield pool
    finally:
        pool.close()


class LocalPool:
    """loky starts fresh processes without running the user's script again, as the standard library would."""

    def __init__(self, most: int | None) -> None:
        self.stop_asked: Callable[[], bool] = _local_stop_asked
        self._most, self._count = most, 0
        self._pool: Any = None
        self._event: Any = None
        self._greetings: list[Future[Any]] = []

    @cached_property
    def mailbox(self) -> FolderMailbox:
        return FolderMailbox()

    def start(self) -> int:
        if self._most != 1 and self._pool is None:
            import loky

            self._most = min(self._most or core_count(), max(int(free_bytes() / _BYTES_PER_WORKER), 1))
            # Where processes cannot be started, the search goes on in this one.
            with suppress(OSError, AssertionError, NotImplementedError):
                if self._most > 1:
                    self._event = loky.backend.get_context().Event()
                    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
                    self._pool = loky.ProcessPoolExecutor(
                        self._most,
                        initializer=_prepare,
                        initargs=(self._event, os.getpid(), psutil.Process().create_time()),
                        env=one_thread,
                    )
                    self._greetings = [self._pool.submit(int) for _ in range(self._most)]
                    self._count = self._most
            self._most = self._count or 1
            _log.note("Worker processes started: %d (the cores, the memory and the options limit them)", self._count)
        return self._count

    @property
    def size(self) -> int:
        return self._count if any(greeting.done() for greeting in self._greetings) else 0

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._pool.submit(function, *arguments)
        except RuntimeError as error:  # a worker was killed, which ends the whole pool
            self._count = 0
            (failed := Future[Any]()).set_exception(error)
            return failed

    def ask_to_stop(self) -> None:
        if self._event:
            self._event.set()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        if "mailbox" in vars(self):
            self.mailbox.close()


def _prepare(stop: Any, parent: int, parent_started: float) -> None:
    global _stop
    _stop = stop
    # The parent decides what a signal to the whole group means.
    for kind in (signal.SIGINT, signal.SIGTERM):
        signal.signal(kind, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent, parent_started), daemon=True).start()
    importlib.import_module(_PRELOADED)


def _end_with(parent: int, started: float) -> None:
    """Windows keeps a dead parent's number in `getppid`, and may give it to another process."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while abs(process.create_time() - started) < 2 and process.is_running() and not _is_zombie(process):
            time.sleep(0.3)
    os._exit(0)


def _is_zombie(process: psutil.Process) -> bool:
    try:
        return bool(process.status() == psutil.STATUS_ZOMBIE)
    except psutil.AccessDenied:
        return False


def _local_stop_asked() -> bool:
    return bool(_stop and _stop.is_set())


class ClusterPool:
    def __init__(self, address: str, most: int | None) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(f"A scheduler needs {import_fault(error, 'distributed', 'cluster')}") from None
        try:
            self._client = distributed.Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
        self._most, self._pool = most, self._client.get_executor(pure=False)
        self._event = distributed.Event(f"pmuplace-{uuid.uuid4().hex}", client=self._client)
        self.stop_asked: Callable[[], bool] = self._event.is_set
        self.mailbox = SchedulerMailbox(self._client)
        self._count, self._counted = 0, -_COUNTING_SECONDS
        try:
            if set(self._client.run(_fingerprint).values()) - {_fingerprint()}:
                raise ImportError("it differs from this one")
        except Exception as error:  # whatever a worker raised
            self.close()
            raise InputError(f"The workers at {address} need this same version of pmuplace ({error}).") from None

    def start(self) -> int:
        return self.size

    @property
    def size(self) -> int:
        if time.monotonic() > self._counted + _COUNTING_SECONDS:
            self._counted, self._count = time.monotonic(), 0
            with suppress(Exception):  # the scheduler has gone, and the search goes on here
                self._count = sum(self._client.nthreads().values()) if self._client.status == "running" else 0
        return min(self._count, self._most or self._count)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # As one piece, which Dask does not search for tasks of its own.
                return self._pool.submit(_unpacked_call, function, pickle.dumps(arguments))
        except Exception as error:
            (failed := Future[Any]()).set_exception(error)
            return failed

    def ask_to_stop(self) -> None:
        with suppress(Exception):
            self._event.set()

    def close(self) -> None:
        if self._client.status == "running":
            self.mailbox.close()
        self._client.close()


def _unpacked_call(function: Callable[..., Any], packed: bytes) -> Any:
    return function(*pickle.loads(packed))


def _fingerprint() -> str:
    return installed_version("pmuplace")
