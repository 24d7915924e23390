"""What the maps of a result show: the whole grid, or an area with its direct neighbours."""

from collections.abc import Iterable
from functools import cached_property
from itertools import compress

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.planning.results.records import BranchName, Context, Effect
from pmuplace.report.content import area, flows, prior
from pmuplace.report.content.errors import Estimates
from pmuplace.report.content.steps import diagram_of
from pmuplace.report.document import Deviations, Diagram, Marked, Role, Traced

_MOST_TRACED_SHARE = 0.25  # of the links; more would hide the colours


class Viewport:
    """Wherever an `effect` may be None, that is the state before any new PMU."""

    def __init__(self, result: Context) -> None:
        self._result = result
        network = result.network
        self.diagram = diagram_of(network)
        self._is_shown = np.ones(len(network.numbers), bool)
        if area.is_studied(result):
            own = set(area.buses(result))
            links = tuple(link for link in network.links if not own.isdisjoint(link))
            self._is_shown = is_shown = prior.flags_of(result, own.union(*links))
            numbers = tuple(compress(network.numbers, is_shown))
            self.diagram = Diagram(
                numbers,
                tuple(compress(network.names, is_shown)),
                tuple(compress(network.kv, is_shown)),
                links,
                network.coordinates and tuple(compress(network.coordinates, is_shown)),
                network.coordinate_kind,
                outside=tuple(bus for bus in numbers if bus not in own),
            )

    def deviations(self, estimates: Estimates, effect: Effect | None) -> Deviations:
        accuracy = estimates.accuracy(effect)
        values = np.where(estimates.in_area, estimates.values(accuracy), np.nan)
        blind = estimates.blind(accuracy)
        name = estimates.kind.name
        if not estimates.is_by_branch:
            return Deviations(name, estimates.unit, values[self._is_shown], blind[self._is_shown])
        own = estimates.in_area
        return Deviations(name, estimates.unit, values[own], blind[own], self._by_link(np.where(blind, np.inf, values)))

    def marked(self, marked: list[Marked]) -> list[Marked]:
        if not area.is_studied(self._result):
            return marked
        shown = set(self.diagram.numbers)
        kept = (one._replace(buses=tuple(bus for bus in one.buses if bus in shown)) for one in marked)
        return [one for one in kept if one.buses]

    def traced(self, leading: Estimates, effect: Effect | None) -> list[Traced]:
        """The branches that miss a target, and the watched ones where those are a few."""
        if not (watched := effect.watched if effect else self._result.watched_before):
            return []
        missing = [*watched.missed_branches, *(b for one in watched.interfaces if one.missed for b in one.branches)]
        traced = [Traced("Branch misses a target", self._links_of(missing), Role.MISSING_TARGET)]
        if leading.is_by_branch and leading.is_selective:
            named = [flows.branch_at(self._result, place) for place in flows.watched_places(leading).tolist()]
            links = self._links_of([*named, *(branch for one in watched.interfaces for branch in one.branches)])
            if len(links) <= max(_MOST_TRACED_SHARE * len(self.diagram.links), 4):
                others = tuple(sorted(set(links) - set(traced[0].links)))
                traced.append(Traced("Watched branch", others, Role.WATCHED))
        return [one for one in traced if one.links]

    def _links_of(self, branches: Iterable[BranchName]) -> tuple[int, ...]:
        return tuple(sorted({link for one in branches for link in self._links_between(one.from_bus, one.to_bus)}))

    def _links_between(self, bus: int, to_bus: int | None) -> list[int]:
        """A winding has no far bus. It stands for the links at its bus that no branch has: its transformer's."""
        if to_bus is None:
            return self._winding_links.get(bus, [])
        link = self._link_places.get(_pair(bus, to_bus))
        return [] if link is None else [link]

    def _by_link(self, values: Floats) -> Floats:
        """The worst of parallel circuits."""
        worst = np.full(len(self.diagram.links), np.nan)
        branches, links = self._members
        np.fmax.at(worst, links, values[branches])
        return worst

    @cached_property
    def _ends(self) -> list[tuple[int, int | None]]:
        branches = self._result.network.branches
        return list(zip(branches.from_bus, branches.to_bus, strict=True)) if branches else []

    @cached_property
    def _link_places(self) -> dict[tuple[int, int], int]:
        return {_pair(*link): place for place, link in enumerate(self.diagram.links)}

    @cached_property
    def _winding_links(self) -> dict[int, list[int]]:
        taken = {_pair(bus, to_bus) for bus, to_bus in self._ends if to_bus is not None}
        links: dict[int, list[int]] = {}
        for pair, place in self._link_places.items():
            for bus in () if pair in taken else pair:
                links.setdefault(bus, []).append(place)
        return links

    @cached_property
    def _members(self) -> Ints:
        """Branches in one row, and in the other the links that they are drawn as."""
        found = [(branch, link) for branch, ends in enumerate(self._ends) for link in self._links_between(*ends)]
        return np.array(found, int).reshape(-1, 2).T


def _pair(first: int, second: int) -> tuple[int, int]:
    return (first, second) if first < second else (second, first)
