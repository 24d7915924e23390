"""What is proven of an answer, whatever the question. Nothing heavy is imported here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from pmuplace.ddf.options import OPTIMAL_GAP, Status
from pmuplace.ddf.status import status_of


@dataclass(frozen=True, kw_only=True)
class Measure:
    """What plans are ranked by. One within `tolerance` of the bound is optimal; a `relative` one is a share of it.

    A gain is nothing without new devices, so one may speak of a share of it.
    """

    name: str
    unit: str = ""
    maximised: bool = False
    tolerance: float = 0.0
    relative: bool = False
    is_gain: bool = False


GAIN = Measure(name="gain", unit="nats", maximised=True, tolerance=OPTIMAL_GAP, is_gain=True)
MODE_GAIN = Measure(name="mode gain", unit="nats", maximised=True, tolerance=OPTIMAL_GAP, is_gain=True)
SPLIT_GAIN = Measure(name="split gain", unit="nats", maximised=True, tolerance=OPTIMAL_GAP, is_gain=True)
LOG_DETERMINANT = Measure(name="log determinant", unit="nats", maximised=True, tolerance=OPTIMAL_GAP)
OBSERVED_WEIGHT = Measure(name="observed weight", maximised=True)
REDUNDANCY = Measure(name="redundancy", maximised=True)
COUNT = Measure(name="count")
COST = Measure(name="cost")
MINIMISED = {measure.name: measure for measure in (COUNT, COST)}


def error_measure(aim: str, unit: str = "°") -> Measure:
    """The `worst` or the `mean` of the watched standard deviations."""
    return Measure(name=aim, unit=unit, tolerance=OPTIMAL_GAP, relative=True)


@dataclass(frozen=True, kw_only=True)
class Scope:
    """Which rivals a bound is about, beyond that they keep the rules.

    Attributes:
        fixed_wiring: only those with the fixed wiring, where another might do better.
        any_wiring: those with every wiring, as it was a choice.
        allowed: whether the plan itself is among them. One that breaks a rule is never optimal.
        rests_on_prior: whether a vaguer prior would add to every gain, so that a share of one means nothing.
        error_unit: that of the errors which an aim is about.
    """

    fixed_wiring: bool = False
    any_wiring: bool = False
    allowed: bool = True
    rests_on_prior: bool = False
    error_unit: str = "°"


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """No rival within the `scope` is better than `bound`. `stopped` says why the search did not prove more."""

    measure: Measure
    value: float | Fraction
    bound: float | Fraction
    stopped: Status
    scope: Scope = field(default_factory=Scope)

    @property
    def gap(self) -> float | Fraction:
        return max(self.bound - self.value if self.measure.maximised else self.value - self.bound, 0)

    @property
    def gap_share(self) -> float:
        """Of the value; 0 without one."""
        return float(self.gap / self.value) if self.value > 0 else 0.0

    @property
    def tolerance(self) -> float:
        """In the measure's unit."""
        return self.measure.tolerance * (float(self.bound) if self.measure.relative else 1)

    @property
    def status(self) -> Status:
        return status_of(self.gap if self.scope.allowed else float("inf"), self.tolerance, self.stopped)

    @property
    def is_proven(self) -> bool:
        return self.status == "optimal"


def overall_status(statuses: list[Status]) -> Status:
    """Of several plans, or of one plan's several measures."""
    unproven = [status for status in statuses if status != "optimal"]
    return "interrupted" if "interrupted" in unproven else next(iter(unproven), "optimal")


def claimed_status(certificates: Sequence[Certificate]) -> Status:
    """What a report may say of them: `optimal` only where the numbers and the search both do."""
    statuses = [one.stopped if one.is_proven else one.status for one in certificates]
    return overall_status(statuses) if statuses else "heuristic"
