"""The presenters of one plan for the whole grid. The terminal shows it tersely, and the explorer can show it too."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from pmuplace.planning.results.records import LeastPlan
from pmuplace.report import proof
from pmuplace.report.content import aims, area, basis, prior, sites, targets
from pmuplace.report.content.errors import bus_estimates
from pmuplace.report.content.exporter import GridAnswer
from pmuplace.report.content.grid_presenter import MOST_PRINTED_ROWS, GridPresenter
from pmuplace.report.content.steps import marked_buses
from pmuplace.report.content.tabulator import with_rows
from pmuplace.report.document import Line, Panel, Printout, Prose, Section
from pmuplace.report.wording import capitalised, money, said


class PlanPresenter(GridPresenter[GridAnswer]):
    has_gain_curve = True

    def printed_tables(self) -> Printout:
        pairs = self.pair_table().first(MOST_PRINTED_ROWS)
        return [
            [self.site_table(self.featured)],
            *self.printed_errors(),
            *self.printed_checks(),
            [pairs],
            self.printed_reasons(),
        ]

    def printed_checks(self) -> Printout:
        """Where bad data lead, their table stands first, and only the names of critical meters are left to say."""
        record = self.leading_bad_data
        return [] if record and not record.after.critical_meters else [[Prose(self.bad_data_sentences())]]

    def printed_lines(self) -> list[Line]:
        result = self.result
        effect = self.featured.effect
        return [
            f"{capitalised(self.change(effect))}." if prior.has_unobservable(result) else "",
            self.prior_sentences(),
            f"Information gain: {effect.gain:.4f} nats",
            "A PMU's loss is how far the gain falls if it alone fails." if effect.sites else "",
            "" if effect.cost is None else f"Cost: {money(effect.cost)}{sites.within_limit(effect)}",
            f"Buses that the PMUs alone observe: {effect.observed_bus_count:,} of {area.bus_count(result):,}",
            *self.shortfall(),
            self.mandates(),
            *self.certainty(),
            self._better_aim(),
            *map(Prose, self.caveats()),
        ]

    def _better_aim(self) -> str:
        better = aims.better_aim_clause(self.result, self.featured)
        return better and f"{capitalised(better)}."

    def notes(self) -> list[str]:
        return said(self._better_aim(), *self.caveats())

    def panel(self) -> Panel:
        panel = self.panel_without_proof()
        return replace(
            panel,
            sections=panel.sections
            + with_rows(
                *self.reasons_of(self.featured).sections(""),
                self.wiring_section()._replace(lead=""),
                *self.findings(),
                self.pairs_section(),
            ),
            proof=" ".join(self.certainty()),
            notes=self.notes(),
            basis=self.basis(),
            repeat=self.repeat(),
        )

    def panel_without_proof(self) -> Panel:
        step = self.featured
        table = self.site_table(step)
        estimates = bus_estimates(self.result)
        return Panel(
            before=estimates.deviations(None),
            after=estimates.deviations(step.effect),
            marked=marked_buses(estimates, step),
            error_scope=estimates.scope_sentence(),
            shortfall=targets.missed_sentence(step.effect),
            warnings=self.warnings(),
            sections=with_rows(Section(self.sites_heading, table.meaning, table)),
            proof=proof.NONE_YET,
        )


class LeastPresenter(PlanPresenter[GridAnswer]):
    """Of the fewest or the cheapest PMUs that meet a need."""

    @property
    def least(self) -> LeastPlan:
        return cast(LeastPlan, self.result)

    def headline(self) -> str:
        return proof.least_headline(self.proof)

    def certainty(self) -> list[str]:
        return [proof.least_verdict(self.proof)]

    def buses_sentence(self, named: bool) -> str:
        return super().buses_sentence(named) if self.least.sites else "No new PMU is needed."

    def cost(self) -> str:
        return sites.cost_sentences(self.least, self.least.cost_limit)

    def search(self) -> str:
        return basis.search_sentence(self.result, self.least.seconds, "An integer program")

    def question(self) -> Mapping[str, object]:
        return {"minimise": self.least.minimised}
