"""Every answer about a grid in one shape: a title, and the placements that a report shows."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import TypeAlias

from pmuplace.planning.commands.compare.record import Comparison, goes_by_cost
from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.planning.commands.modes.answer import ModePlacement
from pmuplace.planning.commands.observe.record import Observation
from pmuplace.planning.commands.place.answer import Placement
from pmuplace.planning.commands.rollout.answer import Rollout
from pmuplace.planning.commands.split.answer import Split
from pmuplace.planning.results.records import Aim, Effect, Plan
from pmuplace.report.wording import budget_unit, counted, money, short_name

Drawable: TypeAlias = (
    Placement | Comparison | Rollout | Evaluation | Observation | Attainment | ModePlacement | Split | MeterPlan
)
GROUP_NAMES = ("Group A", "Group B")


@dataclass(frozen=True)
class Step:
    """One placement. `amount` is its place on the budget axis; `earlier` are its buses from earlier stages.

    `kinds` are two named sets of buses, for a map that shows something else than new PMUs.
    """

    label: str
    amount: float
    effect: Effect
    earlier: tuple[int, ...] = ()
    kinds: tuple[tuple[str, tuple[int, ...]], ...] = ()


@dataclass(frozen=True)
class Outline:
    """`featured` is the step that gets the large map and the site table."""

    result: Drawable
    title: str
    steps: tuple[Step, ...]
    featured: Step
    by_cost: bool = False

    @property
    def is_series(self) -> bool:
        return isinstance(self.result, Comparison | Rollout)

    @property
    def states(self) -> tuple[str, str]:
        """Short names for the result's `before` and the featured step's `after`."""
        return ("Every point", "This set") if isinstance(self.result, MeterPlan) else ("Before", "After")

    @property
    def before_label(self) -> str:
        if isinstance(self.result, MeterPlan):
            return "A meter at every point"
        if self.result.assumptions.existing_buses:
            return "With the existing PMUs"
        return "SCADA alone" if self.result.assumptions.scada_meter_count else "Without any meter"

    @property
    def axis_label(self) -> str:
        what = "New PMUs" if self.unit == "PMU" else "Substations equipped"
        return "Cost limit (in the site table's currency)" if self.by_cost else f"{what} (number)"

    @property
    def unit(self) -> str:
        return budget_unit(self.result.assumptions)


def aim_of(effect: Effect) -> Aim | None:
    """None for the most information, and for the questions that have no aim."""
    return effect.aim if isinstance(effect, Plan) else None


def outline_of(result: Drawable) -> Outline:
    name = short_name(result.input)
    if isinstance(result, Comparison):
        return _of_comparison(result, name)
    if isinstance(result, Rollout):
        steps = tuple(
            Step(
                f"Stage {number}, {counted(_size(stage), budget_unit(result.assumptions))}",
                _size(stage),
                stage,
                tuple(sorted(set(stage.buses) - set(stage.added))),
            )
            for number, stage in enumerate(result.placements, 1)
        )
        return Outline(result, f"Rollout for {name}", steps, steps[-1])
    if isinstance(result, Split):
        return _of_split(result, name)
    if isinstance(result, MeterPlan):
        return _of_meters(result, name)
    count = len(result.buses)
    where = "" if result.substation_count is None else f" in {counted(result.substation_count, 'substation')}"
    step = Step(counted(count, "new PMU") + where, _size(result), result)
    title = f"{step.label} {'to observe' if isinstance(result, Observation) else 'for'} {name}"
    if isinstance(result, Observation) and (result.coverage or result.assumptions.observable_count is not None):
        title = f"{step.label} to observe {'the most' if result.coverage else 'a part'} of {name}"
    if isinstance(result, Attainment):
        title = f"{step.label} to meet the targets in {name}"
    if isinstance(result, Evaluation):
        title = f"Your {counted(count, 'PMU')}{where} for {name}"
    if isinstance(result, ModePlacement):
        title = f"{step.label} for {counted(result.top, 'dominant mode')} of {name}"
    return Outline(result, title, (step,), step)


def _size(effect: Effect) -> int:
    """As a budget counts."""
    return len(effect.buses) if effect.substation_count is None else effect.substation_count


def _of_split(result: Split, name: str) -> Outline:
    kinds = tuple(zip(GROUP_NAMES, (group.buses for group in result.groups), strict=True))
    whole = replace(Effect(**{f.name: getattr(result, f.name) for f in fields(Effect)}), gain=result.whole_gain)
    alone = (
        Step(f"{own} alone", len(group.buses), group, kinds=tuple((n, buses * (n == own)) for n, buses in kinds))
        for own, group in zip(GROUP_NAMES, result.groups, strict=True)
    )
    both = Step("Both groups", len(result.buses), whole, kinds=kinds)
    return Outline(result, f"{counted(len(result.buses), 'PMU')} in two groups for {name}", (*alone, both), both)


def _of_meters(result: MeterPlan, name: str) -> Outline:
    """Nearly every bus gets a meter, so the map marks the exceptions."""
    counts: Counter[int] = Counter()
    for point in result.meters:
        counts[point.bus] += point.count
    kinds = (
        ("Two or more meters", tuple(bus for bus, count in counts.items() if count > 1)),
        ("No meter", tuple(bus for bus in result.network.numbers if not counts[bus])),
    )
    effect = Effect(buses=(), gain=result.value, cost=None, observed_bus_count=0, sites=(), after=result.after)
    step = Step(counted(result.budget, "meter"), result.budget, effect, kinds=kinds)
    return Outline(result, f"{step.label} for {name}", (step,), step)


def _of_comparison(result: Comparison, name: str) -> Outline:
    plans, unit = result.placements, budget_unit(result.assumptions)
    by_cost = goes_by_cost(plans)
    steps = tuple(
        Step(f"Cost limit {money(plan.cost_limit)}", plan.cost_limit or 0, plan)
        if by_cost
        else Step("Up to " * (plan.cost_limit is not None) + counted(plan.budget or 0, unit), plan.budget or 0, plan)
        for plan in plans
    )
    enough = result.target.met_at_every_bus if result.target else None
    title = f"{'Cost limits' if by_cost else 'Budgets'} for {name}"
    return Outline(result, title, steps, steps[-1 if enough is None else enough], by_cost)


def marginal_gains(outline: Outline) -> list[float | None]:
    """Over the step before: per PMU or substation added, or per unit of cost."""
    if isinstance(outline.result, Comparison) and (outline.by_cost or outline.unit == "PMU"):
        plans = outline.result.placements
        return [plan.marginal_gain_per_cost if outline.by_cost else plan.marginal_gain_per_pmu for plan in plans]
    totals = [(0.0, 0.0), *((_size(step.effect), step.effect.gain) for step in outline.steps)]
    return [
        (gain - gain_before) / (count - count_before) if count > count_before else None
        for (count_before, gain_before), (count, gain) in pairwise(totals)
    ]
