"""The site table's column `wired_to`: the far buses of the branches that a PMU measures, as in `5 7#2 9`."""

import re

import numpy as np

from pmuplace.errors import brief_list
from pmuplace.files.records import Record
from pmuplace.grid.bus_names import BusFinder
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.wiring_marks import CIRCUIT_MARK, NO_CURRENT
from pmuplace.sensing.circuits import Circuits


class WiredTo:
    """Each mention is one circuit. Warnings are added to the list."""

    def __init__(self, grid: Grid, buses: BusFinder, warnings: list[str]) -> None:
        self._buses = buses
        self._circuits = Circuits(grid)
        self._warnings = warnings
        metered = grid.branches.ends < grid.bus_count
        self._strength = np.abs(grid.branches.admittance[:, 0, 1]).astype(np.float32)[metered.nonzero()[0]]

    def terminals(self, record: Record, bus: int) -> tuple[int, ...]:
        taken: list[int] = []
        mentions = self._mentions(record)
        for far, circuit in sorted(mentions, key=lambda mention: not mention[1]):
            if not (ends := self._circuits.between(bus, far)):
                raise record.error(f"wired_to: there is no branch between buses {bus} and {far}.")
            names = brief_list(end.circuit for end in ends)
            if not (ends := self._circuits.between(bus, far, circuit)):
                raise record.error(f"wired_to: buses {bus} and {far} have no circuit '{circuit[:20]}', only: {names}.")
            if len(ends) < mentions.count((far, circuit)) or all(end.terminal in taken for end in ends):
                raise record.error(f"wired_to names a branch to bus {far} twice. Its circuits are: {names}.")
            if not (live := [end for end in ends if end.terminal not in (-1, *taken)]):
                self._warnings.append(f"{record.place}: the branch to bus {far} carries nothing, and is left out.")
                continue
            best = max(live, key=lambda end: self._strength[end.terminal])
            taken.append(best.terminal)
            if sum(end.terminal >= 0 for end in ends) > sum(other == far for other, _ in mentions):
                self._warnings.append(
                    f"{record.place}: of the circuits to bus {far} ({names}), only {best.circuit} is taken as wired. "
                    f"Name each one that is, as in {far}{CIRCUIT_MARK}{best.circuit}."
                )
        return tuple(sorted(taken))

    def _mentions(self, record: Record) -> list[tuple[int, str]]:
        """Spaces part numbers, but not the words of a name."""
        if (cell := record.label("wired_to")).casefold() == NO_CURRENT:
            return []
        items = [item.strip() for item in re.split("[;,]", cell)]
        numbers = re.compile(rf"(\d+({CIRCUIT_MARK}\S+)?( |$))+")
        words = [word for item in items if item for word in (item.split() if numbers.fullmatch(item) else [item])]
        return [self._mention(record, word) for word in words]

    def _mention(self, record: Record, word: str) -> tuple[int, str]:
        name, _, circuit = word.rpartition(CIRCUIT_MARK)
        if not name or word in self._buses.names:
            name = word
            circuit = ""
        return self._buses.named(record, name.strip()), circuit.strip()
