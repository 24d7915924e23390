"""A quantity whose error can be watched, aimed at and limited. Nothing heavy is imported here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from pmuplace.declaring import Option
from pmuplace.planning.inputs.watch import Watch

if TYPE_CHECKING:
    from pmuplace.arrays import Flags, Floats, Ints, Sparse
    from pmuplace.planning.model.branch_list import BranchList
    from pmuplace.planning.model.flow_table import FlowTable
    from pmuplace.planning.model.operating_case import OperatingCase, Terms
    from pmuplace.planning.model.siting import Siting


class Watching(NamedTuple):
    """What a kind of quantity is made from. `target` is the common one, for what has none of its own."""

    case: "OperatingCase"
    siting: "Siting"
    watch: Watch
    target: float | None
    branches: "BranchList"
    flows: "FlowTable | None"

    @property
    def bus_weights(self) -> "Floats":
        return self.siting.weight * (self.case.grid.kv >= (self.watch.watch_kv or 0))

    def is_asked_for(self, name: str) -> bool:
        return self.target is not None or self.watch.quantity == name

    def flow_terms(self, rows: "Sparse", branches: "Ints") -> "Terms":
        """For rows that are each of one of these branches alone."""
        import numpy as np

        from pmuplace.planning.model.operating_case import Terms

        elements = self.siting.wiring.terminals.element[self.branches.terminal[branches]]
        return Terms(np.arange(len(branches)), elements, rows)


@dataclass(frozen=True, kw_only=True)
class QuantityKind:
    """`build` returns None where the study has none of this kind.

    Attributes:
        unit: as it follows a number.
        target: the keyword of its common target. A kind without a `target_option` shares another's.
        counts_as: the name of the kind in whose mean and worst it counts.
        field: of a result's `Accuracy`, where that has its spread by bus; `branch_field` where it has one by branch.
        vague: the standard deviation, in its unit, beyond which it counts as unobservable. None for a kind
            that follows from the others, so that nothing need be assumed of it.
        limit: the most that a standard deviation may be, from the common target. It checks that target.
        shown: such a deviation as the target would put it, where that is not the number with its unit.
    """

    name: str
    unit: str
    target: str
    target_option: Option | None = None
    counts_as: str
    field: str | None = None
    branch_field: str | None = None
    vague: float | None
    limit: Callable[[float], float] | None = None
    shown: Callable[[float], str] | None = None
    build: "Callable[[Watching], Quantity | None]"


@dataclass(frozen=True, kw_only=True, eq=False)
class Quantity:
    """Of one kind, with an entry for each place at which it is estimated.

    A place with several `sides` has as many entries in a row, of which the largest error counts.

    Attributes:
        rows: entries x states, in the kind's unit.
        places: the positions of one bus or of two, for each.
        label: of an entry, as a message names it.
        weights: in the mean. Without any, a place has no part in the worst either, nor the common target.
        own_targets: on the standard deviations; NaN for none.
        ignored: where not even a target of its own holds.
        known_count: how many of them are taken as known.
        is_local: whether each row's states are neighbours, so that the factor can hold their covariance.
        branch: by entry, its place in the list of branches.
        scales: by entry, about how far it moves with the unobservable states, for a kind that is not `vague`.
        terms: the parts of the rows that vanish with a branch.
    """

    rows: "Sparse"
    places: "Ints"
    label: Callable[[int], str]
    weights: "Floats"
    own_targets: "Floats"
    ignored: "Flags"
    known_count: int = 0
    is_local: bool = True
    sides: int = 1
    branch: "Ints | None" = None
    scales: "Floats | float" = math.inf
    terms: "Callable[[], Terms] | None" = None
    warnings: list[str] = field(default_factory=list)
