"""Every bound by its name, and where it applies."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds import classic
from pmuplace.ddf.bounds.augmented import AugmentedBound
from pmuplace.ddf.bounds.clustered import ClusteredBound
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.bounds.scaled import scaled_bound
from pmuplace.ddf.options import CUSTOM_BOUNDS
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel, Kernel
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxation, Relaxed
from pmuplace.ddf.problem.singular_kernel import SingularKernel
from pmuplace.ddf.problem.sparse_kernel import SparseKernel, SparseSource
from pmuplace.ddf.runtime.clock import seconds_for
from pmuplace.errors import InputError

_SINGLE_ROWS_ONLY = ("fact", "fact-complement", "aug-fact", "aug-fact-complement")
ANY_SIZE = ("hadamard", "fact", "aug-fact", "block-scaled", "clustered", "grouped")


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


def family(name: str) -> str:
    """The name that users know. The search also has wider forms of some."""
    return name.removesuffix("-wide").removesuffix("-widest")


def sparse_form(kernel: Kernel) -> SparseKernel | SparseSource | None:
    """What the grouped bound works on in place of a dense matrix, if anything."""
    form = kernel.source if isinstance(kernel, DenseKernel) else kernel
    return form if isinstance(form, SparseKernel | SparseSource) else None


def challengers(kernel: Kernel, budget: int, current: str) -> list[str]:
    """The bounds that may beat the current one, in the order to try them."""
    plain, grouped = factorization_name(kernel), ["grouped", "grouped-wide"]
    if sparse_form(kernel):
        return [*grouped, "grouped-widest", *["clustered-wide", plain] * (family(current) == "clustered")]
    sides = [plain, *[f"{plain}-complement"] * (2 * budget > kernel.blocks.count and family(current) != "clustered")]
    return [*(sides if family(current) != "grouped" else []), *grouped]


def cost(name: str, kernel: Kernel, selected_rows: int) -> tuple[float, float]:
    """The seconds of a useful run, and the order of its dense matrices."""
    order = kernel.blocks.row_count
    if family(name) == "clustered" and not isinstance(kernel, DenseKernel):
        return (6 if name == "clustered" else 12) * kernel.seconds_to_condition, 0
    if family(name) == "grouped" and (form := sparse_form(kernel)):
        tables = {"grouped": 1, "grouped-wide": 4, "grouped-widest": 16}[name] * 2e5 * order
        return seconds_for(12 * (form.paired_operations + tables)), np.sqrt(tables / 500)
    if family(name) == "grouped" or name.endswith("-complement"):
        return seconds_for((50 if family(name) == "grouped" else 10) * order**3), order
    if family(name) not in ANY_SIZE:
        return seconds_for((2 if name == "spectral" else 8) * order**3), order
    # The support grows beyond the selection.
    support = min(1.5 * selected_rows, order)
    solves = kernel.seconds_to_solve(int(3 * support)) if isinstance(kernel, SparseKernel) else 0
    return seconds_for(8 * support**3) + solves, support


def obstacle(name: str, kernel: Kernel) -> str | None:
    """Why a bound does not apply, if it does not."""
    if name in CUSTOM_BOUNDS:
        return "belongs to design or partitioning"
    if name in _SINGLE_ROWS_ONLY and not kernel.blocks.single:
        return "needs candidates of one row each, as in the dc model"
    if isinstance(kernel, SingularKernel) and (name == "natural" or name.endswith("-complement")):
        return f"needs an invertible matrix, and this one has rank {kernel.rank}"
    if family(name) not in ANY_SIZE and not isinstance(kernel, DenseKernel):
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
        "clustered": ClusteredBound(wide=False),
        "clustered-wide": ClusteredBound(wide=True),
        # Widths at which the tables cost about as much as the metric, or several times more.
        "grouped": GroupedBound(8 if kernel.blocks.single else 7),
        "grouped-wide": GroupedBound(11 if kernel.blocks.single else 8),
        "grouped-widest": GroupedBound(13 if kernel.blocks.single else 10),
    }
    return relaxations[name]
