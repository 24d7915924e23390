"""The kinds of loss that a plan may be asked to outlast. Nothing heavy is imported here.

A new kind is one generator under `@loss_kind`. `--survive` then takes its name, in targets and in observability.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from pmuplace.errors import brief_list, require_choice
from pmuplace.planning.inputs.losses import Losses
from pmuplace.sensing.contingency import Contingency

if TYPE_CHECKING:
    from pmuplace.planning.model.study import Study

_Generator: TypeAlias = Callable[["Study"], Iterator[Contingency]]


class LossKind(NamedTuple):
    """`noun` follows "the loss of any"."""

    noun: str
    contingencies: _Generator


LOSS_KINDS: dict[str, LossKind] = {}


def loss_kind(name: str, noun: str) -> Callable[[_Generator], _Generator]:
    def register(generator: _Generator) -> _Generator:
        LOSS_KINDS[name] = LossKind(noun, generator)
        return generator

    return register


@loss_kind("pmu", "PMU")
def each_pmu(study: "Study") -> Iterator[Contingency]:
    for position, number in enumerate(study.grid.numbers.tolist()):
        yield Contingency(f"the PMU at bus {number}", devices=frozenset([position]))


@loss_kind("line", "line")
def each_branch(study: "Study") -> Iterator[Contingency]:
    numbers = study.grid.numbers.tolist()
    branches = study.watched.branches
    elements = study.wiring.terminals.element[branches.terminal]
    circuits = {int(elements[branch]): f" #{circuit}" for branch, circuit in branches.circuits.items()}
    for element, buses in study.branch_ends.items():
        ends = sorted(numbers[bus] for bus in buses)
        if len(ends) == 2:
            name = f"the branch from bus {ends[0]} to bus {ends[1]}{circuits.get(element, '')}"
        else:
            name = f"the transformer at buses {brief_list(ends)}"
        yield Contingency(name, branches=frozenset([element]))


def check_survive(survive: str | None) -> None:
    if survive is not None:
        require_choice(survive, tuple(LOSS_KINDS), "outage to survive")


@dataclass(frozen=True, eq=False)
class Survival:
    """The contingencies after each of which a rule must hold: those of one `kind`, and those that are `listed`."""

    study: "Study"
    kind: str | None = None
    skip_islanding: bool = False
    listed: tuple[Contingency, ...] = ()
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(study: "Study", losses: Losses) -> "Survival":
        if losses.contingencies is None:
            return Survival(study, losses.survive, losses.skip_islanding)
        from pmuplace.planning.inputs.contingency_table import read_contingency_table

        listed, warnings = read_contingency_table(
            Path(losses.contingencies), study.grid, study.wiring.terminals.element
        )
        kind = None if losses.survive == "line" else losses.survive
        return Survival(study, kind, losses.skip_islanding, tuple(listed), tuple(warnings))

    @property
    def words(self) -> str:
        """To follow "the loss of any". Empty where there is none."""
        return " or ".join(filter(None, [self.kind, "listed contingency" * bool(self.listed)]))

    @cached_property
    def considered(self) -> tuple[Contingency, ...]:
        """With those that are skipped."""
        return (*(LOSS_KINDS[self.kind].contingencies(self.study) if self.kind else ()), *self.listed)

    @cached_property
    def contingencies(self) -> tuple[Contingency, ...]:
        if not self.skip_islanding:
            return self.considered
        from pmuplace.planning.model.islanding import parts_cut_off

        return tuple(one for one in self.considered if not parts_cut_off(self.study, one))

    @cached_property
    def of_any_device(self) -> bool:
        """Whether each device's loss alone is among them, which allows stronger cuts."""
        alone = {one.devices for one in self.contingencies if len(one.devices) == 1 and not one.branches}
        return len(alone) == self.study.grid.bus_count

    @cached_property
    def of_any_branch(self) -> bool:
        """Likewise for each branch at the area."""
        alone = {one.branches for one in self.contingencies if len(one.branches) == 1 and not one.devices}
        return bool(alone) and len(alone) == len(self.study.branch_ends)

    @cached_property
    def is_of_single_losses(self) -> bool:
        """Whether those two say all that there is to say of the contingencies."""
        said = {(1, 0): self.of_any_device, (0, 1): self.of_any_branch}
        return all(said.get((len(one.devices), len(one.branches))) for one in self.contingencies)
