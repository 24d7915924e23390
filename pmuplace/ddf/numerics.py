"""The conditions under which the engine computes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from numpy.linalg import LinAlgError
from threadpoolctl import ThreadpoolController

from pmuplace.errors import InputError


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


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
