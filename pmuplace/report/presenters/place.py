"""The best buses for a budget."""

from pmuplace.planning.commands.place.answer import Placement
from pmuplace.report.content import aims, targets
from pmuplace.report.content.plan_presenter import PlanPresenter
from pmuplace.report.wording import capitalised


class PlacePresenter(PlanPresenter[Placement]):
    def achievement(self) -> str:
        return targets.met_clause(self.result, self.result)

    def certainty(self) -> list[str]:
        if not (met := self.achievement()):
            return super().certainty()
        binding = "" if targets.missed_sentence(self.result) else " Only plans that do so count as allowed."
        return [*super().certainty(), f"{capitalised(met)}.{binding}"]

    def binding_targets(self) -> str:
        return targets.binding_targets(self.result)

    def missing_alternatives(self) -> str:
        return aims.missing_alternatives(self.result, self.steps)
