"""How good is the engineer's own placement?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.options import Options
from pmuplace.errors import require_count
from pmuplace.planning import conditions
from pmuplace.planning.choice import Allowance, Choice, Listener, scored_against
from pmuplace.planning.placing import plan_fields
from pmuplace.planning.results import Context, Plan, Result, Site
from pmuplace.planning.rules import bus_numbers
from pmuplace.planning.settings import Settings, prepare
from pmuplace.planning.simulating import Simulation, simulate
from pmuplace.planning.study import Study
from pmuplace.sensing.scada import Meters

# An error of 30 sigma in such a measurement shows as less than one sigma in its residual.
CRITICAL_REDUNDANCY = 1e-3
_WEAKEST_LISTED = 5


@dataclass(frozen=True, kw_only=True)
class Loss:
    """What goes if this PMU alone fails: gain in nats, and the buses that the PMUs then no longer observe."""

    bus: int
    gain: float
    unobserved_buses: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """`redundancy` is the share of the measurement's error variance that shows in its residual."""

    device: str
    kind: str
    bus: int
    to_bus: int | None
    redundancy: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Context, Plan, Result):
    """A given placement. `upper_bound` is on the best of its size, so `gap` is the most that it falls short.

    Attributes:
        best: the best placement of this size that was found under the rules.
        losses: one for each of the given PMUs.
        critical_measurements: those whose errors the other measurements cannot reveal.
        weakest_measurements: the few with the least redundancy, critical or not.
    """

    command: str = "evaluate"
    best: Plan
    losses: tuple[Loss, ...]
    critical_measurements: tuple[Measurement, ...]
    weakest_measurements: tuple[Measurement, ...]
    simulation: Simulation | None


def evaluate(
    case: object, at: Sequence[int], *, simulate: int | None = None, **settings: Unpack[Settings]
) -> Evaluation:
    """Scores new PMUs `at` these buses against the best placement of the same size.

    `simulate` is a number of state estimations to run on noisy measurements. The other arguments are
    those of `place`.
    """
    return evaluate_in(*prepare(case, settings), at, simulate)


def evaluate_in(study: Study, options: Options, progress: Listener, at: Sequence[int], runs: int | None) -> Evaluation:
    if runs is not None:
        require_count(runs, "The number of simulated runs", least=1)
    new = study.new_pmus(bus_numbers(at, "at"), "buses to evaluate")
    allowance, gain = Allowance(len(new)), study.gain(new)
    best = Choice(study).solve(allowance, options, progress, tuple(new.tolist()))
    own = scored_against(best, tuple(new.tolist()), gain)
    ranked, fields = _by_redundancy(study, new), plan_fields(study, allowance, own)
    return Evaluation(
        **fields,
        best=Plan(**plan_fields(study, allowance, best)),
        losses=tuple(_loss(study, new, site) for site in fields["sites"]),
        critical_measurements=tuple(m for m in ranked if m.redundancy < CRITICAL_REDUNDANCY),
        weakest_measurements=tuple(ranked[:_WEAKEST_LISTED]),
        simulation=None if runs is None else simulate(study, new, runs, options.seed),
        **study.context(options, [*best.warnings, *_broken_rules(study, new)]),
    )


def _loss(study: Study, new: Ints, site: Site) -> Loss:
    rest = new[new != study.grid.positions[site.bus]]
    observed, still = (study.topology.observed(study.with_existing(buses)) for buses in (new, rest))
    return Loss(bus=site.bus, gain=site.gain_lost, unobserved_buses=study.numbers(observed & ~still))


def _by_redundancy(study: Study, new: Ints) -> list[Measurement]:
    """The critical measurements, and at least the weakest few."""
    measurements, numbers = study.measurements, study.grid.numbers
    meters = Meters.joined(measurements.scada, measurements.pmus(np.flatnonzero(study.with_existing(new))))
    rows = measurements.rows(meters)
    redundancy = np.clip(1 - study.factor(new, rows).variances(rows), 0, 1)
    ranked = []
    for meter in np.argsort(redundancy, kind="stable")[
        : max((redundancy < CRITICAL_REDUNDANCY).sum(), _WEAKEST_LISTED)
    ]:
        kind, bus, peer = measurements.readings.describe(meters.readings[meter])
        ranked.append(
            Measurement(
                device="scada" if meter < len(measurements.scada.readings) else "pmu",
                kind=kind,
                bus=int(numbers[bus]),
                to_bus=int(numbers[peer]) if peer >= 0 else None,
                redundancy=float(redundancy[meter]),
            )
        )
    return ranked


def _broken_rules(study: Study, new: Ints) -> list[str]:
    everyone = np.arange(study.grid.bus_count)
    rules = [*conditions.status_conditions(study), *conditions.side_conditions(study, None)]
    broken = [rule.name for rule in rules if not conditions.for_engine([rule], everyone < 0, everyone).allows(new)]
    return [f"The given placement breaks rules that the best one keeps: {'; '.join(broken)}."] * bool(broken)
