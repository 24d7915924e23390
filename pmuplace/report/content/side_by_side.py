"""The key figures of plans that may answer different questions, side by side."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pmuplace.arrays import Flags
from pmuplace.planning.inputs.money import as_float, exact
from pmuplace.planning.results.records import Errors
from pmuplace.report.content import area, prior
from pmuplace.report.content.errors import Estimates, MeanAndWorst, bus_estimates, statistic_of
from pmuplace.report.document import MONEY, NUMBER, Column, Figure, Table, Unit, text_column
from pmuplace.report.wording import counted, said

_GAIN = Unit("nats", "", "{:,.2f}".format)


class PlanFigures(NamedTuple):
    """Of one plan, or of the state before it. `qualifier` stands before the word error."""

    unit: Unit
    qualifier: str
    errors: MeanAndWorst | None
    unobservable: int
    pmus: int | None = None
    cost: float | None = None
    observed: int | None = None
    gain: float | None = None


def are_alike(first: Any, second: Any) -> bool:
    """Gains can only be compared where they start from the same meters."""
    return bool(first.before == second.before)


def _qualifier(estimates: Estimates) -> str:
    """It names the quantity where the question is about more than angles."""
    is_plain = estimates.is_of_angles and estimates.result.assumptions.leading_quantity == "angle"
    return estimates.metered_word + ("" if is_plain else f"{estimates.kind.name} ")


def figures_before(plan: Any) -> PlanFigures:
    estimates = bus_estimates(plan)
    unobservable = prior.unobservable_buses(plan, plan.before)
    return PlanFigures(estimates.unit, _qualifier(estimates), estimates.metered(None), len(unobservable))


def figures_of(plan: Any) -> PlanFigures:
    return _figures(plan, bus_estimates(plan))


def _figures(plan: Any, estimates: Estimates) -> PlanFigures:
    return PlanFigures(
        unit=estimates.unit,
        qualifier=_qualifier(estimates),
        errors=estimates.metered(plan),
        unobservable=len(prior.unobservable_buses(plan, plan.after)),
        pmus=len(plan.buses),
        cost=plan.cost,
        observed=plan.observed_bus_count,
        gain=plan.gain,
    )


def like_for_like(first: Any, second: Any, watch_alike: bool) -> tuple[PlanFigures, PlanFigures, list[str]]:
    """The figures of two plans, with angle errors that are over the same buses; and what must be said of that."""
    one, other = (_figures(plan, Estimates(plan)) for plan in (first, second))
    if watch_alike and _are_over_same_buses(first, second):
        return one, other, said(Estimates(first).scope_sentence())
    buses = measured_buses(first, second)
    sentence = "The two weigh the buses differently. So these errors are over all buses alike"
    if left_out := int(_shared_buses(first, second).sum() - buses.sum()):
        left = counted(left_out, "bus", "buses")
        sentence = f"These errors are over all buses alike, but for {left} that the meters may leave unobservable"

    def figures(plan: Any, own: PlanFigures) -> PlanFigures:
        values = Estimates(plan).deviations(plan).values[buses]
        errors = (
            Errors(count=len(values), mean=float(values.mean()), worst=float(values.max())) if buses.any() else None
        )
        return own._replace(qualifier=own.qualifier.removeprefix("watched "), errors=errors)

    return figures(first, one), figures(second, other), [f"{sentence}."]


def _are_over_same_buses(first: Any, second: Any) -> bool:
    """Where nothing was observable before, a plan's errors are of the buses that it makes observable."""
    one, other = map(Estimates, (first, second))
    if one.metered(None) is None and one.unobservable(first) != other.unobservable(second):
        return False
    return one.unobservable(None) == other.unobservable(None)


def measured_buses(first: Any, second: Any) -> Flags:
    """Those but the references whose angles were observable before in both plans; failing any, those that are now."""
    one, other = map(Estimates, (first, second))
    shared = _shared_buses(first, second)
    before = shared & ~prior.flags_of(first, {*one.unobservable(None), *other.unobservable(None)})
    after = shared & ~prior.flags_of(first, {*one.unobservable(first), *other.unobservable(second)})
    return before if before.any() else after


def _shared_buses(first: Any, second: Any) -> Flags:
    """Those in the areas of both, but the references."""
    return area.bus_flags(first) & area.bus_flags(second) & ~prior.flags_of(first, first.assumptions.reference_buses)


def figure_table(plans: Mapping[str, PlanFigures], with_change: bool = False) -> Table:
    """A column for each plan, and `with_change` one more for the change between two."""
    columns = list(plans.values())
    first = columns[0]
    rows = []

    def add(name: str, unit: Unit, values: list[float | None], is_relative: bool = False) -> None:
        if any(value is not None for value in values):
            change = [_change(unit, is_relative, *values)] if with_change else []
            rows.append([name, *(Figure(name, value, unit).text for value in values), *change])

    add("New PMUs", NUMBER, [one.pmus for one in columns])
    add("Cost", MONEY, [one.cost for one in columns])
    for statistic in ("mean", "worst"):
        errors = [statistic_of(one.errors, statistic) for one in columns]
        add(f"{statistic.capitalize()} {first.qualifier}error", first.unit, errors, is_relative=True)
    add("Buses observed", NUMBER, [one.observed for one in columns])
    if any(one.unobservable for one in columns):
        add("Unobservable", NUMBER, [one.unobservable for one in columns])
    add(f"Gain ({_GAIN.name})", _GAIN, [one.gain for one in columns])
    return Table.by_rows([text_column(""), *map(Column, plans), *([Column("Change")] if with_change else [])], rows)


def _change(unit: Unit, is_relative: bool, old: float | None, new: float | None) -> str:
    if old is None or new is None:
        return ""
    if is_relative:
        return f"{100 * (new / old - 1):+z.1f}%" if old else ""
    size = as_float(abs(exact(new) - exact(old))) if unit is MONEY else abs(new - old)
    sign = "+" if new > old else "−" if new < old else ""
    return sign + unit.written(size)
