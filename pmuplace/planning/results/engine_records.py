"""What `bounds` and the `matrix` commands return."""

from dataclasses import asdict, dataclass
from typing import Any

from pmuplace.ddf import DesignSolution, Options, PartitionSolution, Solution, Survey
from pmuplace.planning.inputs.source import Source
from pmuplace.planning.results.records import Assumptions, Result

_GRID_WORDS = {"selected": "buses", "value": "gain"}


@dataclass(frozen=True, kw_only=True)
class MatrixAssumptions:
    """What the problem has no use for is None; so are `rows` where they are the identity."""

    problem: str
    sigma: float | Source | None = None
    rows: Source | None = None
    top: int | None = None
    lower: float | Source | None = None
    upper: float | Source | None = None


@dataclass(frozen=True, kw_only=True)
class MatrixResult(Solution, Result):
    command: str
    budget: int | None
    candidate_count: int
    assumptions: MatrixAssumptions
    options: Options
    input: Source
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class DesignResult(MatrixResult, DesignSolution):
    pass


@dataclass(frozen=True, kw_only=True)
class PartitionResult(MatrixResult, PartitionSolution):
    pass


@dataclass(frozen=True, kw_only=True)
class BoundsResult(Result):
    """For a grid, the survey's selections hold bus numbers."""

    command: str
    survey: Survey
    budget: int
    assumptions: Assumptions | MatrixAssumptions
    options: Options
    input: Source
    versions: dict[str, str]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The best solution's fields stand at the top, under the names that the other commands use."""
        words = _GRID_WORDS if isinstance(self.assumptions, Assumptions) else {}
        found = asdict(self.survey, dict_factory=lambda items: {words.get(key, key): value for key, value in items})
        fields = super().to_dict()
        del fields["survey"]
        return {"format_version": fields["format_version"], **found.pop("best"), **found, **fields}
