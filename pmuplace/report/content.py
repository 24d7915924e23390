"""The words and tables of a report about new PMUs, whatever its format. Other questions override what differs."""

from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.results.records import Plan
from pmuplace.report import aims, answers, basis, key_figures, prior, rows, summary
from pmuplace.report.devices import idealisation_sentence
from pmuplace.report.outline import Outline, Step
from pmuplace.report.wiring import with_wiring
from pmuplace.report.wording import money, rounded_up

_LONGEST_NAMING = 330  # signs


class Content:
    map_heading, table_heading, slider_label = "Where the PMUs go", "Sites", "Budget"
    uncertainty_heading = "Uncertainty before and after"
    map_note = ""
    gain_meaning = answers.GAIN_MEANING
    has_gain_curve = True

    def __init__(self, outline: Outline) -> None:
        self.outline = outline

    def scope(self) -> str:
        return basis.scope_sentence(self.outline.result)

    def answers(self) -> answers.Answers:
        return answers.answers(self.outline)

    def certainty(self) -> list[str]:
        return answers.certainty(self.outline)

    def summary(self) -> tuple[str, str]:
        """Two sentences: what the answer brings, and what is proven of it."""
        return summary.outcome(self.outline), summary.proof(self.outline)

    def key_figures(self) -> list[key_figures.KeyFigure]:
        effect = self.outline.featured.effect
        return key_figures.plan_figures(self.outline.result, effect, effect.gain)

    def featuring(self, heading: str) -> str:
        """A heading that names the featured plan, where there are others."""
        outline = self.outline
        return f"{heading}: {outline.featured.label}" if outline.is_series and len(outline.steps) > 1 else heading

    def map_lead(self) -> str:
        """A line or three above the featured plan's map."""
        effect = self.outline.featured.effect
        if self.outline.is_series and effect.buses:
            return f"This plan installs PMUs at {answers.listed_buses(effect.buses)}."
        named = answers.buses_sentence(effect)
        return named if len(named) <= _LONGEST_NAMING else answers.buses_sentence(effect, named=False)

    def idealisation(self) -> str:
        return idealisation_sentence(self.outline.result.assumptions)

    def overview(self) -> rows.Rows:
        return rows.overview_rows(self.outline)

    def sites(self, step: Step) -> rows.Rows:
        return rows.site_rows(step.effect, self.outline.result)

    def basis(self) -> list[tuple[str, str]]:
        return basis.basis_lines(self.outline.result)

    def facts(self, step: Step | None) -> dict[str, str]:
        """A few figures to stand beside the map. None is the state before."""
        effect = step.effect if step else None
        result = self.outline.result
        mean, worst = prior.mean_and_worst(aims.metered_errors(result, effect), "°")
        error = f"{aims.metered_word(result)}angle error{aims.whose_errors(result)}"
        unobservable = prior.unobservable_buses(result, effect.after if effect else result.before)
        facts = {
            "Unobservable buses": f"{len(unobservable):,}" if prior.is_recorded(result) else "",
            f"Mean {error}": mean,
            f"Worst {error}": worst,
            "Cost": money(effect.cost if effect else None),
            "Gain": f"{effect.gain if effect else 0:.2f} nats",
        }
        if isinstance(effect, Evaluation) and not effect.allowed:
            facts["Proof"] = "not allowed"
        elif isinstance(effect, Plan):
            gap = aims.gap_percent(effect.aim) if effect.aim else f"{rounded_up(effect.gap, 3)} nats"
            facts["Proof"] = "optimal" if effect.status == "optimal" else f"within {gap}"
            facts["Proof"] += f" for the {effect.aim.name} error" if effect.aim else ""
            facts["Proof"] += with_wiring(self.outline.result.assumptions)
        if isinstance(effect, Evaluation) and effect.best and effect.best.buses != effect.buses:
            facts["Best found of this size"] = answers.rival_cost(effect)
        return facts
