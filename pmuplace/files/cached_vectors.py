"""Complex vectors that are slow to compute, kept in the cache under a digest of all that decides them."""

import hashlib
import platform
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from pmuplace.arrays import Complexes
from pmuplace.files.cache_folder import read_entry, write_entry
from pmuplace.logs import Log
from pmuplace.versions import installed_version

_log = Log(__name__)
_Computed = TypeVar("_Computed", bound=Complexes | None)


class CachedVectors:
    """One kind of them. `sources` and `packages` hold the code that computes it, beside NumPy and SciPy."""

    def __init__(self, kind: str, sources: Iterable[str], packages: Iterable[str] = ()) -> None:
        self._kind, self._packages = kind, ("pmuplace", "numpy", "scipy", *packages)
        # Read at once, as an upgrade may replace the files under a running program.
        try:
            self._code = [hashlib.sha256(Path(source).read_bytes()).hexdigest() for source in (__file__, *sources)]
        except OSError:
            self._code = []

    def get(
        self,
        inputs: Iterable[ArrayLike],
        length: int,
        compute: Callable[[], _Computed],
        is_sound: Callable[[Complexes], bool],
    ) -> Complexes | _Computed:
        """What `compute` gives, bit for bit. Only a finite vector that `is_sound` is kept, or taken from the cache."""

        def passes(vector: Complexes) -> bool:
            with np.errstate(all="ignore"):
                return bool(self._code and np.isfinite(vector).all() and is_sound(vector))

        name = self._name(inputs)
        content = read_entry(name, length * np.dtype(complex).itemsize)
        if content and passes(kept := np.frombuffer(content, complex).copy()):
            _log.note("Found in the cache: %s", self._kind)
            return kept
        _log.note("Not in the cache: %s", self._kind)
        # The last bits depend on the number of threads, which differs between commands.
        with _thread_pools().limit(limits=1):
            computed = compute()
        if computed is not None and passes(computed):
            write_entry(name, computed.tobytes())
        return computed

    def _name(self, inputs: Iterable[ArrayLike]) -> str:
        versions = [installed_version(package) for package in self._packages]
        digest = hashlib.sha256(repr((self._code, versions, _arithmetic())).encode())
        for array in map(np.asarray, inputs):
            digest.update(repr((array.dtype.str, array.shape)).encode() + array.tobytes())
        return f"{self._kind}-{digest.hexdigest()}"


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _arithmetic() -> str:
    """Computers that share a home folder may round differently."""
    instructions = np.show_config("dicts").get("SIMD Extensions")
    kernels = {str(pool.get("architecture")) for pool in _thread_pools().select(user_api="blas").info()}
    return repr((platform.system(), platform.machine(), instructions, sorted(kernels)))
