"""How a search runs. Nothing heavy is imported here, so that the command line starts at once."""

import os
from dataclasses import dataclass, field
from typing import Literal, get_args

from pmuplace.errors import InputError, require_choice, require_count, require_number

Method = Literal["exact", "greedy", "local", "sampling", "outer"]
METHODS: tuple[str, ...] = get_args(Method)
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
SISTER_BOUNDS = ("gamma", "two-determinant", "semidefinite", "hull")
CUTS = ("gradient", "submodular", "optimality")
OPTIMAL_GAP = 1e-3
TIME_LIMIT, SEVERAL_TIME_LIMIT = 30.0, 60.0


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Choices within a method, for studying the methods. The defaults are the quickest that we know.

    Attributes:
        bound: the bound of the tree (`exact`) or the relaxation to draw from (`sampling`).
            None lets the search measure and choose.
        shift: Aug-Fact's t, as a share of the least eigenvalue, where `bound` names Aug-Fact.
        probing: `exact`: look for all five kinds of optimality cut at the root, by primal probing too.
        draws: `sampling`: how many selections to draw.
        derandomise: `sampling`: follow the conditional expectations instead of drawing.
        cuts: `outer`: the families of cuts to use.
    """

    bound: str | None = None
    shift: float = 1.0
    probing: bool = False
    draws: int = 1000
    derandomise: bool = False
    cuts: tuple[str, ...] = CUTS

    def __post_init__(self) -> None:
        if self.bound is not None:
            require_choice(self.bound, BOUNDS + SISTER_BOUNDS, "bound")
        if require_number(self.shift, "The shift", zero_allowed=True) > 1:
            raise InputError(f"The shift is a share of the least eigenvalue, from 0 to 1, not {self.shift}.")
        require_count(self.draws, "The number of draws", least=1)
        for family in self.cuts:
            require_choice(family, CUTS, "family of cuts")
        if not {"gradient", "submodular"} & set(self.cuts):
            raise InputError("The outer approximation needs gradient or submodular cuts, or both.")


@dataclass(frozen=True, kw_only=True)
class Options:
    """What to search with, and when to stop.

    Attributes:
        time_limit: seconds for the whole search.
        gap: stop once no selection can be better by more than this, in nats.
        method: `exact` proves; `outer` is the published exact method; the others are heuristics.
        workers: the most cores to use; None means all, where they pay.
        scheduler: the address of a Dask scheduler, whose workers then take the place of local ones.
        checkpoint: a file in which `exact` saves its state, and from which it goes on.
        seed: for restarts and sampling.
        tuning: choices within the method.
    """

    time_limit: float = TIME_LIMIT
    gap: float = OPTIMAL_GAP
    method: Method = "exact"
    workers: int | None = None
    scheduler: str | None = None
    checkpoint: str | os.PathLike[str] | None = None
    seed: int = 0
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
