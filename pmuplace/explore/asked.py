"""What the user is asking, and the edits that the page may make to it. No edit can name a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pmuplace.asking.question import Question
from pmuplace.errors import InputError, require_choice
from pmuplace.explore.entries import Unread, value_of
from pmuplace.grid.model import Grid
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.inputs.option_groups import SHARED_OPTIONS
from pmuplace.planning.model.quantities import target_options


@dataclass(frozen=True)
class Kind:
    """A kind of question. The page always shows its `fields`. It waits for the first, where there is a `prompt`."""

    title: str
    command: str
    fields: tuple[str, ...]
    prompt: str = ""


KINDS = {
    "budget": Kind("A number of PMUs", "place", ("budget", "aim"), "Enter a number of PMUs."),
    "cost": Kind("A cost limit", "place", ("cost_limit", "default_cost", "aim"), "Enter a cost limit."),
    "target": Kind("A target", "meet", ("angle_std", "magnitude_std", "survive"), "Enter a target."),
    "observe": Kind("Observability", "observe", ("survive", "zero_injection")),
}
# Of the shared options, those that the page may set.
SETTINGS = (
    *("default_cost", "zero_injection", "pmu_tve", "channels", "time_limit"),
    *("sigma_pmu_angle", "sigma_pmu_magnitude", "sigma_pmu_current"),
    *("sigma_scada_injection", "sigma_scada_flow", "sigma_scada_share", "sigma_scada_magnitude", "sigma_impedance"),
)
TABLES = ("sites", "scada")
RULES = ("existing", "require", "exclude")
_FIRST_BUDGET = 10


@dataclass(frozen=True)
class Asked:
    """All that the fields, the marks and the tables say. It is never changed: an edit gives another.

    Attributes:
        shared: the options that hold for every kind. A table is there by its content, and buses are by number.
        own: the other options, by kind, so that going back to one finds it as it was.
    """

    case: object
    kind: str
    shared: Mapping[str, Any]
    own: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    failed: tuple[int, ...] = ()

    @property
    def values(self) -> dict[str, Any]:
        return {**self.shared, **self.own.get(self.kind, {})}

    @property
    def unread(self) -> dict[str, Unread]:
        return {name: value for name, value in self.values.items() if isinstance(value, Unread)}

    @property
    def question(self) -> Question | None:
        """None while a field cannot be read, or one that is needed is empty. A table may give the targets."""
        kind = KINDS[self.kind]
        values = self.values
        wanted = {*target_options(), "sites", "pairs", "flows"} if self.kind == "target" else {kind.fields[0]}
        if self.unread or (kind.prompt and wanted.isdisjoint(values)):
            return None
        options = COMMANDS[kind.command].options
        return Question(kind.command, self.case, {name: value for name, value in values.items() if name in options})

    @property
    def axis(self) -> str:
        """The option that the curve varies."""
        return "cost_limit" if self.kind == "cost" else "budget"

    def on_curve(self) -> "Asked":
        """What a point of the curve asks, but for its amount. For a target, that is the least worst error."""
        if KINDS[self.kind].command == "place":
            return self.having(self.axis, None)
        aim = {"aim": "worst"} if self.kind == "target" else {}
        return replace(self, kind="budget", own={**self.own, "budget": aim})

    def of_kind(self, kind: str, suggested: Mapping[str, Any]) -> "Asked":
        """`suggested` are values by field, for a kind that has none yet."""
        require_choice(kind, tuple(KINDS), "question")
        first = KINDS[kind].fields[0]
        is_blank = not self.own.get(kind) and suggested.get(first) is not None
        return replace(self, kind=kind).having(first, suggested[first]) if is_blank else replace(self, kind=kind)

    def having(self, name: str, value: object) -> "Asked":
        """None takes the option back."""

        def changed(values: Mapping[str, Any]) -> dict[str, Any]:
            return {key: one for key, one in {**values, name: value}.items() if one is not None}

        if name in SHARED_OPTIONS:
            return replace(self, shared=changed(self.shared))
        return replace(self, own={**self.own, self.kind: changed(self.own.get(self.kind, {}))})

    def typed(self, name: str, text: str) -> "Asked":
        """A table can only be taken back."""
        question = COMMANDS[KINDS[self.kind].command].question
        fields = [field for field, declared in question.items() if declared.kind != "file"]
        require_choice(name, (*fields, *SETTINGS, *(() if text else TABLES)), "field")
        return self.having(name, value_of(name, {**SHARED_OPTIONS, **question}[name].kind, text))

    def marked(self, grid: Grid, bus: int, rule: str) -> "Asked":
        """With that rule alone on the bus and those that switches join to it. The empty rule is none."""
        require_choice(rule, ("", *RULES), "rule")
        asked = self
        for name in RULES:
            others = [one for one in self.shared.get(name, ()) if grid.positions.get(one) != grid.positions[bus]]
            asked = asked.having(name, tuple(sorted([*others, bus] if name == rule else others)) or None)
        return asked

    def failing(self, bus: int, fails: bool) -> "Asked":
        return replace(self, failed=tuple(sorted({*self.failed, bus} if fails else {*self.failed} - {bus})))


def first_asked(question: Question, bus_count: int) -> tuple[Asked, list[str]]:
    """With a warning where the page cannot put that same question."""
    if question.given.get("quantity", "angle") != "angle":
        raise InputError(
            "The page's aims and its curve are about angles, so explore does not take --quantity. "
            "Leave it out, or use place with --report plan.html."
        )
    if "contingencies" in question.given:
        raise InputError("The page has no table of losses, so explore does not take --contingencies. Leave it out.")
    shared = {name: value for name, value in question.given.items() if name in SHARED_OPTIONS}
    shared |= {rule: tuple(sorted(shared[rule])) for rule in RULES if rule in shared}
    shared |= {"model": "dc"} if question.name == "meters" else {}
    own = {name: value for name, value in question.given.items() if name not in SHARED_OPTIONS}
    if question.name in ("meet", "observe"):
        kind = "target" if question.name == "meet" else "observe"
        return Asked(question.subject, kind, shared, {kind: own}), []
    warnings = []
    if question.name != "place":
        warnings = [f"The page has no question '{question.name}'. It takes that study's settings, and places PMUs."]
        budgets = own.get("budgets") or own.get("stages") or [own.get("budget") or len(own.get("at", ())) or None]
        largest = {"budget": max(budgets), "cost_limit": max(own.get("cost_limits") or [None]), "aim": own.get("aim")}
        own = {name: value for name, value in largest.items() if value is not None}
    if "cost_limit" in own:
        return Asked(question.subject, "cost", shared, {"cost": own}), warnings
    if "budget" not in own and own.keys() & target_options() and "aim" not in own:
        return Asked(question.subject, "target", shared, {"target": own}), warnings
    own = {"budget": min(_FIRST_BUDGET, bus_count // 10 + 1), **own}
    return Asked(question.subject, "budget", shared, {"budget": own}), warnings
