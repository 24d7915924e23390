"""A plan as the page holds it: on the map, or pinned."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from pmuplace.asking.question import Question
from pmuplace.errors import InputError
from pmuplace.explore.tables import Tables
from pmuplace.grid.model import Grid
from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.planning.commands.observe.record import Observation
from pmuplace.planning.commands.place.answer import Placement
from pmuplace.planning.commands.what_if import Unproven, surviving
from pmuplace.planning.inputs.option_groups import SHARED_OPTIONS, as_keywords
from pmuplace.planning.model.quantities import target_options
from pmuplace.planning.results.records import Site
from pmuplace.report.content.plan_presenter import PlanPresenter
from pmuplace.report.document import Panel
from pmuplace.report.presenters import presenter_of

Answer: TypeAlias = Placement | Attainment | Observation


@dataclass(frozen=True, eq=False)
class Held:
    """With the `question` that it answers, and so with its tables. Without one there are no new PMUs yet.

    `damaged` is what is left when those at `failed` are out, once that has been assessed.
    """

    question: Question | None
    plan: Answer | Unproven
    failed: tuple[int, ...] = ()
    damaged: Unproven | None = None

    @property
    def working(self) -> Answer | Unproven:
        return self.damaged or self.plan

    @property
    def pmus(self) -> set[int]:
        return {*self.plan.buses, *self.plan.assumptions.existing_buses}

    @property
    def is_unfinished(self) -> bool:
        return isinstance(self.plan, Unproven) or self.plan.status == "interrupted"

    def answers(self, question: Question | None) -> bool:
        return question is not None and question == self.question

    def failing(self, buses: tuple[int, ...]) -> "Held":
        """Those without a PMU in this plan have none to fail."""
        return Held(self.question, self.plan, tuple(sorted(self.pmus.intersection(buses))) if self.question else ())

    def assessed(self, grid: Grid, tables: Tables) -> "Held":
        if not (self.question and self.failed):
            return self
        return replace(self, damaged=without_search(self.question, grid, tables, self.plan.sites, self.failed))


def panel_of(plan: Answer | Unproven) -> Panel:
    return PlanPresenter(plan).panel_without_proof() if isinstance(plan, Unproven) else presenter_of(plan).panel()


def without_search(
    question: Question, grid: Grid, tables: Tables, sites: tuple[Site, ...] = (), failed: tuple[int, ...] = ()
) -> Unproven:
    kept = {*SHARED_OPTIONS, *target_options()}
    values = {name: value for name, value in question.given.items() if name in kept}
    try:
        return tables.renamed(surviving(grid, sites, failed, **as_keywords(values)))
    except InputError as error:
        raise InputError(tables.worded(str(error))) from None
