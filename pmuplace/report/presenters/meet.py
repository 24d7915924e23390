"""The fewest or cheapest PMUs that meet the targets."""

from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.report.content import targets
from pmuplace.report.content.plan_presenter import LeastPresenter
from pmuplace.report.wording import capitalised, effort, said


class MeetPresenter(LeastPresenter[Attainment]):
    statistic = "worst"

    def title(self) -> str:
        return f"{self.featured.label} to meet the targets in {self.grid_name}"

    def achievement(self) -> str:
        return targets.met_clause(self.result, self.result)

    def certainty(self) -> list[str]:
        met = self.achievement()
        return said(met and f"{capitalised(met)}.", *super().certainty())

    def binding_targets(self) -> str:
        return targets.binding_targets(self.result)

    def effort(self) -> str:
        return effort(self.result.seconds, self.result.nodes)
