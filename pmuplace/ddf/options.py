"""How a search runs. Nothing heavy is imported here, so that the command line starts at once."""

import os
from dataclasses import dataclass, field
from typing import Literal, get_args

from pmuplace.declaring import Heading, documented, option
from pmuplace.errors import InputError, require_choice, require_count, require_number

Method = Literal["exact", "greedy", "local", "sampling", "outer"]
METHODS: tuple[str, ...] = get_args(Method)
CUSTOM_METHODS = ("exact", "local", "greedy")  # of design, modes and partitioning
Status = Literal["optimal", "gap_reached", "time_limit", "interrupted", "heuristic"]
BOUNDS = (
    "hadamard",
    "spectral",
    "natural",
    "natural-complement",
    "fact",
    "fact-complement",
    "aug-fact",
    "aug-fact-complement",
    "block-scaled",
    "block-scaled-complement",
    "clustered",
    "linx",
    "grouped",
)
CUSTOM_BOUNDS = ("gamma", "two-determinant", "semidefinite", "hull")
CUTS = ("gradient", "submodular", "optimality")
OPTIMAL_GAP = 1e-3  # in nats, or as a share of an error
MOST_COPIES = 2_000_000
TIME_LIMIT, SEVERAL_TIME_LIMIT = 30.0, 60.0


@documented
@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Choices within a method, for studying the methods. The defaults are the quickest that we know."""

    bound: str | None = option(
        "text", "NAME", f"Force the bound of exact, or what sampling draws from: {', '.join(BOUNDS)}.", Heading.RESEARCH
    )
    shift: float = option(
        "number", "SHARE", "A forced Aug-Fact's shift, as a share of the least eigenvalue.", Heading.RESEARCH, 1.0
    )
    probing: bool = option("flag", "", "exact: probe for all five kinds of optimality cut.", Heading.RESEARCH, False)
    draws: int = option("count", "N", "sampling: how many selections to draw.", Heading.RESEARCH, 1000)
    derandomise: bool = option(
        "flag", "", "sampling: follow the expectations instead of drawing.", Heading.RESEARCH, False
    )
    cuts: tuple[str, ...] = option("words", "LIST", "outer: the families of cuts to use.", Heading.RESEARCH, CUTS)

    def __post_init__(self) -> None:
        if self.bound is not None:
            require_choice(self.bound, BOUNDS + CUSTOM_BOUNDS, "bound")
        if require_number(self.shift, "The shift", zero_allowed=True) > 1:
            raise InputError(f"The shift is a share of the least eigenvalue, from 0 to 1, not {self.shift}.")
        require_count(self.draws, "The number of draws", least=1)
        for family in self.cuts:
            require_choice(family, CUTS, "family of cuts")
        if not {"gradient", "submodular"} & set(self.cuts):
            raise InputError("The outer approximation needs gradient or submodular cuts, or both.")


@documented
@dataclass(frozen=True, kw_only=True)
class Options:
    """What to search with, and when to stop. `tuning` holds the choices within the method."""

    time_limit: float = option(
        "number", "SECONDS", "The seconds for all of the search.", Heading.SEARCH, TIME_LIMIT, usual=True
    )
    gap: float = option(
        "number", "NATS", "Stop once nothing can be better by more than this.", Heading.SEARCH, OPTIMAL_GAP
    )
    method: Method = option("text", "NAME", f"One of: {', '.join(METHODS)}.", Heading.SEARCH, "exact")
    workers: int | None = option("count", "N", "The most cores to use. By default all, where they pay.", Heading.SEARCH)
    scheduler: str | None = option(
        "text", "ADDRESS", "Use the workers of this Dask scheduler (extra: cluster).", Heading.SEARCH, repeated=False
    )
    checkpoint: str | os.PathLike[str] | None = option(
        "text", "FILE", "Save the search here as it goes, and resume from it.", Heading.SEARCH, repeated=False
    )
    seed: int = option("count", "N", "For restarts and sampling.", Heading.SEARCH, 0)
    tuning: Tuning = field(default_factory=Tuning)

    def __post_init__(self) -> None:
        require_number(self.time_limit, "The time limit", zero_allowed=True)
        require_number(self.gap, "The gap", zero_allowed=True)
        require_choice(self.method, METHODS, "method")
        require_count(self.seed, "The seed")
        if self.checkpoint is not None:
            object.__setattr__(self, "checkpoint", os.fspath(self.checkpoint))
            if self.method != "exact":
                raise InputError(f"The method {self.method} has no tree to save. Use exact, or no checkpoint.")
        if self.workers is not None:
            require_count(self.workers, "The number of workers", least=1)
