"""Budgets or cost limits side by side, and the first of them that meets a target."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from pmuplace.errors import brief_list
from pmuplace.planning.commands.compare.record import ComparedPlan, Comparison, Fewest, Target, goes_by_cost
from pmuplace.report import proof
from pmuplace.report.content import aims, area, basis, prior, sites, targets
from pmuplace.report.content.errors import Estimates
from pmuplace.report.content.proofs import budget_noun, proof_of
from pmuplace.report.content.series_presenter import SeriesPresenter
from pmuplace.report.content.steps import Step
from pmuplace.report.document import ErrorChart, Line, Listing
from pmuplace.report.wording import MOST_IN_A_SENTENCE, counted, money, printable

_MOST_LISTED = 30


class ComparePresenter(SeriesPresenter[Comparison]):
    @property
    def plans(self) -> tuple[ComparedPlan, ...]:
        return self.result.placements

    @property
    def is_by_cost(self) -> bool:
        return goes_by_cost(self.plans)

    @property
    def noun(self) -> str:
        return "cost limit" if self.is_by_cost else "budget"

    @property
    def names(self) -> list[str]:
        return [money(step.amount) if self.is_by_cost else f"{step.amount:.0f}" for step in self.steps]

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        return tuple(map(self._step, self.plans))

    def _step(self, plan: ComparedPlan) -> Step:
        if self.is_by_cost:
            return Step(f"Cost limit {money(plan.cost_limit)}", plan.cost_limit or 0, plan)
        size = counted(plan.budget or 0, budget_noun(self.result.assumptions))
        return Step(size if plan.cost_limit is None else f"Up to {size}", plan.budget or 0, plan)

    @property
    def featured(self) -> Step:
        enough = self.result.target.met_at_every_bus if self.result.target else None
        return self.steps[-1 if enough is None else enough]

    def title(self) -> str:
        return f"{self.noun.capitalize()}s for {self.grid_name}"

    def axis_label(self) -> str:
        return "Cost limit (in the site table's currency)" if self.is_by_cost else super().axis_label()

    def headline(self) -> str:
        if len(self.plans) == 1:
            return super().headline()
        return proof.headline(self.proof, "compared plan", " within the same budget")

    def certainty(self) -> list[str]:
        return [proof.series_verdict(self.proof, "plan", "within its budget")]

    def which_buses(self) -> list[str]:
        if len(self.plans) == 1:
            return super().which_buses()
        kept = brief_list(self.result.common_buses, MOST_IN_A_SENTENCE)
        return [*super().which_buses(), f"Every plan keeps: {kept}." if kept else "No bus is in every plan."]

    def printed_buses(self) -> list[Line]:
        return [Listing(f"  {name}:", plan.buses) for name, plan in zip(self.names, self.plans, strict=True)]

    def printed_lines(self) -> list[Line]:
        return [Listing("Every plan keeps:", self.result.common_buses), *super().printed_lines()]

    def marginal_gains(self) -> list[float | None]:
        if self.is_by_cost:
            return [plan.marginal_gain_per_cost for plan in self.plans]
        if self.result.assumptions.rules.per_substation:
            return super().marginal_gains()
        return [plan.marginal_gain_per_pmu for plan in self.plans]

    def missing_alternatives(self) -> str:
        return aims.missing_alternatives(self.result, self.steps)

    def search(self) -> str:
        return basis.search_sentence(self.result, self.result.seconds)

    def question(self) -> Mapping[str, object]:
        budgets = sorted({plan.budget for plan in self.plans if plan.budget is not None})
        limits = sorted({plan.cost_limit for plan in self.plans if plan.cost_limit is not None})
        target = self.result.target.angle_std_deg if self.result.target else None
        return {"budgets": budgets or None, "cost_limits": limits or None, "target_angle_std": target}

    def contradictions(self) -> Iterator[str]:
        yield from super().contradictions()
        target = self.result.target
        if target and not {target.met_at_every_bus, target.met_on_average} <= {None, *range(len(self.plans))}:
            yield "target names no placement"

    # The target.

    def _goal(self, target: Target) -> str:
        assumptions = self.result.assumptions
        bus = "watched bus" if Estimates(self.result).is_selective else f"bus{area.in_it(self.result)}"
        return f"{target.angle_std_deg:g}° at every {bus}{' and pair' if assumptions.pair_table else ''}"

    def outcome(self) -> str:
        result = self.result
        if not (target := result.target):
            return super().outcome()
        effect = self.featured.effect
        if target.met_at_every_bus is None:
            lead = f"None of the compared plans is within {self._goal(target)}"
        else:
            lead = f"The first compared plan that is within {self._goal(target)} has {sites.purchase(effect)}"
            lead += targets.by_the_prior(result, effect)
        if change := prior.change_clause(result, effect):
            lead += f"; with {'the largest' if target.met_at_every_bus is None else 'it'}, {change}"
        if not target.fewest:
            return f"{lead}; no plan was found for the target itself." if target.obstacle else f"{lead}."
        own = " and the tables' own" if result.assumptions.own_target_count else ""
        return f"{lead}; planning for that target{own} takes {self._fewest_words(target.fewest)}."

    def target_lines(self) -> list[str]:
        result = self.result
        if not (target := result.target):
            return []
        goal = self._goal(target)
        every, average = (
            "none" if place is None else f"{self.noun} {self.names[place]}"
            for place in (target.met_at_every_bus, target.met_on_average)
        )
        lines = [f"First of these plans within {goal}: {every}; on average: {average}."]
        if target.fewest:
            lines.append(self._fewest_sentence(target.fewest, goal))
        elif target.obstacle:
            lines.append(printable(target.obstacle))
        if target.count_for_average is not None:
            lines.append(f"On average, {proof.quick_count(target.count_for_average, budget_noun(result.assumptions))}.")
        if prior.has_unobservable(result):
            lines.append(
                "Towards the target, every bus counts, and one that stays unobservable does so with its prior."
            )
        return lines

    def _fewest_sentence(self, fewest: Fewest, goal: str) -> str:
        own = ", or the tables' own targets" if self.result.assumptions.own_target_count else ""
        if not fewest.count:
            return f"No new PMU is needed for {goal}{own}."
        buses = brief_list(fewest.buses, _MOST_LISTED)
        return f"Planning for {goal}{own}{',' if own else ''} takes {self._fewest_words(fewest)}, at: {buses}."

    def _fewest_words(self, fewest: Fewest) -> str:
        if not fewest.count:
            return "no new PMU"
        size = counted(fewest.count, budget_noun(self.result.assumptions))
        if fewest.minimised == "cost":
            size = f"a cost of {money(fewest.cost)}"
        return f"{size} ({proof.least_brief(proof_of(self.result, fewest))})"

    def error_chart(self) -> ErrorChart:
        if not (target := self.result.target) or not self.estimates.is_of_angles:
            return super().error_chart()
        planned: float | None = None
        if fewest := target.fewest:
            planned = fewest.cost if self.is_by_cost else fewest.count
        return replace(super().error_chart(), target=target.angle_std_deg, planned=planned)
