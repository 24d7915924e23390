"""The presenter of a result that has a map. As it stands, it shows one plan of new PMUs: override what differs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from pmuplace.planning.results.records import Effect
from pmuplace.report import proof
from pmuplace.report.content import accuracy, bad_data, basis, checks, flows, prior
from pmuplace.report.content.exporter import GridAnswer
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.steps import Step, marked_buses, unobservable_label
from pmuplace.report.content.tabulator import Tabulator, with_rows
from pmuplace.report.content.viewport import Viewport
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
    Table,
)
from pmuplace.report.wording import counted

MOST_PRINTED_ROWS = 199
_MOST_PRINTED_BRANCHES = 5


class GridPresenter(Tabulator[GridAnswer]):
    """Adds the maps to the sentences and tables, and puts the documents together."""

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
            idealisation=" ".join(self.caveats()),
            atlas=self.atlas(),
            series=self.series(),
            findings=self.findings(),
            overview=Section(self.overview_heading, self.overview_lead(), self.overview()),
            installation=with_rows(*self.reasons_of(self.featured).sections(self.featuring), self.wiring_section()),
            details=self.details(),
            checks=[*([] if self.leading_bad_data else self.bad_data_sections()), *self.checks()],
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
        return [[table.first(MOST_PRINTED_ROWS), more], *self.printed_errors()]

    def printed_errors(self) -> Printout:
        """The tables before and after, with what was asked about first."""
        record = self.leading_bad_data
        return [
            [bad_data.summary_table(self.result, record)] if record else [],
            [self.interface_table().first(MOST_PRINTED_ROWS)],
            [self.printed_overview()],
            *self.printed_branches(),
        ]

    def printed_overview(self) -> Table:
        return accuracy.before_and_after(self.result, self.usual_estimates, self.featured.effect)

    def printed_branches(self) -> Printout:
        effect = self.featured.effect
        return [
            [flows.branches_lead(estimates, effect, _MOST_PRINTED_BRANCHES, self._aside), table]
            for estimates in self.asked_by_branch
            if (table := flows.branch_table(estimates, effect, _MOST_PRINTED_BRANCHES, named=False))
        ]

    def printed_reasons(self) -> list[Line]:
        return self.reasons_of(self.featured).printed(self.statistic, self._aside)

    @property
    def _aside(self) -> str:
        """Names the featured plan within a line, where there are others."""
        return f" ({self.featured.label})" if self.featuring else ""

    def printed_lines(self) -> list[Line]:
        return [Prose(paragraph) for topic in self.answers() for paragraph in topic.paragraphs]

    def contradictions(self) -> Iterator[str]:
        """What shows that a saved result is damaged. Only the first is asked for."""
        return checks.contradictions(self.result, self.steps)

    # The maps.

    @cached_property
    def viewport(self) -> Viewport:
        return Viewport(self.result)

    def atlas(self) -> Atlas:
        maps = [self.map_of(step) for step in (None, *self.steps)]
        return Atlas(
            diagram=self.viewport.diagram,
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
            charted=4 if len(self.usual_estimates) == 4 else min(len(self.usual_estimates), 2),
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
            deviations=tuple(self.viewport.deviations(estimates, effect) for estimates in self.all_estimates),
            marked=self.viewport.marked(marked_buses(self.estimates, step)),
            traced=self.viewport.traced(self.estimates, effect),
            buses=effect.buses if effect else (),
            sites=self.site_table(step) if step else Table(),
            figures=[figure for figure in self.map_figures(step) if figure.text],
        )

    def map_lead(self) -> str:
        """A few lines above the featured plan's map."""
        return self.buses_sentence(named=True)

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
            *self._map_bad_data(effect),
            *self.map_errors(effect),
            Figure("Cost", effect.cost if effect else None, MONEY),
            Figure("Gain", effect.gain if effect else 0, NATS),
            *(self.proof_figures(step) if step else []),
        ]

    def _map_bad_data(self, effect: Effect | None) -> list[Figure]:
        if not (record := bad_data.to_report(effect or self.featured.effect)):
            return []
        return bad_data.figures(self.result, record if effect else replace(record, after=record.before))

    def map_errors(self, effect: Effect | None) -> list[Figure]:
        unobservable = prior.unobservable_buses(self.result, self.estimates.accuracy(effect))
        return [
            Figure("Unobservable buses", len(unobservable) if prior.is_recorded(self.result) else None),
            *(self.estimates.figure(statistic, effect) for statistic in self.estimates.statistics),
            *(other.figure("worst", effect) for other in self.asked_estimates[1:]),
        ]

    def proof_figures(self, step: Step) -> list[Figure]:
        return [Figure("Proof", proof.brief(proof_of(self.result, step.plan)))] if step.plan else []
