"""The kinds of loss that a plan may be asked to outlast. Nothing heavy is imported here.

A new kind is one generator under `@loss_kind`. `--survive` then takes its name, in targets and in observability.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from pmuplace.errors import brief_list, require_choice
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
    for element, buses in study.branch_ends.items():
        ends = sorted(numbers[bus] for bus in buses)
        if len(ends) == 2:
            name = f"the branch from bus {ends[0]} to bus {ends[1]}"
        else:
            name = f"the transformer at buses {brief_list(ends)}"
        yield Contingency(name, branches=frozenset([element]))


def check_survive(survive: str | None) -> None:
    if survive is not None:
        require_choice(survive, tuple(LOSS_KINDS), "outage to survive")


@dataclass(frozen=True, eq=False)
class Survival:
    """The contingencies of one `kind`, after each of which a rule must hold. Without a kind there are none."""

    study: "Study"
    kind: str | None = None

    @cached_property
    def contingencies(self) -> tuple[Contingency, ...]:
        return tuple(LOSS_KINDS[self.kind].contingencies(self.study)) if self.kind else ()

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
