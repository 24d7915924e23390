"""Every bound and heuristic on one problem, with its gap and time."""

from collections.abc import Iterable

from pmuplace.planning.certificate import Scope
from pmuplace.planning.results.certificates import certificates_of, scope_of
from pmuplace.planning.results.engine_records import BoundsResult
from pmuplace.planning.results.records import Assumptions
from pmuplace.report import proof
from pmuplace.report.content.presenter import Presenter
from pmuplace.report.document import PRECISE_NATS, Column, Printout, Table, number_column, text_column
from pmuplace.report.wording import printable

_CUT_TITLES = {
    "fixed_out": "Out",
    "fixed_in": "In",
    "at_least_one": "At least one",
    "at_most_one": "At most one",
    "implications": "Implied",
}


class BoundsPresenter(Presenter[BoundsResult]):
    def printout(self) -> Printout:
        result = self.result
        best = result.survey.best
        scope = scope_of(result.assumptions) if isinstance(result.assumptions, Assumptions) else Scope()
        verdict = proof.verdict(proof.Proof(certificates_of(best, scope)), "selection")
        tables: Printout = [[table] for table in (self._bounds(), self._heuristics(), self._probing()) if table]
        return [
            [f"Bounds and heuristics for {printable(result.input.name)} at a budget of {result.budget}, in nats"],
            *tables,
            [f"Gaps are from the best value found, {best.value:.4f}.", verdict],
        ]

    def _bounds(self) -> Table:
        rows = self.result.survey.bounds
        columns = (
            text_column("Bound", [row.name for row in rows]),
            _nats("Upper bound", (row.upper_bound for row in rows)),
            _nats("Gap", (row.gap for row in rows)),
            _seconds(row.seconds for row in rows),
            text_column("Note", [row.note or "" for row in rows]),
        )
        return Table(columns)

    def _heuristics(self) -> Table:
        rows = self.result.survey.heuristics
        return Table.of(
            text_column("Heuristic", [row.name for row in rows]),
            _nats("Value", (row.value for row in rows)),
            _nats("Gap", (row.gap for row in rows)),
            _nats("Guaranteed gap", (row.guarantee for row in rows)),
            _seconds(row.seconds for row in rows),
        )

    def _probing(self) -> Table:
        rows = self.result.survey.probing
        columns = (
            text_column("Probing", [row.name for row in rows]),
            *(Column(title, [str(getattr(row.cuts, cut)) for row in rows]) for cut, title in _CUT_TITLES.items()),
            _seconds(row.seconds for row in rows),
            text_column("Note", ["closes the proof" if row.closed else "" for row in rows]),
        )
        return Table(columns)


def _nats(title: str, values: Iterable[float | None]) -> Column:
    return number_column(title, values, PRECISE_NATS, missing="-")


def _seconds(values: Iterable[float]) -> Column:
    return Column("Seconds", [f"{value:.2f}" for value in values])
