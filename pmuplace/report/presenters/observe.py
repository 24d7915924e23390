"""The fewest or cheapest PMUs that observe the buses, their coverage, and their redundancy."""

from collections.abc import Iterator

from pmuplace.errors import brief_list
from pmuplace.planning.commands.observe.record import Coverage, Observation
from pmuplace.report import proof
from pmuplace.report.content import area, basis, checks
from pmuplace.report.content.plan_presenter import LeastPresenter
from pmuplace.report.content.steps import Step
from pmuplace.report.content.targets import after_loss
from pmuplace.report.document import Figure, Record
from pmuplace.report.wording import counted, said


class ObservePresenter(LeastPresenter[Observation]):
    def title(self) -> str:
        part = "" if basis.count_to_observe(self.result) is None else "a part of "
        what = f"{'the most of ' if self.result.coverage else part}{self.grid_name}"
        return f"{self.featured.label} to observe {what}{' with SCADA' if self.result.with_scada else ''}"

    def achievement(self) -> str:
        who = "PMUs and SCADA together" if self.result.with_scada else "PMUs alone"
        return f"{who} observe {self._observed()}{after_loss(self.result)}"

    def opening_figures(self, gain: float) -> list[Figure]:
        figures = super().opening_figures(gain)
        if not (scada := self.result.counted_scada):
            return figures
        count = f"{scada.observed_bus_count:,} of {area.bus_count(self.result):,}"
        together = Figure("Buses observed", count, note="by PMUs and SCADA")
        return [together if figure.name == together.name else figure for figure in figures]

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
        observed = self._coverage(coverage) if coverage else self._rank_test()
        return said(observed, self._scada(), *super().certainty(), self._redundancy(), self._vagueness())

    def _rank_test(self) -> str:
        count = basis.count_to_observe(self.result)
        verb = "is observed" if count is None else "is" if count == 1 else "are"
        by = " by PMUs and SCADA together" if self.result.with_scada else ""
        return f"A rank test confirms that {self._observed()} {verb}{by}{after_loss(self.result)}."

    def _scada(self) -> str:
        if not (scada := self.result.counted_scada):
            return ""
        flows = counted(scada.flow_count, "measured flow")
        injections = counted(scada.injection_count, "measured injection")
        unused = f", and leaves out {counted(scada.unused_count, 'other meter')}" if scada.unused_count else ""
        return f"The rank test counts {flows} and {injections}{unused}. Only a PMU gives it an angle reference."

    def _vagueness(self) -> str:
        if not (vague := self.result.counted_scada.vague_buses if self.result.counted_scada else ()):
            return ""
        buses = counted(len(vague), "bus", "buses")
        return (
            "The rank test does not ask how well a bus is known. "
            f"The errors treat {buses} that it passes as unobservable: {brief_list(vague, 20)}."
        )

    def _coverage(self, coverage: Coverage) -> str:
        count = coverage.bus_count - len(coverage.missed_buses)
        is_weighted = coverage.total_weight != coverage.bus_count or coverage.weight != count
        weight = f", with a weight of {coverage.weight:,.10g} of {coverage.total_weight:,.10g}" if is_weighted else ""
        who = "PMUs and SCADA together" if self.result.with_scada else "The PMUs"
        done = f"{who} observe {self._observed()}{weight}{after_loss(self.result)}."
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
        if scada := result.counted_scada:
            record["observed_with_scada_bus_count"] = scada.observed_bus_count
        return record

    def contradictions(self) -> Iterator[str]:
        yield from super().contradictions()
        if coverage := self.result.coverage:
            if not 0 <= coverage.weight <= coverage.upper_bound or len(coverage.missed_buses) > coverage.bus_count:
                yield "the coverage's figures contradict each other"
            yield from checks.strangers(self.result, coverage.missed_buses)
        if self.result.with_scada != (self.result.counted_scada is not None):
            yield "with_scada and counted_scada contradict each other"
        if scada := self.result.counted_scada:
            yield from checks.strangers(self.result, scada.vague_buses)
