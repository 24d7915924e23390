"""The part of a presenter that sets its result in key figures and tables."""

from pmuplace.planning.results.records import Effect
from pmuplace.report.content import accuracy, aims, area, bad_data, flows, prior, sites, wiring
from pmuplace.report.content.errors import Estimates, statistic_of
from pmuplace.report.content.exporter import GridAnswer
from pmuplace.report.content.narrator import Narrator
from pmuplace.report.content.steps import Step
from pmuplace.report.document import (
    NATS,
    Figure,
    Section,
    Series,
    Table,
)
from pmuplace.report.wording import capitalised, counted

_MOST_KEY_FIGURES = 6


class Tabulator(Narrator[GridAnswer]):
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
            for estimates in self.asked_by_branch
        )
        return [
            *(self.bad_data_sections() if self.leading_bad_data else []),
            *with_rows(
                Section(f"Interfaces{self.featuring}", flows.INTERFACES_LEAD, self.interface_table()), *branches
            ),
        ]

    @property
    def asked_by_branch(self) -> list[Estimates]:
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
        for estimates in self.asked_by_branch:
            places = flows.least_known(estimates, featured)[: flows.MOST_BRANCHES].tolist()
            branches = [flows.branch_at(self.result, place) for place in places]
            named |= {bus for one in branches for bus in (one.from_bus, one.to_bus) if bus is not None}
        return named


def _error_figure(estimates: Estimates, statistic: str, effect: Effect, before: str) -> Figure:
    note = f"{before} {estimates.written(statistic_of(estimates.metered(None), statistic))}"
    if not estimates.metered(effect):
        return Figure(capitalised(estimates.name(statistic, "")), "–", estimates.unit, note)
    return estimates.figure(statistic, effect)._replace(note=note)


def with_rows(*sections: Section) -> list[Section]:
    return [section for section in sections if section.table]
