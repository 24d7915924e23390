"""The presenter of a result that has a map. As it stands, it shows one plan of new PMUs: override what differs."""

from collections.abc import Iterator

from pmuplace.planning.results.records import Effect
from pmuplace.report import proof
from pmuplace.report.content import accuracy, aims, basis, checks, prior, sites, wiring
from pmuplace.report.content.errors import STATISTICS, statistic_of
from pmuplace.report.content.exporter import GridAnswer
from pmuplace.report.content.narrator import Narrator
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.steps import Step, diagram_of, marked_buses, unobservable_label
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
    Section,
    Series,
    Table,
)
from pmuplace.report.wording import counted

MOST_PRINTED_ROWS = 199
_LONGEST_NAMING = 330  # signs


class GridPresenter(Narrator[GridAnswer]):
    """Adds figures, tables and maps to the sentences, and puts the documents together."""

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


def with_rows(*sections: Section) -> list[Section]:
    return [section for section in sections if section.table]
