"""The fewest or cheapest PMUs that observe the buses, their coverage, and their redundancy."""

from collections.abc import Iterator

from pmuplace.errors import brief_list
from pmuplace.planning.commands.observe.record import Coverage, Observation
from pmuplace.report import proof
from pmuplace.report.content import area, basis, checks
from pmuplace.report.content.plan_presenter import LeastPresenter
from pmuplace.report.content.steps import Step
from pmuplace.report.content.targets import after_loss
from pmuplace.report.document import Record
from pmuplace.report.wording import counted, said


class ObservePresenter(LeastPresenter[Observation]):
    def title(self) -> str:
        part = "" if basis.count_to_observe(self.result) is None else "a part of "
        return f"{self.featured.label} to observe {'the most of ' if self.result.coverage else part}{self.grid_name}"

    def achievement(self) -> str:
        return f"PMUs alone observe {self._observed()}{after_loss(self.result)}"

    def _observed(self) -> str:
        if coverage := self.result.coverage:
            watched = "watched " if coverage.bus_count < area.bus_count(self.result) else ""
            count = coverage.bus_count - len(coverage.missed_buses)
            return f"{count:,} of the {counted(coverage.bus_count, f'{watched}bus', f'{watched}buses')}"
        if (needed := basis.count_to_observe(self.result)) is None:
            return f"every bus{area.in_it(self.result)}"
        return f"the {counted(needed, 'bus', 'buses')} that must be observed"

    def certainty(self) -> list[str]:
        coverage = self.result.coverage
        return said(
            self._coverage(coverage) if coverage else self._rank_test(), *super().certainty(), self._redundancy()
        )

    def _rank_test(self) -> str:
        count = basis.count_to_observe(self.result)
        verb = "is observed" if count is None else "is" if count == 1 else "are"
        return f"A rank test confirms that {self._observed()} {verb}{after_loss(self.result)}."

    def _coverage(self, coverage: Coverage) -> str:
        count = coverage.bus_count - len(coverage.missed_buses)
        is_weighted = coverage.total_weight != coverage.bus_count or coverage.weight != count
        weight = f", with a weight of {coverage.weight:,.10g} of {coverage.total_weight:,.10g}" if is_weighted else ""
        done = f"The PMUs observe {self._observed()}{weight}{after_loss(self.result)}."
        return f"{done} {proof.coverage_verdict(self.proof, is_weighted)}"

    def _redundancy(self) -> str:
        if (index := self.result.redundancy) is None:
            return ""
        lead = f"The redundancy index, the sum over the buses of the PMUs that see them, is {index:,}."
        return " ".join(said(lead, proof.redundancy_verdict(self.proof)))

    def shortfall(self) -> list[str]:
        missed = self.result.coverage.missed_buses if self.result.coverage else ()
        return said(*super().shortfall(), f"Not observed: {brief_list(missed, 30)}." if missed else "")

    def plan_figures(self, step: Step, cost_column: str = "total_cost") -> Record:
        result = self.result
        record = super().plan_figures(step, cost_column)
        if coverage := result.coverage:
            record |= {"observed_weight": coverage.weight, "observed_weight_bound": coverage.upper_bound}
        if result.most_redundant:
            record |= {"redundancy": result.redundancy, "redundancy_bound": result.redundancy_bound}
        return record

    def contradictions(self) -> Iterator[str]:
        yield from super().contradictions()
        if coverage := self.result.coverage:
            if not 0 <= coverage.weight <= coverage.upper_bound or len(coverage.missed_buses) > coverage.bus_count:
                yield "the coverage's figures contradict each other"
            yield from checks.strangers(self.result, coverage.missed_buses)
