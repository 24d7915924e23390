"""The errors that other budgets, or other cost limits, would leave."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from pmuplace.asking.question import Question
from pmuplace.explore.asked import Asked
from pmuplace.explore.plans import Answer, Held
from pmuplace.explore.searchers import Searchers
from pmuplace.explore.searching import Job
from pmuplace.planning.commands.what_if import Unproven
from pmuplace.report import proof
from pmuplace.report.content.aims import AIM_TITLES
from pmuplace.report.content.errors import Estimates
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.steps import size_of

_POINTS = 8
_POINT_SECONDS = 1.5
_HEAD_START_SECONDS = 0.5  # for the plan itself to be drawn
_REMEMBERED = 20


@dataclass
class _Curve:
    """`question` is that of its points, with the option `axis` at 0."""

    question: Question
    axis: str
    points: dict[float, dict[str, Any]] = field(default_factory=dict, compare=False)
    before: dict[str, Any] | None = field(default=None, compare=False)


class Curves:
    """The curve of the current question, and of no other. Those of the last few are kept for an undo."""

    def __init__(self, searchers: Searchers, on_point: Callable[[], object]) -> None:
        self._searchers = searchers
        self._on_point = on_point
        self._curve: _Curve | None = None
        self._kept: list[_Curve] = []
        self._around: dict[str, float] = {}  # by axis, the amount of the last plan
        self._wanted: list[float] = []
        self._filling: asyncio.Task[None] | None = None
        self._is_full = False

    def follow(self, asked: Asked | None, held: Held, is_searching: bool) -> None:
        """None ends the work. The question's own first plan goes before any point."""
        curve = self._curve_of(asked) if asked else None
        is_answered = asked is not None and held.answers(asked.question)
        around = None
        if curve and is_answered:
            around = self._around[curve.axis] = _amount_of(held, curve.axis)
        elif curve and not is_searching:
            around = self._around.get(curve.axis)
        wanted = _amounts(around, is_whole=curve.axis == "budget") if curve and around is not None else None
        # The count for a target falls while it is searched. The curve follows it only at the end.
        if self._filling and (curve is not self._curve or not wanted or (wanted != self._wanted and not is_searching)):
            self._filling.cancel()
            self._filling = None
        if curve is not self._curve:
            self._curve = curve
            self._wanted = []
        if curve and wanted and not self._filling:
            self._wanted = wanted
            self._is_full = curve.points.keys() >= set(wanted)
            self._filling = asyncio.create_task(self._fill(curve))

    def data(self, answer: Held | None, unit: str) -> dict[str, Any] | None:
        """`answer` is the plan on the map, if it is the question's. `unit` is what a budget counts."""
        if not (curve := self._curve):
            return None
        points = [curve.points[amount] for amount in sorted(self._wanted) if amount in curve.points]
        if not (answer or points):
            return None
        current = answer and _point(_amount_of(answer, curve.axis), answer.plan)
        return {
            "axis": curve.axis,
            "label": "Cost limit" if curve.axis == "cost_limit" else "New PMUs" if unit == "PMU" else "Substations",
            "aim": AIM_TITLES[curve.question.values["aim"]],
            "before": curve.before or (answer and _before(answer.plan)),
            "points": points,
            "current": current,
            "widest": max([*self._wanted, current["amount"] if current else 0]),
            "isFilling": not self._is_full,
        }

    def _curve_of(self, asked: Asked) -> _Curve | None:
        if not (question := asked.on_curve().having(asked.axis, 0).question):
            return None
        new = _Curve(question, asked.axis)
        curve = next((kept for kept in self._kept if kept == new), new)
        self._kept = [*(kept for kept in self._kept if kept is not curve), curve][-_REMEMBERED:]
        return curve

    async def _fill(self, curve: _Curve) -> None:
        """An amount that has no plan gets no point."""
        if self._is_full:
            return
        await asyncio.sleep(_HEAD_START_SECONDS)
        seconds = min(curve.question.values["time_limit"], _POINT_SECONDS)
        for amount in [amount for amount in self._wanted if amount not in curve.points]:
            limit = {curve.axis: int(amount) if curve.axis == "budget" else amount}
            given = {**curve.question.given, **limit, "time_limit": seconds, "workers": 1}
            ending = await self._searchers.answer(Job(replace(curve.question, given=given), wants_news=False))
            if plan := ending.result:
                curve.points[amount] = _point(amount, plan)
                curve.before = _before(plan)
                self._on_point()
        self._is_full = True
        self._on_point()


def _amount_of(held: Held, axis: str) -> float:
    if held.question and held.question.name == "place":
        return float(held.question.given[axis])
    return float(size_of(held.plan))


def _amounts(around: float, is_whole: bool) -> list[float]:
    """Round ones up to about twice this: every other one first, and then those between."""
    pitch = _round_pitch(around / (_POINTS / 2), is_whole)
    amounts = [float(f"{pitch * step:.12g}") for step in range(1, max(math.ceil(2 * (around / pitch)), 4) + 1)]
    amounts = [amount for amount in amounts if math.isfinite(amount)]
    return [*amounts[1::2], *amounts[::2]]


def _before(plan: Answer | Unproven) -> dict[str, Any] | None:
    errors = Estimates(plan).metered(None)
    return {"amount": 0, "mean": errors.mean, "worst": errors.worst} if errors else None


def _point(amount: float, plan: Answer | Unproven) -> dict[str, Any]:
    errors = Estimates(plan).metered_or_prior(plan)
    proven = proof.for_its_budget(proof_of(plan))
    point = {"amount": amount, "mean": errors.mean, "worst": errors.worst}
    return point | {"proven": proven.is_optimal, "proof": proof.label(proven)}


def _round_pitch(least: float, is_whole: bool) -> float:
    if least <= 0 or (is_whole and least <= 1):
        return 1
    decade = 10.0 ** math.floor(math.log10(least))
    return next(digit * decade for digit in (1, 2, 3, 4, 5, 10) if digit * decade >= least * (1 - 1e-9))
