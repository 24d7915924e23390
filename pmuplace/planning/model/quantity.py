"""A quantity whose error can be watched, aimed at and limited. Nothing heavy is imported here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from pmuplace.declaring import Option
from pmuplace.planning.inputs.watch import Watch

if TYPE_CHECKING:
    from pmuplace.arrays import Flags, Floats, Ints, Sparse
    from pmuplace.planning.model.operating_case import OperatingCase
    from pmuplace.planning.model.siting import Siting


class Watching(NamedTuple):
    """What a kind of quantity is made from. `target` is the common one, for what has none of its own."""

    case: "OperatingCase"
    siting: "Siting"
    watch: Watch
    target: float | None

    @property
    def bus_weights(self) -> "Floats":
        return self.siting.weight * (self.case.grid.kv >= (self.watch.watch_kv or 0))


@dataclass(frozen=True, kw_only=True)
class QuantityKind:
    """`build` returns None where the study has none of this kind.

    Attributes:
        unit: as it follows a number.
        target: the keyword of its common target. A kind without a `target_option` shares another's.
        counts_as: the name of the kind in whose mean and worst it counts.
        field: of a result's `Accuracy`, where that has its spread.
        vague: the standard deviation, in its unit, beyond which it counts as unobservable.
    """

    name: str
    unit: str
    target: str
    target_option: Option | None = None
    counts_as: str
    field: str | None = None
    vague: float
    build: "Callable[[Watching], Quantity | None]"


@dataclass(frozen=True, kw_only=True, eq=False)
class Quantity:
    """Of one kind, with an entry for each place at which it is estimated.

    Attributes:
        rows: places x states, in the kind's unit.
        places: the positions of one bus or of two, for each.
        weights: in the mean. Without any, a place has no part in the worst either, nor the common target.
        own_targets: on the standard deviations; NaN for none.
        ignored: where not even a target of its own holds.
        known_count: how many of them are taken as known.
        is_local: whether each row's states are neighbours, so that the factor can hold their covariance.
    """

    rows: "Sparse"
    places: "Ints"
    weights: "Floats"
    own_targets: "Floats"
    ignored: "Flags"
    known_count: int = 0
    is_local: bool = True
    warnings: list[str] = field(default_factory=list)
