"""The engine's answers on matrices from files."""

from collections.abc import Sequence
from typing import TypeVar

from pmuplace.planning.certificate import Scope
from pmuplace.planning.results.certificates import certificates_of
from pmuplace.planning.results.engine_records import DesignResult, MatrixResult, PartitionResult
from pmuplace.report import proof
from pmuplace.report.content.presenter import Presenter
from pmuplace.report.document import PRECISE_NATS, Listing, Printout
from pmuplace.report.presenters.bounds import BoundsPresenter as BoundsPresenter
from pmuplace.report.wording import effort, printable

_Selection = TypeVar("_Selection", bound=MatrixResult)


class _SelectionPresenter(Presenter[_Selection]):
    noun = "selection"

    def printout(self) -> Printout:
        result = self.result
        return [
            [
                f"{self.lead()} of {printable(result.input.name)}, from 0:",
                Listing(" ", self.selected()),
                f"{self.objective()}: {result.value:.4f} nats",
                self.note(),
                proof.verdict(proof.Proof(certificates_of(result, Scope())), self.noun),
                effort(result.seconds, result.nodes),
            ]
        ]

    def lead(self) -> str:
        return f"{self.result.budget} of the {self.result.candidate_count:,} candidates"

    def selected(self) -> Sequence[object]:
        return self.result.selected

    def objective(self) -> str:
        return "Log determinant"

    def note(self) -> str:
        return ""


class FusionPresenter(_SelectionPresenter[MatrixResult]):
    def objective(self) -> str:
        return "Gain"


class EntropyPresenter(_SelectionPresenter[MatrixResult]):
    def objective(self) -> str:
        top = self.result.assumptions.top
        return f"Log product of the {top} largest eigenvalues" if top else super().objective()


class DesignPresenter(_SelectionPresenter[DesignResult]):
    noun = "design"

    def lead(self) -> str:
        return f"{self.result.budget} measurements on the {self.result.candidate_count:,} rows"

    def selected(self) -> Sequence[object]:
        counts = self.result.counts
        return [f"{row}×{counts[row]}" if counts[row] > 1 else row for row in self.result.selected]


class PartitionPresenter(_SelectionPresenter[PartitionResult]):
    noun = "partition"

    def lead(self) -> str:
        return f"The smaller group has {len(self.result.selected)} of the {self.result.candidate_count:,} rows"

    def objective(self) -> str:
        return "Sum of the two log determinants"

    def note(self) -> str:
        values = (self.result.random_value, self.result.pivotal_value)
        flipped, pivotal = ("-" if value is None else PRECISE_NATS.digits(value) for value in values)
        return f"The best of ten at random: {flipped} by coin flips, {pivotal} by pivotal sampling."
