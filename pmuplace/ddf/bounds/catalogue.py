"""Every bound by its name, and where it applies."""

from dataclasses import dataclass

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds import classic
from pmuplace.ddf.bounds.augmented import AugmentedBound
from pmuplace.ddf.bounds.grouped.descent import GroupedBound
from pmuplace.ddf.bounds.relaxation import Goal, Memory, Relaxation, Relaxed
from pmuplace.ddf.bounds.scaled import scaled_bound
from pmuplace.ddf.kernel import DENSE_ROWS, DenseKernel, Kernel
from pmuplace.ddf.region import Region
from pmuplace.errors import InputError

_SINGLE_ROWS_ONLY = ("fact", "fact-complement", "aug-fact", "aug-fact-complement")
ANY_SIZE = ("hadamard", "fact", "aug-fact", "block-scaled")


@dataclass(frozen=True)
class Complement:
    """Bounds the choice of what to leave out, on K⁻¹: det K[S, S] = det K · det K⁻¹[rest, rest]."""

    inner: Relaxation

    def __call__(self, kernel: Kernel, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
        assert isinstance(kernel, DenseKernel)
        offset, inverse = kernel.inverse
        # Scales found for K mean nothing for its inverse, so no memory goes in or out.
        return self.inner(inverse, region.flipped(len(point)), 1 - point, None, goal.lowered(offset)).flipped(offset)


def factorization_name(kernel: Kernel) -> str:
    """The bound that needs only the support's rows, and so works at any size."""
    return "aug-fact" if kernel.blocks.single else "block-scaled"


def grouped_for(kernel: Kernel, *, wide: bool) -> Relaxation:
    """Widths at which the tables cost about as much as the metric (narrow), or several times more."""
    narrow, widest = (8, 11) if kernel.blocks.single else (6, 8)
    return GroupedBound(widest if wide else narrow)


def obstacle(name: str, kernel: Kernel) -> str | None:
    """Why a bound does not apply, if it does not."""
    if name in _SINGLE_ROWS_ONLY and not kernel.blocks.single:
        return "needs candidates of one row each, as in the dc model"
    if name not in ANY_SIZE and not isinstance(kernel, DenseKernel):
        return f"needs a dense kernel, of at most {DENSE_ROWS:,} rows"
    return None


def relaxation_named(name: str, kernel: Kernel, shift: float = 1.0) -> Relaxation:
    if cause := obstacle(name, kernel):
        raise InputError(f"The {name} bound {cause}. Choose another, or leave the choice to the search.")
    relaxations: dict[str, Relaxation] = {
        "hadamard": classic.hadamard_bound,
        "spectral": classic.spectral_bound,
        "natural": classic.natural_bound,
        "natural-complement": classic.natural_complement_bound,
        "fact": AugmentedBound(0.0),
        "fact-complement": Complement(AugmentedBound(0.0)),
        "aug-fact": AugmentedBound(shift),
        "aug-fact-complement": Complement(AugmentedBound(shift)),
        "block-scaled": scaled_bound,
        "block-scaled-complement": Complement(scaled_bound),
        "linx": classic.linx_bound,
        "grouped": grouped_for(kernel, wide=False),
    }
    return relaxations[name]
