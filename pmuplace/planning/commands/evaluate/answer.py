"""How good is the engineer's own placement?"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from pmuplace.arrays import Ints, Sparse
from pmuplace.ddf import Solution
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.linalg import SparseFactor, couplings_of, factor_of
from pmuplace.ddf.options import Options, Status
from pmuplace.ddf.runtime import Clock, interrupted, time_limit
from pmuplace.errors import require_count
from pmuplace.planning.choosing.aiming import aim_at, check_aim
from pmuplace.planning.choosing.choice import Allowance, Choice, positions
from pmuplace.planning.choosing.conditions import status_conditions
from pmuplace.planning.choosing.plans import plan_fields, unenforced_targets
from pmuplace.planning.choosing.rewiring import choice_for
from pmuplace.planning.choosing.rulebook import broken_by, side_conditions
from pmuplace.planning.choosing.scoring import AimedSolution, scored_against, with_aim
from pmuplace.planning.study.model import Study, answering
from pmuplace.planning.study.results import AimName, Context, GridResult, Plan, Site
from pmuplace.planning.study.rules import bus_numbers
from pmuplace.planning.study.settings import WatchSettings, prepare
from pmuplace.planning.study.simulation import Simulation, simulated
from pmuplace.planning.study.watched import CommonTargets
from pmuplace.sensing.scada import Meters

# An error of 30 sigma in such a measurement shows as less than one sigma in its residual.
CRITICAL_REDUNDANCY = 1e-3
_WEAKEST_LISTED = 5
_FAINT = 1e-2  # of the weak prior's information
_WIRING_SHARE = 0.2  # of the time limit, for wiring the given PMUs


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
class Evaluation(Context, Plan, GridResult):
    """A given placement. `upper_bound` is on the best of its size, so `gap` is the most that it falls short.

    One that breaks a rule is never `optimal`, and its `upper_bound` is at least its own gain.

    Attributes:
        best: the best placement of this size that was found under the rules. None if there is none (the status
            is then `heuristic`), or if the search was stopped before it had one.
        losses: one for each of the given PMUs.
        critical_measurements: those whose errors the other measurements cannot reveal.
        weakest_measurements: the few with the least redundancy, critical or not.
        allowed: whether it keeps the rules. `broken_rules` names those that it does not.
    """

    command: str = "evaluate"
    best: Plan | None
    losses: tuple[Loss, ...]
    critical_measurements: tuple[Measurement, ...]
    weakest_measurements: tuple[Measurement, ...]
    simulation: Simulation | None
    allowed: bool = True
    broken_rules: tuple[str, ...] = ()


@answering()
def evaluate(
    case: object,
    at: Sequence[int],
    *,
    simulate: int | None = None,
    aim: AimName = "information",
    **settings: Unpack[WatchSettings],
) -> Evaluation:
    """Scores new PMUs `at` these buses against the best placement of the same size.

    `simulate` is a number of state estimations to run on noisy measurements. The other arguments are
    those of `place`.
    """
    runs = None if simulate is None else require_count(simulate, "The number of simulated runs", least=1)
    check_aim(aim, settings)
    study, options, progress = prepare(case, settings, targets=CommonTargets())
    new = _equipped(study, aim, study.new_pmus(bus_numbers(at, "at"), "buses to evaluate"), options)
    options_left = replace(options, time_limit=options.time_limit * (1 - _WIRING_SHARE * study.wiring.has_choices))
    allowance, choice = Allowance(study.siting.count(new)), choice_for(study, aim)
    rules = [*status_conditions(study), *side_conditions(study, None)]
    broken, (gain, error) = broken_by(rules, study.wiring.flags(new)), study.gain_and_error(new)
    effect, ranked = study.effect(new), _by_redundancy(study, new)
    losses, warnings = _losses(study, new, effect["sites"]), unenforced_targets(study)
    selected, best = tuple(new.tolist()), None
    choice.prepare()
    with time_limit(options_left.time_limit) as clock:
        simulation = None if runs is None else simulated(study, new, runs, options.seed, Clock(overtime=1))
        if simulation and simulation.runs != runs:
            warnings.append(f"The simulation was stopped after {simulation.runs:,} of {runs:,} runs.")
        try:
            best = choice.solve(allowance, options_left, progress, selected)
        except (NothingAllowedError, NotFoundError) as failure:
            own = _without_rival(choice, selected, gain, isinstance(failure, NothingAllowedError), clock)
            warnings.append(f"There is no best placement of this size to compare with. {failure}")
        else:
            aimed = getattr(effect["watched"], aim, 0.0)
            own = _forbidden(best, selected, gain) if broken else scored_against(best, selected, gain, error, aimed)
    if aim != "information" and (broken or not best):
        bound = best.aim.lower_bound if isinstance(best, AimedSolution) else 0.0
        own = replace(with_aim(own, aim_at(study, aim, new, bound), own.status), status=own.status)
    if broken:
        warnings.insert(0, f"The given placement is not allowed. It breaks these rules: {'; '.join(broken)}.")
    return Evaluation(
        **plan_fields(study, allowance, own, effect),
        best=Plan(**plan_fields(study, allowance, best)) if best else None,
        losses=losses,
        critical_measurements=tuple(m for m in ranked if m.redundancy < CRITICAL_REDUNDANCY),
        weakest_measurements=tuple(ranked[:_WEAKEST_LISTED]),
        simulation=simulation,
        allowed=not broken,
        broken_rules=tuple(broken),
        **study.context(options, [*warnings, *own.warnings]),
    )


def _equipped(study: Study, aim: AimName, buses: Ints, options: Options) -> Ints:
    """With the rest of their substations, where whole ones are equipped; and with the best wiring found, if asked."""
    siting, wiring = study.siting, study.wiring
    placed = siting.with_their_groups(wiring.flags(buses)[: wiring.bus_count])
    parts = placed[wiring.home]
    if parts[wiring.bus_count :].any():
        choice = choice_for(study, aim, open_=parts & siting.eligible[wiring.home])
        briefly = replace(options, time_limit=_WIRING_SHARE * options.time_limit)
        # A placement that no wiring makes allowed keeps the fixed one.
        with suppress(NothingAllowedError, NotFoundError):
            found = positions(choice.best(Allowance(siting.count(parts)), briefly))
            if np.array_equal(wiring.buses(found), np.flatnonzero(placed)):
                return found
    return np.flatnonzero(parts & wiring.usual)


def _forbidden(best: Solution, selected: tuple[int, ...], gain: float) -> Solution:
    bound, stopped = max(best.upper_bound, gain), best.status in ("time_limit", "interrupted")
    status = best.status if stopped else "heuristic"
    return replace(best, selected=selected, value=gain, upper_bound=bound, gap=bound - gain, status=status)


def _without_rival(choice: Choice, selected: tuple[int, ...], gain: float, none_exists: bool, clock: Clock) -> Solution:
    bound = gain if none_exists else max(gain, choice.quick_bound(choice.study.siting.count(np.array(selected, int))))
    status: Status = "heuristic" if none_exists else "interrupted" if interrupted() else "time_limit"
    return Solution(
        selected=selected,
        value=gain,
        upper_bound=bound,
        gap=bound - gain,
        status=status,
        seconds=clock.elapsed,
        nodes=0,
    )


def _losses(study: Study, new: Ints, sites: tuple[Site, ...]) -> tuple[Loss, ...]:
    pmus = study.with_existing(new)
    observed, test = study.observed(new), study.rank_test
    lost = (test.unobserved_without(study.grid.positions[site.bus], pmus) for site in sites)
    return tuple(
        Loss(bus=site.bus, gain=site.gain_lost, unobserved_buses=study.numbers(buses[observed[buses]]))
        for site, buses in zip(sites, lost, strict=True)
    )


def _factor_of_meters(study: Study, new: Ints, wanted: Sparse) -> SparseFactor:
    """The weak prior checks no measurement, so it is made faint."""
    measurements = study.measurements
    assumed, pmus = measurements.assumed, measurements.pmus(np.flatnonzero(study.with_existing(new)))
    is_prior = np.isin(assumed.readings, measurements.vague_prior().readings)
    faint = Meters(assumed.readings, np.where(is_prior, assumed.sigmas / np.sqrt(_FAINT), assumed.sigmas))
    return factor_of(measurements.rows(Meters.joined(measurements.scada, faint, pmus)), wanted)


def _by_redundancy(study: Study, new: Ints) -> list[Measurement]:
    """The critical measurements, and at least the weakest few."""
    measurements, numbers = study.measurements, study.grid.numbers
    meters = Meters.joined(measurements.scada, measurements.pmus(np.flatnonzero(study.with_existing(new))))
    rows = measurements.rows(meters)
    redundancy = np.clip(1 - _factor_of_meters(study, new, couplings_of(rows)).variances(rows), 0, 1)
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
