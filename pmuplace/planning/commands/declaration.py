"""A command that answers a question: its own options, the shared ones that it takes, and its function."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, get_type_hints

from pmuplace.ddf.options import CUSTOM_METHODS, SEVERAL_TIME_LIMIT, Options, Tuning
from pmuplace.declaring import Option, options_of
from pmuplace.planning.inputs.aims import AIMS
from pmuplace.planning.inputs.option_groups import SHARED_OPTIONS, as_keywords
from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.inputs.watch import Watch
from pmuplace.planning.model.contingencies import LOSS_KINDS

CASE = Option(
    "text", "CASE", "A grid file (.m, .raw, .aux, .json, .zip and others), a name from 'cases', or pandapower:NAME."
)


@dataclass(frozen=True)
class Command:
    """Its function has its last word as a name, and stands in `answer.py` of the folder that has its first.

    Attributes:
        rank: its place among the commands.
        example: what follows the name.
        shared: the names of the shared options that it takes.
        adjusted: those of them that differ here, as in their default.
        drawn: whether `--report` can draw its result.
        research: whether `pmuplace --help` lists it apart from the planning commands.
    """

    name: str
    summary: str
    example: str
    question: Mapping[str, Option]
    shared: tuple[str, ...] = tuple(SHARED_OPTIONS)
    adjusted: Mapping[str, Option] = field(default_factory=dict)
    subject: Option = CASE
    drawn: bool = True
    research: bool = False
    rank: int = field(kw_only=True)

    @property
    def options(self) -> dict[str, Option]:
        return {**self.question, **{name: self.adjusted.get(name, SHARED_OPTIONS[name]) for name in self.shared}}

    @property
    def function(self) -> Callable[..., Any]:
        words = self.name.split()
        return getattr(import_module(f"{__package__}.{words[0]}.answer"), words[-1])

    @property
    def result_type(self) -> type:
        return get_type_hints(self.function)["return"]

    def run(self, subject: object, values: Mapping[str, Any], **more: Any) -> Any:
        """`values` are by the names of the flags, and `more` are further keywords."""
        return self.function(subject, **as_keywords(values), **more)


def without(*names: str, among: Iterable[str] = SHARED_OPTIONS) -> tuple[str, ...]:
    return tuple(name for name in among if name not in names)


def with_own_bounds(*bounds: str) -> dict[str, Option]:
    return {
        "method": replace(SHARED_OPTIONS["method"], help=f"One of: {', '.join(CUSTOM_METHODS)}."),
        "bound": replace(SHARED_OPTIONS["bound"], help=f"Force the bound of exact: {', '.join(bounds)}."),
    }


def survive_option(help: str) -> Option:
    return Option("text", "|".join(LOSS_KINDS), help)


WATCH_OPTIONS = tuple(options_of(Watch))
RULE_OPTIONS = tuple(options_of(Rules))
SEARCH_OPTIONS = (*options_of(Options), *options_of(Tuning))
# Of no use to a command that runs every method, or none of them.
METHOD_OPTIONS = ("gap", "method", "bound", "probing", "derandomise", "cuts", "scheduler", "checkpoint")
# Of no use in design, modes and partitioning.
DETERMINANT_OPTIONS = ("shift", "probing", "draws", "derandomise", "cuts")
LONGER_TIME_LIMIT = {"time_limit": replace(SHARED_OPTIONS["time_limit"], default=SEVERAL_TIME_LIMIT)}
DESIGN_BOUNDS = with_own_bounds("natural", "gamma", "grouped")
PARTITION_BOUNDS = with_own_bounds("two-determinant", "semidefinite", "hull")

BUDGET = Option("count", "N", "How many to choose.", required=True)
COST_LIMIT = Option("number", "X", "The most that the new PMUs may cost.")
AIM = Option(
    "text",
    "|".join(AIMS),
    "The most information, or the least worst or mean error of the --quantity.",
    default=AIMS[0],
)
MINIMISE = Option("text", "count|cost", "By default the cost, where costs are given.")
