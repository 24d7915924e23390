"""The errors that other budgets, or other cost limits, would leave."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from pmuplace.asking.question import Question
from pmuplace.explore.plans import Answer, Held
from pmuplace.explore.searchers import Searchers
from pmuplace.explore.searching import Job
from pmuplace.planning.study.groups import SHARED_OPTIONS
from pmuplace.planning.study.results import Placement
from pmuplace.planning.study.what_if import Unproven
from pmuplace.report.aims import AIM_TITLES, angle_errors
from pmuplace.report.wording import budget_unit

_POINTS, _POINT_SECONDS = 8, 1.5
_HEAD_START_SECONDS = 0.5  # for the plan itself to be drawn


@dataclass
class Curve:
    """`question` lacks only the option `axis`. A point is None where that amount has no plan."""

    question: Question
    axis: str
    points: dict[float, dict[str, Any] | None] = field(default_factory=dict)
    wanted: list[float] = field(default_factory=list)

    @staticmethod
    def beside(question: Question) -> "Curve":
        """For a target, it is that of the least worst error."""
        given, is_place = question.given, question.name == "place"
        axis = "cost_limit" if is_place and "cost_limit" in given else "budget"
        kept = {name: value for name, value in given.items() if name != axis and (is_place or name in SHARED_OPTIONS)}
        aim = {"aim": "worst"} if question.name == "meet" else {}
        return Curve(Question("place", question.subject, kept | aim), axis)

    def amount_of(self, held: Held) -> float:
        if held.question and held.question.name == "place":
            return float(held.question.given[self.axis])
        return float(len(held.plan.buses) if held.plan.substation_count is None else held.plan.substation_count)

    async def fill(self, searchers: Searchers, around: float, on_point: Callable[[], object]) -> None:
        """Round amounts up to about twice this one: every other one first, and then those between."""
        pitch = _round_pitch(2 * around / _POINTS, is_whole=self.axis == "budget")
        amounts = [float(f"{pitch * step:.12g}") for step in range(1, max(math.ceil(2 * around / pitch), 4) + 1)]
        self.wanted = [*amounts[1::2], *amounts[::2]]
        await asyncio.sleep(_HEAD_START_SECONDS)
        seconds = min(self.question.values["time_limit"], _POINT_SECONDS)
        for amount in (amount for amount in self.wanted if amount not in self.points):
            limit = {self.axis: int(amount) if self.axis == "budget" else amount}
            given = {**self.question.given, **limit, "time_limit": seconds, "workers": 1}
            plan = (await searchers.answer(Job(replace(self.question, given=given), wants_news=False))).result
            self.points[amount] = plan and _point(amount, plan)
            on_point()

    def data(self, held: Held, is_filling: bool) -> dict[str, Any]:
        before, unit = angle_errors(held.plan, None), budget_unit(held.plan.assumptions)
        return {
            "axis": self.axis,
            "label": "Cost limit" if self.axis == "cost_limit" else "New PMUs" if unit == "PMU" else "Substations",
            "aim": AIM_TITLES[self.question.values["aim"]],
            "before": {"amount": 0, "mean": before.mean, "worst": before.worst},
            "points": [point for amount in sorted(self.wanted) if (point := self.points.get(amount))],
            "current": _point(self.amount_of(held), held.plan),
            "widest": max([*self.wanted, self.amount_of(held)]),
            "isFilling": is_filling and not self.points.keys() >= set(self.wanted),
        }


def _point(amount: float, plan: Answer | Unproven) -> dict[str, Any]:
    """The fewest PMUs for a target need not be the best of their number."""
    errors, proven = angle_errors(plan, plan), isinstance(plan, Placement) and plan.status == "optimal"
    return {"amount": amount, "mean": errors.mean, "worst": errors.worst, "proven": proven}


def _round_pitch(least: float, is_whole: bool) -> float:
    if least <= 0 or (is_whole and least <= 1):
        return 1
    decade = 10.0 ** math.floor(math.log10(least))
    return next(digit * decade for digit in (1, 2, 3, 4, 5, 10) if digit * decade >= least * (1 - 1e-9))
