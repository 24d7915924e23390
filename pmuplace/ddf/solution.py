"""What the engine returns."""

from dataclasses import dataclass, field, replace

from pmuplace.ddf.options import OPTIMAL_GAP, Status
from pmuplace.ddf.status import status_of


@dataclass(frozen=True, kw_only=True)
class CutCounts:
    """Optimality cuts found at the root. Each holds for every selection that beats the incumbent.

    Attributes:
        fixed_out, fixed_in: candidates that such a selection leaves, or takes.
        at_least_one, at_most_one: pairs of which it takes one or both, or not both.
        implications: pairs where it takes the second if it takes the first.
    """

    fixed_out: int = 0
    fixed_in: int = 0
    at_least_one: int = 0
    at_most_one: int = 0
    implications: int = 0


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A selection and what is proven about it.

    Attributes:
        selected: the candidates, from 0, ascending.
        value: ldet K[S, S] in nats; for data fusion, the gain in information.
        upper_bound: no selection of this size is worth more.
        gap: `upper_bound` less `value`.
        status: `optimal` where the gap is at most 0.001; otherwise why the search stopped.
        seconds: the solver's wall time.
        nodes: tree nodes that were bounded.
        bound: the name of the last bound that the search used.
        cuts: the optimality cuts found at the root.
        warnings: what limits the proof, in plain words.
    """

    selected: tuple[int, ...]
    value: float
    upper_bound: float
    gap: float
    status: Status
    seconds: float
    nodes: int
    bound: str | None = None
    cuts: CutCounts = field(default_factory=CutCounts)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search under way: the best value so far, and the bound that holds at this moment."""

    value: float
    upper_bound: float
    seconds: float
    nodes: int


@dataclass(frozen=True, kw_only=True)
class Underway(Progress):
    """With the allowed selection that has this value."""

    selected: tuple[int, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class AimProgress(Underway):
    """Of a search for the least error: that lies between `lower_bound` and `value`, which `upper_bound` repeats."""

    lower_bound: float


def rebounded(solution: Solution, upper_bound: float, otherwise: Status) -> Solution:
    """With another valid bound, and the status that follows from it."""
    upper_bound = max(upper_bound, solution.value)
    gap = upper_bound - solution.value
    return replace(solution, upper_bound=upper_bound, gap=gap, status=status_of(gap, OPTIMAL_GAP, otherwise))
