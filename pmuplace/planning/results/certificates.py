"""What a record says is proven, as certificates. A result keeps only their numbers, so older ones have them too."""

import math
from functools import singledispatch

from pmuplace.ddf import Progress, Solution
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.ddf.options import Status
from pmuplace.planning.certificate import GAIN, LOG_DETERMINANT, MINIMISED, Certificate, Measure, Scope, error_measure
from pmuplace.planning.criteria.count_or_cost import CheapestProgress
from pmuplace.planning.inputs.aims import Minimise
from pmuplace.planning.model.quantities import kind_named
from pmuplace.planning.results.records import Assumptions, LeastPlan, Plan


def scope_of(assumptions: Assumptions) -> Scope:
    is_fixed = assumptions.device.channels is not None if assumptions.fixed_wiring is None else assumptions.fixed_wiring
    unit = kind_named(assumptions.watch.quantity or "angle").unit
    return Scope(fixed_wiring=is_fixed, any_wiring=assumptions.device.wiring == "best", error_unit=unit)


@singledispatch
def certificates_of(record: object, scope: Scope) -> tuple[Certificate, ...]:
    """Those that its status is about, in the order in which plans are ranked. None for a record that claims nothing.

    A command whose result proves something else registers it beside that result.
    """
    return ()


@certificates_of.register
def _of_plan(record: Plan, scope: Scope) -> tuple[Certificate, ...]:
    if not (aim := record.aim):
        return (gain_certificate(record, scope),)
    measure = error_measure(aim.name, scope.error_unit)
    return (Certificate(measure=measure, value=aim.value, bound=aim.lower_bound, stopped=record.status, scope=scope),)


@certificates_of.register
def _of_least_plan(record: LeastPlan, scope: Scope) -> tuple[Certificate, ...]:
    value = record.count if record.minimised == "count" else record.cost or 0.0
    return (least_certificate(record.minimised, value, record.lower_bound, not record.gap, record.status, scope),)


@certificates_of.register
def _of_solution(record: Solution, scope: Scope) -> tuple[Certificate, ...]:
    value = record.value
    bound = record.upper_bound
    return (Certificate(measure=LOG_DETERMINANT, value=value, bound=bound, stopped=record.status, scope=scope),)


@certificates_of.register
def _of_progress(now: Progress, scope: Scope) -> tuple[Certificate, ...]:
    return (_interim(GAIN, now.value, now.upper_bound, scope),)


@certificates_of.register
def _of_aim_progress(now: AimProgress, scope: Scope) -> tuple[Certificate, ...]:
    """It does not say which error is aimed at."""
    return (_interim(error_measure("aimed", scope.error_unit), now.value, now.lower_bound, scope),)


@certificates_of.register
def _of_cheapest_progress(now: CheapestProgress, scope: Scope) -> tuple[Certificate, ...]:
    return (_interim(MINIMISED[now.minimised], now.value, now.lower_bound, scope),)


def _interim(measure: Measure, value: float, bound: float, scope: Scope) -> Certificate:
    return Certificate(measure=measure, value=value, bound=bound, stopped="heuristic", scope=scope)


def gain_certificate(plan: Plan, scope: Scope, measure: Measure = GAIN) -> Certificate:
    """Every plan has one, whatever its aim."""
    return Certificate(measure=measure, value=plan.gain, bound=plan.upper_bound, stopped=plan.status, scope=scope)


def least_certificate(
    minimised: Minimise, value: float, lower_bound: float, is_proven: bool, stopped: Status, scope: Scope
) -> Certificate:
    """Two exact costs that differ may have been recorded as the same float."""
    bound = value if is_proven else min(lower_bound, math.nextafter(value, -math.inf))
    return Certificate(measure=MINIMISED[minimised], value=value, bound=bound, stopped=stopped, scope=scope)
