"""The presenter of a result that has a map. As it stands, it shows one plan of new PMUs: override what differs."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import cast

from pmuplace.planning.model.quantities import angle
from pmuplace.planning.results.certificates import gain_certificate
from pmuplace.planning.results.records import Effect, GridResult
from pmuplace.report import proof
from pmuplace.report.content import accuracy, aims, basis, checks, prior, sites, targets, wiring
from pmuplace.report.content.devices import idealisation_sentence
from pmuplace.report.content.errors import STATISTICS, Estimates, estimates_in, statistic_of
from pmuplace.report.content.exporter import Exporter, GridAnswer
from pmuplace.report.content.mandates import mandated_sentence
from pmuplace.report.content.proofs import proof_of, scope_in
from pmuplace.report.content.repeating import repeat_of
from pmuplace.report.content.steps import Step, diagram_of, marked_buses, size_of, unobservable_label
from pmuplace.report.document import (
    MONEY,
    NATS,
    Atlas,
    Document,
    Figure,
    Line,
    Map,
    Printout,
    Prose,
    Repeat,
    Section,
    Series,
    Table,
    Topic,
)
from pmuplace.report.wording import capitalised, counted, effort, printable, said, short_name

MOST_PRINTED_ROWS = 199
_LONGEST_NAMING = 330  # signs


class GridPresenter(Exporter[GridAnswer]):
    """`leading_kind` is the quantity that its sentences are about, and that colours its maps."""

    leading_kind = angle.KIND
    map_heading = "Where the PMUs go"
    map_note = ""
    sites_heading = "Sites"
    overview_heading = "The figures"
    uncertainty_heading = "Uncertainty before and after"
    short_labels = ("Before", "After")
    slider_label = "Budget"
    has_gain_curve = False
    gain_meaning = (
        "A standard deviation is the typical error of the state estimator. The information gain scores all its errors "
        "at once, in nats: each 1.39 nats halve the volume of the estimate's uncertainty."
    )

    # The documents.

    def document(self) -> Document:
        return Document(
            title=self.title(),
            scope=self.scope(),
            outcome=self.outcome(),
            proof=self.headline(),
            warnings=self.warnings(),
            key_figures=self.key_figures(),
            answers=self.answers(),
            error_meaning=f"{self.estimates.meaning()} {self.estimates.scope_sentence()}",
            gain_meaning=self.gain_meaning,
            idealisation=self.idealisation(),
            atlas=self.atlas(),
            series=self.series(),
            overview=Section(self.overview_heading, self.overview_lead(), self.overview()),
            installation=with_rows(self.wiring_section()),
            details=with_rows(self.aims_section(), self.pairs_section()),
            checks=self.checks(),
            basis=self.basis(),
            repeat=self.repeat(),
        )

    def printout(self) -> Printout:
        result = self.result
        heading = f"{self.title()} ({result.assumptions.model} model, {counted(result.candidate_count, 'candidate')})"
        closing = [*self.printed_lines(), self.effort(), *basis.closing_lines(result)]
        return [[heading], *self.printed_tables(), closing]

    def printed_tables(self) -> Printout:
        table = self.site_table(self.featured)
        rest = len(table) - MOST_PRINTED_ROWS
        more = f"  and {rest:,} more rows, which --report writes" if rest > 0 else ""
        return [[table.first(MOST_PRINTED_ROWS), more], [self.overview()]]

    def printed_lines(self) -> list[Line]:
        return [Prose(paragraph) for topic in self.answers() for paragraph in topic.paragraphs]

    def contradictions(self) -> Iterator[str]:
        """What shows that a saved result is damaged. Only the first is asked for."""
        return checks.contradictions(self.result, self.steps)

    # What is shown.

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        effect = cast(Effect, self.result)
        return (Step(sites.new_pmus(effect), size_of(effect), effect),)

    @cached_property
    def all_estimates(self) -> list[Estimates]:
        return estimates_in(self.result, self.leading_kind)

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
        return short_name(self.result.input)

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
        return f"With {self.purchase()}, {self.change(self.featured.effect)}{f', and {also}' if also else ''}."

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

    def effort(self) -> str:
        return effort(self.featured.plan.seconds, self.featured.plan.nodes) if self.featured.plan else ""

    def answers(self) -> list[Topic]:
        return [
            Topic("Which buses", self.which_buses()),
            Topic("What it costs", [self.cost()]),
            *self.effects(),
            Topic("How sure this is", said(*self.certainty(), self.idealisation())),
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

    def improvement(self) -> list[str]:
        effect = self.featured.effect
        buses = counted(len(self.result.network.numbers), "bus", "buses")
        figures = (
            f"{capitalised(self.change(effect))}. The information gain is {effect.gain:.4f} nats. Without SCADA, the "
            f"PMUs observe {effect.observed_bus_count:,} of the {buses}."
        )
        return said(figures, self.prior_sentences(), *self.shortfall(), self.mandates())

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

    # Figures and tables.

    def key_figures(self) -> list[Figure]:
        return self.opening_figures(self.featured.effect.gain)

    def opening_figures(self, gain: float) -> list[Figure]:
        """Errors and money first, nats last."""
        result = self.result
        effect = self.featured.effect
        figures = []
        if change := prior.change_of(result, effect):
            left = counted(len(change.unobservable), "stays", "stay") if change.unobservable else "none stays"
            figures.append(Figure("Buses that become observable", len(change.observable), note=f"{left} unobservable"))
        observed = f"{effect.observed_bus_count:,} of {len(result.network.numbers):,}"
        unit = f"{NATS.name}, from an assumed prior" if prior.gain_rests_on_prior(result) else NATS.name
        return [
            *figures,
            *(self.error_figure(statistic, effect) for statistic in STATISTICS),
            sites.cost_figure(effect),
            Figure("Buses observed", observed, note="by PMUs alone"),
            Figure("Information gain", gain, NATS._replace(suffix=""), unit),
        ]

    def error_figure(self, statistic: str, effect: Effect, before: str = "now") -> Figure:
        estimates = self.estimates
        note = f"{before} {estimates.written(statistic_of(estimates.metered(None), statistic))}"
        if not estimates.metered(effect):
            return Figure(estimates.name(statistic, "").capitalize(), "–", estimates.unit, note)
        return estimates.figure(statistic, effect)._replace(note=note)

    def overview(self) -> Table:
        return accuracy.before_and_after(self.result, self.all_estimates, self.featured.effect)

    def overview_lead(self) -> str:
        return ""

    def site_table(self, step: Step) -> Table:
        return sites.site_table(self.result, step.effect)

    def wiring_section(self) -> Section:
        table = wiring.wiring_table(self.result, self.featured.effect)
        return Section(f"Wiring list{self.featuring}", wiring.WIRING_LEAD, table)

    def pairs_section(self) -> Section:
        return Section(f"Angle differences{self.featuring}", accuracy.PAIRS_LEAD, self.pair_table())

    def pair_table(self) -> Table:
        return accuracy.pair_table(self.result, self.featured.effect)

    def aims_section(self, names_plans: bool = False) -> Section:
        table = aims.alternatives_table(self.result, self.steps, names_plans)
        return Section("What each aim would give", aims.alternatives_lead(self.result, self.steps), table)

    def checks(self) -> list[Section]:
        return []

    def series(self) -> Series | None:
        return None

    def named_buses(self) -> set[int]:
        """Those whose names its document shows."""
        effects = [step.effect for step in self.steps]
        wired = [site for effect in effects if wiring.needs_list(self.result, effect) for site in effect.sites]
        return {bus for effect in effects for bus in effect.buses} | {c.to_bus for site in wired for c in site.wiring}

    # The maps.

    def atlas(self) -> Atlas:
        maps = [self.map_of(step) for step in (None, *self.steps)]
        return Atlas(
            diagram=diagram_of(self.result.network),
            maps=maps,
            featured=maps[1 + self.steps.index(self.featured)],
            featuring=self.featuring,
            heading=self.map_heading,
            lead=self.map_lead(),
            note=self.map_note,
            sites_heading=self.sites_heading,
            uncertainty_heading=self.uncertainty_heading,
            short_labels=self.short_labels,
            unobservable_label=unobservable_label(self.result),
            slider_label=self.slider_label,
            axis_label=self.axis_label(),
            has_gain_curve=self.has_gain_curve,
        )

    def map_of(self, step: Step | None) -> Map:
        """No `step` is the state before."""
        effect = step.effect if step else None
        gain = effect.gain if effect else 0.0
        return Map(
            label=step.label if step else self.before_label(),
            caption=self.estimates.caption(effect),
            amount=step.amount if step else 0,
            gain=gain,
            bound=step.plan.upper_bound if step and step.plan else gain,
            deviations=tuple(estimates.deviations(effect) for estimates in self.all_estimates),
            marked=marked_buses(self.estimates, step),
            buses=effect.buses if effect else (),
            sites=self.site_table(step) if step else Table(),
            figures=[figure for figure in self.map_figures(step) if figure.text],
        )

    def map_lead(self) -> str:
        """A line or three above the featured plan's map."""
        named = self.buses_sentence(named=True)
        return named if len(named) <= _LONGEST_NAMING else self.buses_sentence(named=False)

    def before_label(self) -> str:
        if self.result.assumptions.existing_buses:
            return "With the existing PMUs"
        return "SCADA alone" if self.result.assumptions.scada_meter_count else "Without any meter"

    def axis_label(self) -> str:
        return "Substations equipped (number)" if self.result.assumptions.rules.per_substation else "New PMUs (number)"

    def map_figures(self, step: Step | None) -> list[Figure]:
        """A few, to stand beside the map."""
        effect = step.effect if step else None
        return [
            *self.map_errors(effect),
            Figure("Cost", effect.cost if effect else None, MONEY),
            Figure("Gain", effect.gain if effect else 0, NATS),
            *(self.proof_figures(step) if step else []),
        ]

    def map_errors(self, effect: Effect | None) -> list[Figure]:
        unobservable = prior.unobservable_buses(self.result, self.estimates.accuracy(effect))
        return [
            Figure("Unobservable buses", len(unobservable) if prior.is_recorded(self.result) else None),
            *(self.estimates.figure(statistic, effect) for statistic in STATISTICS),
        ]

    def proof_figures(self, step: Step) -> list[Figure]:
        return [Figure("Proof", proof.brief(proof_of(self.result, step.plan)))] if step.plan else []

    # What it rests on.

    def basis(self) -> list[Topic]:
        result = self.result
        aim = self.featured.aim
        binding = self.binding_targets()
        lines = {
            **self.device_lines(),
            **basis.rule_lines(result),
            "Aim": f"{aims.AIM_TITLES[aim.name]} of the watched angles." if aim else "",
            "Other aims": self.missing_alternatives(),
            "Watched": basis.watch_line(result.assumptions),
            "Targets": binding and f"{capitalised(binding)}.",
            "Reference": basis.reference_sentence(result.assumptions),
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


def with_rows(*sections: Section) -> list[Section]:
    return [section for section in sections if section.table]
