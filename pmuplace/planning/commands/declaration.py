"""Every command that answers a question: its own options, the shared ones that it takes, and its function."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

from pmuplace.ddf.options import CUSTOM_METHODS, SEVERAL_TIME_LIMIT, Options, Tuning
from pmuplace.declaring import Option, options_of
from pmuplace.planning.study.groups import SHARED_OPTIONS, as_keywords
from pmuplace.planning.study.results import AIMS
from pmuplace.planning.study.rules import Rules
from pmuplace.planning.study.watch import Watch

CASE = Option(
    "text", "CASE", "A grid file (.m, .raw, .aux, .json, .zip and others), a name from 'cases', or pandapower:NAME."
)


@dataclass(frozen=True)
class Command:
    """Its function has its name, and stands in the module of `planning` that has its first word.

    Attributes:
        example: what follows the name.
        shared: the names of the shared options that it takes.
        adjusted: those of them that differ here, as in their default.
        drawn: whether `--report` can draw its result.
    """

    name: str
    summary: str
    example: str
    question: Mapping[str, Option]
    shared: tuple[str, ...] = tuple(SHARED_OPTIONS)
    adjusted: Mapping[str, Option] = field(default_factory=dict)
    subject: Option = CASE
    drawn: bool = True

    @property
    def options(self) -> dict[str, Option]:
        return {**self.question, **{name: self.adjusted.get(name, SHARED_OPTIONS[name]) for name in self.shared}}

    @property
    def function(self) -> Callable[..., Any]:
        words = self.name.split()
        return getattr(import_module(f"pmuplace.planning.{words[0]}"), words[-1])

    def run(self, subject: object, values: Mapping[str, Any], **more: Any) -> Any:
        """`values` are by the names of the flags, and `more` are further keywords."""
        return self.function(subject, **as_keywords(values), **more)


def _without(*names: str, among: Iterable[str] = SHARED_OPTIONS) -> tuple[str, ...]:
    return tuple(name for name in among if name not in names)


def _with_own_bounds(*bounds: str) -> dict[str, Option]:
    return {
        "method": replace(SHARED_OPTIONS["method"], help=f"One of: {', '.join(CUSTOM_METHODS)}."),
        "bound": replace(SHARED_OPTIONS["bound"], help=f"Force the bound of exact: {', '.join(bounds)}."),
    }


def _matrix(metavar: str, help: str) -> Option:
    return Option("file", metavar, help)


_WATCH = tuple(options_of(Watch))
_SEARCH, _RULES = (*options_of(Options), *options_of(Tuning)), tuple(options_of(Rules))
# Of no use to a command that runs every method, or none of them.
_CHOICE_OF_METHOD = ("gap", "method", "bound", "probing", "derandomise", "cuts", "scheduler", "checkpoint")
# Of no use in design, modes and partitioning.
_DETERMINANT_ONLY = ("shift", "probing", "draws", "derandomise", "cuts")
_SEVERAL = {"time_limit": replace(SHARED_OPTIONS["time_limit"], default=SEVERAL_TIME_LIMIT)}
_DESIGN = _with_own_bounds("natural", "gamma", "grouped")
_PARTITION = _with_own_bounds("two-determinant", "semidefinite", "hull")

_BUDGET = Option("count", "N", "How many to choose.", required=True)
_COST_LIMIT = Option("number", "X", "The most that the new PMUs may cost.")
_AIM = Option(
    "text",
    "|".join(AIMS),
    "The most information, or the least worst or mean error of the watched angles.",
    default=AIMS[0],
)
_TARGETS = {
    "angle_std": Option("number", "DEG", "The most that a watched angle's standard deviation may be."),
    "magnitude_std": Option("number", "PU", "Likewise for the watched voltage magnitudes."),
}
_MINIMISE = Option("text", "count|cost", "By default the cost, where costs are given.")
_SIGMA = Option("number or file", "X", "The candidates' standard deviation: a number, or a file with one for each.")
_ROWS = Option("file", "FILE", "One measurement row per candidate; by default each measures a state.")
_EACH = "a whole number, or a file with one for each."

_COMMANDS = (
    Command(
        "place",
        "Find the best buses for new PMUs, with a proven bound.",
        "case118 --budget 10 --report plan.pdf",
        {
            "budget": Option("count", "N", "The number of new PMUs (or substations); with a cost limit, the most."),
            "cost_limit": _COST_LIMIT,
            "aim": _AIM,
            **_TARGETS,
        },
    ),
    Command(
        "meet",
        "Find the fewest or cheapest PMUs that bring every error within a target.",
        "case57 --angle-std 0.08",
        {
            **_TARGETS,
            "survive": Option("text", "pmu|line", "The targets hold after the loss of any one of these."),
            "minimise": _MINIMISE,
            "cost_limit": _COST_LIMIT,
        },
        _without(*_CHOICE_OF_METHOD, "shift", "draws"),
    ),
    Command(
        "compare",
        "Set budgets or cost limits side by side.",
        "case57 --budgets 3:15:3",
        {
            "budgets": Option("counts", "LIST", "Such as 5,10,20 or 5:40:5.", aliases=("budget",)),
            "cost_limits": Option("amounts", "LIST", "Cost limits, likewise.", aliases=("cost_limit",)),
            "target_angle_std": Option(
                "number", "DEG", "Say which plans know the angles this well, and the least that can."
            ),
            "aim": _AIM,
        },
        adjusted=_SEVERAL,
    ),
    Command(
        "evaluate",
        "Score your own placement against the best of its size.",
        "case14 --at 2,6,9",
        {
            "at": Option("buses", "BUSES", "The placement to score, such as 4,6,9.", required=True),
            "simulate": Option("count", "N", "Also estimate the state N times from noisy measurements."),
            "aim": _AIM,
        },
    ),
    Command(
        "rollout",
        "Plan stages in which no PMU is ever moved.",
        "ieee30 --stages 2,4,7",
        {
            "stages": Option("counts", "LIST", "The total after each stage, such as 5,10,20.", required=True),
            "aim": _AIM,
        },
        adjusted=_SEVERAL,
    ),
    Command(
        "observe",
        "Find the fewest or cheapest PMUs that observe every bus.",
        "case57 --zero-injection --survive line",
        {
            "survive": Option("text", "pmu|line", "Stay observable after the loss of any one of these."),
            "minimise": _MINIMISE,
            "cost_limit": _COST_LIMIT,
            "budget": Option("count", "N", "Observe as much of the buses' weight as N PMUs can, not every bus."),
            "most_observed": Option("flag", "", "Likewise, within the cost limit.", default=False),
            "most_redundant": Option(
                "flag", "", "Of equally good plans, the one that sees buses most often.", default=False
            ),
        },
        _without(*_CHOICE_OF_METHOD, "shift", "draws", "observable", "pairs"),
    ),
    Command(
        "modes",
        "Find the buses that best capture the dominant patterns of angle uncertainty.",
        "ieee30 --budget 5 --top 3",
        {"budget": _BUDGET, "top": Option("count", "T", "How many patterns count; at most the budget.", required=True)},
        _without(*_DETERMINANT_ONLY, *_WATCH),
        _with_own_bounds("spectral", "fact", "aug-fact"),
    ),
    Command(
        "meters",
        "Design the set of conventional meters itself.",
        "case9 --budget 10 --output meters.csv",
        {
            "budget": _BUDGET,
            "max_per_point": Option(
                "count", "K", "The most meters on one injection, or at one end of a branch.", default=1
            ),
        },
        (
            "model",
            "sigma_scada_injection",
            "sigma_scada_flow",
            "sigma_scada_share",
            *_without(*_DETERMINANT_ONLY, among=_SEARCH),
        ),
        _DESIGN
        | {"model": replace(SHARED_OPTIONS["model"], metavar="dc", help="The only model for meters.", default="dc")},
    ),
    Command(
        "split",
        "Divide PMUs between two data concentrators, so that either group can stand in for both.",
        "case14 --at 2,4,6,9",
        {"at": Option("buses", "BUSES", "The PMUs to divide, such as 4,6,9,12.", required=True)},
        _without(*_DETERMINANT_ONLY, *_WATCH, *_without("existing", "sites", among=_RULES)),
        _PARTITION,
    ),
    Command(
        "bounds",
        "List every bound and heuristic with its gap and time.",
        "case14 --budget 4",
        {"budget": _BUDGET},
        _without(*_CHOICE_OF_METHOD, *_RULES, *_WATCH),
        drawn=False,
    ),
    Command(
        "matrix fusion",
        "Choose the N measurements that add most to an information matrix.",
        "information.csv --sigma 0.1 --budget 2",
        {"sigma": replace(_SIGMA, required=True), "budget": _BUDGET, "rows": _ROWS},
        _SEARCH,
        subject=_matrix("C", "The information matrix."),
        drawn=False,
    ),
    Command(
        "matrix entropy",
        "Choose the N variables with the largest joint entropy.",
        "covariance.csv --budget 2",
        {
            "budget": _BUDGET,
            "top": Option(
                "count", "T", f"Count only the T largest eigenvalues. Its methods: {', '.join(CUSTOM_METHODS)}."
            ),
        },
        _SEARCH,
        subject=_matrix("K", "The covariance matrix."),
        drawn=False,
    ),
    Command(
        "matrix design",
        "Choose how often to take each row, with no prior information.",
        "rows.csv --budget 6 --upper 2",
        {
            "budget": _BUDGET,
            "upper": Option("number or file", "U", f"The most of each row: {_EACH}", default=1),
            "lower": Option("number or file", "L", f"The fewest: {_EACH}", default=0),
        },
        _without(*_DETERMINANT_ONLY, among=_SEARCH),
        _DESIGN,
        _matrix("A", "One row for each possible measurement."),
        drawn=False,
    ),
    Command(
        "matrix partition",
        "Divide the rows into two groups that are both informative.",
        "rows.csv",
        {"budget": Option("count", "K", "The most rows in the smaller group.")},
        _without(*_DETERMINANT_ONLY, among=_SEARCH),
        _PARTITION,
        _matrix("X", "One row for each member."),
        drawn=False,
    ),
    Command(
        "matrix bounds",
        "List every bound and heuristic with its gap and time.",
        "covariance.csv --budget 2",
        {"budget": _BUDGET, "sigma": _SIGMA, "rows": _ROWS},
        _without(*_CHOICE_OF_METHOD, among=_SEARCH),
        subject=_matrix("MATRIX", "A covariance; with --sigma or --rows, an information matrix."),
        drawn=False,
    ),
)
COMMANDS = {command.name: command for command in _COMMANDS}
