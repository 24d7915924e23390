"""A plan as the page holds it: on the map, or pinned."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from pmuplace.asking.question import Question
from pmuplace.grid.model import Grid
from pmuplace.planning.meet import Attainment
from pmuplace.planning.observe import Observation
from pmuplace.planning.study.groups import SHARED_OPTIONS, as_keywords
from pmuplace.planning.study.results import Placement, Site
from pmuplace.planning.study.what_if import Unproven, surviving

Answer: TypeAlias = Placement | Attainment | Observation


@dataclass(frozen=True, eq=False)
class Held:
    """Without a `question` there are no new PMUs yet. `damaged` is what is left when those at `failed` are out."""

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

    def failing(self, grid: Grid, buses: tuple[int, ...]) -> "Held":
        """Those without a PMU in this plan have none to fail."""
        if not (self.question and (failed := tuple(sorted(self.pmus.intersection(buses))))):
            return Held(self.question, self.plan)
        return replace(self, failed=failed, damaged=without_search(self.question, grid, self.plan.sites, failed))


def without_search(
    question: Question, grid: Grid, sites: tuple[Site, ...] = (), failed: tuple[int, ...] = ()
) -> Unproven:
    kept = {*SHARED_OPTIONS, "angle_std", "magnitude_std"}
    return surviving(grid, sites, failed, **as_keywords({k: v for k, v in question.given.items() if k in kept}))
