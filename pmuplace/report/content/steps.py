"""The plans that a report shows, each on a map of its own."""

from dataclasses import dataclass

from pmuplace.planning.results.records import Aim, Alternative, Context, Effect, Network, Plan
from pmuplace.report.content import prior
from pmuplace.report.content.errors import Estimates
from pmuplace.report.document import Diagram, Marked, Role


@dataclass(frozen=True)
class Step:
    """One placement. `amount` is its place on the budget axis; `earlier` are its buses from earlier stages.

    `marked` is for a map that shows something else than new PMUs.
    """

    label: str
    amount: float
    effect: Effect
    earlier: tuple[int, ...] = ()
    marked: tuple[Marked, ...] = ()

    @property
    def plan(self) -> Plan | None:
        """The effect, where it has a bound on its gain."""
        return self.effect if isinstance(self.effect, Plan) else None

    @property
    def aim(self) -> Aim | None:
        """None for the most information, and for the questions that have no aim."""
        return self.plan.aim if self.plan else None

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        return self.plan.alternatives if self.plan else ()

    @property
    def added(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.effect.buses) - set(self.earlier)))


def size_of(effect: Effect) -> int:
    """As a budget counts."""
    return len(effect.buses) if effect.substation_count is None else effect.substation_count


def diagram_of(network: Network) -> Diagram:
    return Diagram(
        network.numbers, network.names, network.kv, network.links, network.coordinates, network.coordinate_kind
    )


def unobservable_label(result: Context) -> str:
    return "Unobservable before" if prior.is_left_open(result) else "Unobservable"


def marked_buses(estimates: Estimates, step: Step | None) -> list[Marked]:
    """No `step` is the state before."""
    result = estimates.result
    watched = step.effect.watched if step else result.watched_before
    missing = {*watched.missed_buses, *(meter.bus for meter in watched.missed_meters)} if watched else set()
    marked: list[Marked] = []
    if step:
        marked += step.marked or [
            Marked("New PMU", step.added, Role.CHOSEN),
            Marked("From an earlier stage", step.earlier, Role.CHOSEN_OTHERWISE),
        ]
    marked += [
        Marked("Existing PMU", result.assumptions.existing_buses, Role.EXISTING),
        Marked("Reference bus", result.assumptions.reference_buses, Role.REFERENCE),
        Marked("Misses a target", tuple(sorted(missing)), Role.MISSING_TARGET),
        Marked(unobservable_label(result), estimates.unobservable(step.effect if step else None), Role.UNOBSERVABLE),
    ]
    return [one for one in marked if one.buses]
