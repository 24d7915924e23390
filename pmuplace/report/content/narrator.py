"""The part of a presenter that words its result: the answer, and what that rests on."""

from collections.abc import Mapping
from functools import cached_property
from typing import cast

from pmuplace.planning.model.quantity import QuantityKind
from pmuplace.planning.results.certificates import gain_certificate
from pmuplace.planning.results.records import BadData, Effect, GridResult
from pmuplace.report import proof
from pmuplace.report.content import aims, area, asked, bad_data, basis, prior, sites, targets
from pmuplace.report.content.devices import idealisation_sentence, line_data_sentence
from pmuplace.report.content.errors import Estimates, estimates_in
from pmuplace.report.content.exporter import Exporter, GridAnswer
from pmuplace.report.content.mandates import mandated_sentence
from pmuplace.report.content.proofs import proof_of, scope_in
from pmuplace.report.content.repeating import repeat_of
from pmuplace.report.content.steps import Step, size_of
from pmuplace.report.document import (
    Repeat,
    Topic,
)
from pmuplace.report.wording import capitalised, counted, effort, printable, said


class Narrator(Exporter[GridAnswer]):
    # What is shown.

    @property
    def leading_kind(self) -> QuantityKind:
        """The quantity that its sentences are about, and that colours its maps."""
        return asked.leading_kind(self.result)

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        effect = cast(Effect, self.result)
        return (Step(sites.new_pmus(effect), size_of(effect), effect),)

    @cached_property
    def all_estimates(self) -> list[Estimates]:
        return estimates_in(self.result, self.leading_kind)

    @cached_property
    def asked_estimates(self) -> list[Estimates]:
        kinds = {self.leading_kind, *asked.asked_kinds(self.result)}
        return [estimates for estimates in self.all_estimates if estimates.kind in kinds]

    @property
    def usual_estimates(self) -> list[Estimates]:
        """For where room is short: branches only if they were asked about."""
        return [one for one in self.all_estimates if one in self.asked_estimates or not one.is_by_branch]

    @property
    def leading_bad_data(self) -> BadData | None:
        """Where the report opens with that."""
        return self.featured.effect.bad_data if asked.is_about_bad_data(self.result) else None

    @property
    def estimates(self) -> Estimates:
        return self.all_estimates[0]

    @property
    def statistic(self) -> str:
        """The error that the question is most about."""
        aim = self.featured.aim
        return "worst" if aim and aim.name == "worst" else "mean"

    @cached_property
    def proof(self) -> proof.Proof:
        return proof_of(self.result)

    @property
    def grid_name(self) -> str:
        return area.subject(self.result)

    @property
    def featuring(self) -> str:
        """To follow a heading about the featured plan, where there are others."""
        return ""

    # The answer in words.

    def title(self) -> str:
        return f"{self.featured.label} for {self.grid_name}"

    def scope(self) -> str:
        return basis.scope_sentence(self.result)

    def warnings(self) -> list[str]:
        return [printable(line) for line in self.result.warnings]

    def outcome(self) -> str:
        also = self.achievement()
        record = self.leading_bad_data
        change = bad_data.change_clause(self.result, record) if record else self.change(self.featured.effect)
        return f"With {self.purchase()}, {change}{f', and {also}' if also else ''}."

    def purchase(self) -> str:
        return sites.purchase(self.featured.effect)

    def change(self, effect: Effect) -> str:
        return self.estimates.change_clause(self.statistic, effect)

    def achievement(self) -> str:
        """A clause on what the plan does beside lowering the errors."""
        return ""

    def headline(self) -> str:
        """The one sentence on what is proven."""
        return proof.headline(self.proof)

    def certainty(self) -> list[str]:
        """The same in full."""
        return [proof.verdict(self.proof)]

    def idealisation(self) -> str:
        return idealisation_sentence(self.result.assumptions)

    def caveats(self) -> list[str]:
        """What the figures take as ideal, and what uncertain line data make of them."""
        return said(line_data_sentence(self.result.assumptions), self.idealisation())

    def effort(self) -> str:
        return effort(self.featured.plan.seconds, self.featured.plan.nodes) if self.featured.plan else ""

    def answers(self) -> list[Topic]:
        effects = [*self.effects(), *self.bad_data_topics()]
        return [
            Topic("Which buses", self.which_buses()),
            Topic("What it costs", [self.cost()]),
            *(effects[::-1] if self.leading_bad_data else effects),
            Topic("How sure this is", said(*self.certainty(), *self.caveats())),
        ]

    def which_buses(self) -> list[str]:
        return [self.buses_sentence(named=True)]

    def buses_sentence(self, named: bool) -> str:
        effect = self.featured.effect
        return f"Install PMUs{sites.whereabouts(effect, named)}." if effect.sites else "The plan has no new PMU."

    def cost(self) -> str:
        plan = self.featured.plan
        return sites.cost_sentences(self.featured.effect, plan.cost_limit if plan else None)

    def effects(self) -> list[Topic]:
        return [Topic("What it improves", self.improvement())]

    def bad_data_topics(self) -> list[Topic]:
        return [Topic("Bad data", [sentences]) for sentences in said(self.bad_data_sentences())]

    def bad_data_sentences(self) -> str:
        """Empty unless that was asked about, or some meter is critical."""
        record = bad_data.to_report(self.featured.effect)
        return self.of_featured(bad_data.sentences(self.result, record)) if record else ""

    def improvement(self) -> list[str]:
        effect = self.featured.effect
        buses = counted(area.bus_count(self.result), "bus", "buses") + area.in_it(self.result)
        figures = (
            f"{capitalised(self.change(effect))}. The information gain is {effect.gain:.4f} nats. Without SCADA, the "
            f"PMUs observe {effect.observed_bus_count:,} of the {buses}."
        )
        return said(figures, *self.other_changes(effect), self.prior_sentences(), *self.shortfall(), self.mandates())

    def other_changes(self, effect: Effect) -> list[str]:
        """Of the quantities that were asked about beside the leading one."""
        falls = (estimates.fall_clause(self.statistic, effect) for estimates in self.asked_estimates[1:])
        return [f"{capitalised(fall)}." for fall in falls if fall]

    def prior_sentences(self) -> str:
        """What the featured plan makes observable, and what rests on a prior. Empty where nothing does."""
        change = prior.change_sentences(self.result, self.featured.effect)
        change = self.of_featured(change) if prior.is_recorded(self.result) else change
        return " ".join(said(change, self.estimates.scope_sentence(), prior.gain_sentence(self.result)))

    def shortfall(self) -> list[str]:
        return said(targets.missed_sentence(self.featured.effect))

    def mandates(self) -> str:
        return self.of_featured(mandated_sentence(self.result, self.featured.effect))

    def of_featured(self, sentence: str) -> str:
        """Says which plan it is about, where that is not plain."""
        return sentence

    # What it rests on.

    def basis(self) -> list[Topic]:
        result = self.result
        aim = self.featured.aim
        binding = self.binding_targets()
        lines = {
            "Area": basis.area_sentence(result),
            **self.device_lines(),
            **basis.rule_lines(result),
            "Aim": f"{aims.AIM_TITLES[aim.name]} of the watched {asked.aimed_kind(result).name}s." if aim else "",
            "Other aims": self.missing_alternatives(),
            "Watched": basis.watch_line(result),
            "Targets": binding and f"{capitalised(binding)}.",
            "Losses": targets.losses_line(result),
            "Reference": basis.reference_sentence(result),
            "Grid": " ".join(result.notes),
            "Search": self.search(),
            **basis.input_lines(result),
        }
        return [Topic(subject, [printable(line)]) for subject, line in lines.items() if line]

    def device_lines(self) -> dict[str, str]:
        return basis.device_lines(self.result)

    def binding_targets(self) -> str:
        return ""

    def missing_alternatives(self) -> str:
        return ""

    def search(self) -> str:
        """Empty for a plan without a bound on its gain."""
        if not (plan := self.featured.plan):
            return ""
        ceiling = proof.gain_ceiling(gain_certificate(plan, scope_in(self.result)))
        return f"{basis.search_sentence(self.result, plan.seconds)} {ceiling}"

    def question(self) -> Mapping[str, object]:
        """The command's options that the result has under no field of their name."""
        return {}

    def repeat(self) -> Repeat:
        aim = self.featured.aim
        question = {"aim": aim.name if aim else "information", **self.question()}
        return repeat_of(self.result, cast(GridResult, self.result).command, question)

    def assumption_rows(self) -> list[tuple[str, str]]:
        rows = [(subject, line) for subject, lines in self.basis() for line in lines]
        rows += [("Note", note) for note in said(self.idealisation())]
        rows += [("Warning", line) for line in self.warnings()]
        commands = (command for _, command in self.repeat().commands())
        return [*rows, *zip(("Command", "Command for cmd.exe"), commands, strict=False)]
