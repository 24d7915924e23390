"""The conditions under which the engine computes."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path

import numpy as np
from numpy.linalg import LinAlgError
from threadpoolctl import ThreadpoolController

from pmuplace.ddf.runtime.machine import Cores
from pmuplace.errors import InputError

_ROWS_PER_THREAD = 250


@contextmanager
def engine_running() -> Iterator[None]:
    """Holds the linear algebra to one thread, and turns its last-resort failure into a plain message.

    NumPy and SciPy each bring a thread pool, and in turn they get in each other's way.
    """
    try:
        with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
            yield
    except LinAlgError:
        raise InputError(
            "The matrix is not positive definite to working precision. Check its entries and the sigmas."
        ) from None


@contextmanager
def on_several_cores(order: int, cores: Cores | None) -> Iterator[None]:
    """Widens SciPy's pool alone, for dense matrices of this order."""
    threads = order // _ROWS_PER_THREAD
    threads = min(threads, cores.spare()) if cores and threads > 1 else 1
    with _scipy_pools().limit(limits=threads) if threads > 1 else nullcontext():
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _scipy_pools() -> ThreadpoolController:
    paths = (Path(pool.filepath) for pool in _thread_pools().lib_controllers)
    return _thread_pools().select(filepath=[str(path) for path in paths if "numpy" not in "".join(path.parts[-3:-1])])
