"""The presenter of a result that has a map. As it stands, it shows one plan of new PMUs: override what differs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from pmuplace.planning.results.records import Effect
from pmuplace.report import proof
from pmuplace.report.content import accuracy, aims, area, bad_data, basis, checks, flows, prior, sites, wiring
from pmuplace.report.content.errors import Estimates, statistic_of
from pmuplace.report.content.exporter import GridAnswer
from pmuplace.report.content.narrator import Narrator
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.steps import Step, marked_buses, unobservable_label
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
    Series,
    Table,
)
from pmuplace.report.wording import capitalised, counted

MOST_PRINTED_ROWS = 199
_MOST_PRINTED_BRANCHES = 5
_MOST_KEY_FIGURES = 6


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
            for estimates in self._asked_by_branch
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

    # Figures and tables.

    def key_figures(self) -> list[Figure]:
        return self.opening_figures(self.featured.effect.gain)

    def opening_figures(self, gain: float) -> list[Figure]:
        """Errors and money first, nats last."""
        result = self.result
        effect = self.featured.effect
        record = effect.bad_data
        checking = bad_data.figures(result, record) if record and record.target is not None else []
        figures = [*checking] if self.leading_bad_data else []
        if change := prior.change_of(result, effect):
            left = counted(len(change.unobservable), "stays", "stay") if change.unobservable else "none stays"
            figures.append(Figure("Buses that become observable", len(change.observable), note=f"{left} unobservable"))
        if self.leading_bad_data:
            figures.append(self.error_figure(self.statistic, effect))
        else:
            figures += [self.error_figure(statistic, effect) for statistic in self.estimates.statistics]
            figures += [_error_figure(other, "worst", effect, "now") for other in self.asked_estimates[1:]]
            figures += checking[:1]
        count = f"{effect.observed_bus_count:,} of {area.bus_count(result):,}"
        observed = Figure("Buses observed", count, note="by PMUs alone")
        unit = f"{NATS.name}, from an assumed prior" if prior.gain_rests_on_prior(result) else NATS.name
        figures = [*figures[: _MOST_KEY_FIGURES - 2], sites.cost_figure(effect)]
        figures += [observed] if len(figures) < _MOST_KEY_FIGURES - 1 else []
        return [*figures, Figure("Information gain", gain, NATS._replace(suffix=""), unit)]

    def error_figure(self, statistic: str, effect: Effect, before: str = "now") -> Figure:
        return _error_figure(self.estimates, statistic, effect, before)

    def overview(self) -> Table:
        return accuracy.before_and_after(self.result, self.all_estimates, self.featured.effect)

    def overview_lead(self) -> str:
        return ""

    def site_table(self, step: Step) -> Table:
        return sites.site_table(self.result, step.effect)

    def wiring_section(self) -> Section:
        table = wiring.wiring_table(self.result, self.featured.effect)
        return Section(f"Wiring list{self.featuring}", wiring.WIRING_LEAD, table)

    def details(self) -> list[Section]:
        return with_rows(self.aims_section(), self.pairs_section())

    def findings(self) -> list[Section]:
        effect = self.featured.effect
        branches = (
            Section(
                f"{estimates.kind.name.capitalize()}s{self.featuring}",
                flows.branches_lead(estimates, effect),
                flows.branch_table(estimates, effect),
            )
            for estimates in self._asked_by_branch
        )
        return [
            *(self.bad_data_sections() if self.leading_bad_data else []),
            *with_rows(
                Section(f"Interfaces{self.featuring}", flows.INTERFACES_LEAD, self.interface_table()), *branches
            ),
        ]

    @property
    def _asked_by_branch(self) -> list[Estimates]:
        return [estimates for estimates in self.asked_estimates if estimates.is_by_branch]

    def interface_table(self) -> Table:
        return flows.interface_table(self.result, self.featured.effect)

    def bad_data_sections(self) -> list[Section]:
        if not (record := bad_data.to_report(self.featured.effect)):
            return []
        summary = Section(f"Bad data{self.featuring}", bad_data.MEANING, bad_data.summary_table(self.result, record))
        return with_rows(summary, bad_data.critical_section(record, self.featuring))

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
        named = {bus for effect in effects for bus in effect.buses} | {c.to_bus for site in wired for c in site.wiring}
        featured = self.featured.effect
        substitutes = (site.reason.substitute for site in featured.sites if site.reason)
        named |= {one.buses[0] for one in substitutes if one}
        for estimates in self._asked_by_branch:
            places = flows.least_known(estimates, featured)[: flows.MOST_BRANCHES].tolist()
            branches = [flows.branch_at(self.result, place) for place in places]
            named |= {bus for one in branches for bus in (one.from_bus, one.to_bus) if bus is not None}
        return named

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


def _error_figure(estimates: Estimates, statistic: str, effect: Effect, before: str) -> Figure:
    note = f"{before} {estimates.written(statistic_of(estimates.metered(None), statistic))}"
    if not estimates.metered(effect):
        return Figure(capitalised(estimates.name(statistic, "")), "–", estimates.unit, note)
    return estimates.figure(statistic, effect)._replace(note=note)


def with_rows(*sections: Section) -> list[Section]:
    return [section for section in sections if section.table]
