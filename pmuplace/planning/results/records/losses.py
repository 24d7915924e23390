"""The losses that a plan outlasts, or was tested against."""

from dataclasses import dataclass

from pmuplace.planning.inputs.source import Source
from pmuplace.planning.results.records.context import Brief


@dataclass(frozen=True, kw_only=True)
class TriedLosses:
    """`skipped_count` are those that split the grid and were left out. `table` lists contingencies."""

    skipped_count: int
    table: Source | None


@dataclass(frozen=True, kw_only=True, repr=False)
class UnderLosses(Brief):
    """Beside its `survive`, the options as they were given. `tried_losses` is None without any loss."""

    skip_islanding: bool = False
    contingencies: str | None = None
    tried_losses: TriedLosses | None = None


@dataclass(frozen=True, kw_only=True)
class Harm:
    """What one `loss` leaves.

    Attributes:
        worst: the largest watched error of the leading quantity, and `place` where that is.
        missed: the first few of the `missed_count` targets that the intact grid meets and this one does not.
        cut_off_buses: those that it splits from the larger rest of their island.
        needs_prior: whether it leaves something unobservable, whose error is then an assumed prior's.
    """

    loss: str
    worst: float
    place: str
    missed: tuple[str, ...]
    missed_count: int
    cut_off_buses: tuple[int, ...]
    needs_prior: bool


@dataclass(frozen=True, kw_only=True)
class LossTest(Harm):
    """The worst of `loss_count` losses. `breaking` are all that break a target, the worst first."""

    loss_count: int
    breaking: tuple[Harm, ...]
