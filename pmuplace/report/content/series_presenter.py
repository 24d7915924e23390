"""The presenter of several plans side by side, from the smallest up."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from pmuplace.errors import brief_list
from pmuplace.planning.results.certificates import gain_certificate
from pmuplace.planning.results.records import Plan
from pmuplace.report import proof
from pmuplace.report.content import accuracy, aims, area, bad_data, prior, records, sites
from pmuplace.report.content.errors import Estimates, aimed_estimates, shown_errors
from pmuplace.report.content.exporter import GridAnswer
from pmuplace.report.content.grid_presenter import MOST_PRINTED_ROWS, GridPresenter
from pmuplace.report.content.proofs import budget_noun, proof_of, scope_in
from pmuplace.report.content.steps import Step, size_of
from pmuplace.report.document import (
    MONEY,
    NATS,
    Column,
    ErrorChart,
    GainChart,
    Line,
    Printout,
    Prose,
    Record,
    Records,
    Section,
    Series,
    Table,
    nats_column,
    number_column,
)
from pmuplace.report.wording import MOST_IN_A_SENTENCE, MOST_ON_PAGE_ONE, capitalised, counted, said, uncapitalised

_MOST_PLANS_LISTED = 6
_MEAN_MEANINGS = {"magnitude": "Mean pu is that of the voltage magnitudes, in per unit."}


class SeriesPresenter(GridPresenter[GridAnswer]):
    """`end_words` stand before the smallest plan and the largest, in the opening sentence."""

    overview_heading = "All plans"
    has_gain_curve = True
    is_nested = False
    end_words = ("", "")

    @property
    @abstractmethod
    def plans(self) -> Sequence[Plan]: ...

    @property
    @abstractmethod
    def noun(self) -> str:
        """What a plan is for, such as a budget."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """One for each plan, to follow that noun."""

    @abstractmethod
    def printed_buses(self) -> list[Line]: ...

    @property
    def is_by_cost(self) -> bool:
        return False

    @cached_property
    def proof(self) -> proof.Proof:
        return proof_of(self.result, *self.plans)

    @property
    def featuring(self) -> str:
        return f": {self.featured.label}" if len(self.steps) > 1 else ""

    def of_featured(self, sentence: str) -> str:
        return sentence and f"{self.featured.label}: {uncapitalised(sentence)}"

    def contradictions(self) -> Iterator[str]:
        if not self.plans:
            yield "placements is empty"
        yield from super().contradictions()

    # The answer in words.

    def outcome(self) -> str:
        if len(self.plans) == 1:
            return super().outcome()
        result = self.result
        ends = (self.plans[0], self.plans[-1])
        name, now, small = self.estimates.course(self.statistic, ends[0])
        large = self.estimates.course(self.statistic, ends[1]).after
        smallest, largest = (f"{w}with {sites.purchase(plan)}" for w, plan in zip(self.end_words, ends, strict=True))
        old, first, last = (self.estimates.written(error, "undetermined") for error in (now, small, large))
        old += "" if now is None else self.estimates.of_rating
        if not prior.has_unobservable(result):
            return f"The {name}, now {old}, comes to {first} {smallest}, and to {last} {largest}."
        blind = counted(len(prior.unobservable_buses(result, result.before)), "unobservable bus", "unobservable buses")
        lead = f"The {'area' if area.is_studied(result) else 'grid'} has {blind}"
        if (few := prior.change_of(result, ends[0])) and (many := prior.change_of(result, ends[1])):
            become = counted(len(few.observable), "becomes", "become")
            lead = f"Of {blind}, {become} observable {smallest}, and {len(many.observable):,} {largest}"
            smallest = "with the former"
            largest = "with the latter"
        if large is None:
            return f"{lead}."
        if now is None or small is None:
            return f"{lead}; the {name} is {last} {largest}."
        return f"{lead}; the {name}, now {old}, comes to {first} {smallest}, and to {last} {largest}."

    def which_buses(self) -> list[str]:
        lines = []
        for step in self.steps if len(self.steps) <= _MOST_PLANS_LISTED else (self.featured,):
            added = step.added
            is_long = len(added) > MOST_IN_A_SENTENCE
            buses = f"{len(added):,} buses, listed in the tables" if is_long else brief_list(added, MOST_IN_A_SENTENCE)
            lines.append(f"{step.label}: {'adds ' if step.earlier else ''}{buses or 'none'}.")
        return lines

    def cost(self) -> str:
        if len(self.plans) == 1:
            return super().cost()
        first, *_, last = self.plans
        if first.cost is None or last.cost is None:
            return sites.needs_sentences(last, "largest plan")
        return f"From {MONEY.written(first.cost)} for the smallest plan to {MONEY.written(last.cost)} for the largest."

    def improvement(self) -> list[str]:
        if len(self.plans) == 1:
            return [*super().improvement(), *self.target_lines()]
        ends = [f"{step.label}: {self.change(step.effect)}." for step in (self.steps[0], self.steps[-1])]
        return said(*ends, self.prior_sentences(), self.mandates(), *self.target_lines())

    def target_lines(self) -> list[str]:
        return []

    def map_lead(self) -> str:
        if not (named := sites.named_sites(self.featured.effect.sites)):
            return super().map_lead()
        return f"This plan installs PMUs at {sites.listed_buses(named, MOST_ON_PAGE_ONE)}."

    def effort(self) -> str:
        return ""

    def printout(self) -> Printout:
        """One plan's reasons come last, so that the lines about all plans follow their table."""
        return [*super().printout(), self.printed_reasons()]

    def printed_tables(self) -> Printout:
        interfaces = self.interface_table().first(MOST_PRINTED_ROWS)
        return [
            [self.overview()],
            self.printed_buses(),
            [f"{self.featured.label}:", interfaces] if interfaces else [],
            *self.printed_branches(),
            [self.pair_table().first(MOST_PRINTED_ROWS)],
        ]

    def printed_lines(self) -> list[Line]:
        steps = (self.featured, *self.steps[::-1])
        better = (f"{s.label}: {clause}." for s in steps if (clause := aims.better_aim_clause(self.result, s)))
        return [
            self._accuracy_before(),
            self.prior_sentences(),
            self.mandates(),
            Prose(self.bad_data_sentences()),
            *self.target_lines(),
            f"Gains are in nats, the marginal ones over the row above. {proof.gaps_meaning(self.proof)}",
            *self.certainty(),
            next(better, ""),
            *map(Prose, self.caveats()),
        ]

    def _accuracy_before(self) -> Line:
        estimates = self.estimates
        errors = estimates.metered(None)
        if not estimates.is_of_angles or len(self.asked_estimates) > 1:
            meanings = " ".join(column.meaning for column in self._error_columns() if column.meaning)
            figures = (f"the {estimates.name(s)} is {estimates.figure(s, None).text}" for s in estimates.statistics)
            return Prose(f"{meanings} Without new PMUs, {' and '.join(figures)}." if errors else meanings)
        before = f"Accuracy is the standard deviation of {estimates.metered_word}angles and magnitudes."
        if not errors:
            return before
        both = f"{estimates.written(errors.mean)} on average and {estimates.written(errors.worst)} at worst"
        return f"{before} Without new PMUs, the angles' is {both}."

    # Tables and charts.

    def marginal_gains(self) -> list[float | None]:
        """Over the plan before, for each PMU or substation that is added."""
        totals = [(0, 0.0), *((size_of(plan), plan.gain) for plan in self.plans)]
        return [
            (gain - gain_before) / (count - count_before) if count > count_before else None
            for (count_before, gain_before), (count, gain) in pairwise(totals)
        ]

    @property
    def _margin(self) -> str:
        return "unit of cost" if self.is_by_cost else budget_noun(self.result.assumptions)

    def rival_columns(self) -> list[Column]:
        """Beside the gains, where those are the aim."""
        return []

    def overview(self) -> Table:
        result = self.result
        plans = self.plans
        is_whole = result.assumptions.rules.per_substation
        is_size_open = self.is_nested or plans[0].cost_limit is not None
        on_gain: list[Column] = []
        if not self.proof.error:
            gaps = [proof.gap_cell(proof_of(result, plan)) for plan in plans]
            on_gain = [*self.rival_columns(), nats_column("Gap", gaps, proof.GAP_MEANING)]
        return Table.of(
            Column(self.noun.capitalize(), self.names),
            Column("Substations", [str(plan.substation_count) for plan in plans if is_whole and is_size_open]),
            Column("PMUs", [str(len(plan.buses)) for plan in plans if is_whole or is_size_open]),
            number_column("Cost", (plan.cost for plan in plans), MONEY),
            nats_column("Gain", [NATS.digits(plan.gain) for plan in plans], "Gains are in nats."),
            nats_column(
                f"Per {'cost' if self.is_by_cost else self._margin}",
                ["-" if more is None else f"{more:z.3g}" for more in self.marginal_gains()],
                f"The gain per {self._margin} is over the next smaller plan.",
            ),
            *on_gain,
            accuracy.unobservable_column(result, [plan.after for plan in plans]),
            *self._error_columns(),
            *bad_data.series_columns(list(plans)),
            accuracy.observed_column(result, plans),
        )

    def _error_columns(self) -> list[Column]:
        """Those of the leading quantity first. A bound follows the error that it is on, which may be another."""
        aimed = aimed_estimates(self.result).kind if self.proof.error else None
        columns = []
        for estimates in self.usual_estimates:
            if estimates in self.asked_estimates or estimates.kind is aimed:
                columns += accuracy.error_columns(estimates, self.plans)
            elif len(self.asked_estimates) == 1 and (self.estimates.is_of_angles or estimates.is_of_angles):
                columns.append(self._mean_column(estimates))
            if estimates.kind is aimed:
                columns += self._bound_columns(estimates)
        return columns

    def _bound_columns(self, aimed: Estimates) -> list[Column]:
        proofs = [proof_of(self.result, plan) for plan in self.plans]
        floors = [proof.floor_cell(one) for one in proofs]
        return [
            Column(f"Bound {aimed.unit.symbol}", floors, meaning=proof.ERROR_BOUND_MEANING),
            Column("Gap %", [proof.gap_cell(one) for one in proofs], meaning=proof.ERROR_GAP_MEANING),
        ]

    def _mean_column(self, estimates: Estimates) -> Column:
        name = estimates.kind.name
        unit = estimates.unit
        errors = [shown_errors(estimates.apart(plan.after)) for plan in self.plans]
        meaning = _MEAN_MEANINGS.get(name, f"Mean {unit.symbol} is that of the {name}s, in {unit.name}.")
        return accuracy.error_column("mean", unit, errors, meaning, missing="")

    def overview_lead(self) -> str:
        return " ".join(said(self.overview().meaning, self.estimates.scope_sentence()))

    def findings(self) -> list[Section]:
        """The table of all plans answers the question. Those of the featured one are details."""
        return []

    def details(self) -> list[Section]:
        return [*super().findings(), *super().details()]

    def aims_section(self, names_plans: bool = True) -> Section:
        return super().aims_section(names_plans)

    def series(self) -> Series:
        return Series(
            noun=self.noun,
            names=self.names,
            is_counted=not self.is_by_cost,
            is_nested=self.is_nested,
            errors=self.error_chart(),
            gains=self._gain_chart(),
            table=self._chart_table(),
        )

    def error_chart(self) -> ErrorChart:
        estimates = self.estimates
        errors = [estimates.metered(effect) for effect in (None, *self.plans)]
        return ErrorChart(
            title=f"How well the {estimates.metered_word}{estimates.kind.name}s are known",
            quantity=estimates.kind.name,
            unit=estimates.unit,
            mean=[one.mean if one else math.nan for one in errors],
            worst=[one.worst if one else math.nan for one in errors],
            worst_label=capitalised(estimates.lone_interface) or f"Worst {estimates.place_nouns[0]}",
            has_mean=not estimates.lone_interface,
            legend_title=estimates.whose.strip().capitalize(),
        )

    def _gain_chart(self) -> GainChart:
        scope = scope_in(self.result)
        proven_label, unproven_label = proof.point_labels(self.proof)
        return GainChart(
            lead=proof.BAND_MEANING,
            gain_label=f"Information gain ({NATS.name}{', from a prior' if scope.rests_on_prior else ''})",
            is_proven=[not self.proof.error and proof_of(self.result, plan).is_optimal for plan in self.plans],
            proven_label=proven_label,
            unproven_label=unproven_label,
            band_label=proof.band_label([gain_certificate(plan, scope) for plan in self.plans]),
            legend_title=proof.with_wiring(scope).strip().capitalize(),
            added=[gain or 0 for gain in self.marginal_gains()],
            added_label=f"Added gain ({NATS.name} per {self._margin})",
        )

    def _chart_table(self) -> Table:
        result = self.result
        amounts = self.names if self.is_by_cost else [f"{step.amount:.0f}" for step in self.steps]
        counts = [str(len(plan.buses)) for plan in self.plans]
        sizes = [Column("New PMUs", ["now", *counts])]
        if counts != amounts:
            counting = "Substations" if result.assumptions.rules.per_substation else "Budget"
            head = Column("Cost limit" if self.is_by_cost else counting, ["now", *amounts])
            sizes = [head, Column("New PMUs", ["", *counts])]
        return Table.of(
            *sizes,
            number_column("Cost", [None, *(plan.cost for plan in self.plans)], MONEY),
            accuracy.unobservable_column(result, [result.before, *(plan.after for plan in self.plans)]),
            *accuracy.error_columns(self.estimates, [None, *self.plans], missing="–"),
        )

    def frame(self) -> Records:
        rows = [self._frame_row(number, step) for number, step in enumerate(self.steps, 1)]
        return Records.of(rows)._replace(types=records.COLUMN_TYPES | {"added": "object"})

    def _frame_row(self, number: int, step: Step) -> Record:
        effect = step.effect
        record = records.plan_key(number, effect) | self.plan_figures(step, "cost")
        if (angles := Estimates(self.result).watched(effect)) and self.result.assumptions.watched_count:
            record |= {"mean_watched_std_deg": angles.mean, "worst_watched_std_deg": angles.worst}
        record["buses"] = effect.buses
        if self.is_nested:
            record["added"] = step.added
        return record | self.closing_figures(step)
