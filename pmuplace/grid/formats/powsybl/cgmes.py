"""What is special to a network that came from CGMES: its nodes' names, its slacks and its boundary."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any

from pmuplace.grid.formats.powsybl.network import Identity, NetworkReader
from pmuplace.grid.formats.powsybl.profiles import Objects

# The tables whose terminals show which nodes a bus has, with their sides.
_TERMINALS = {"busbar_sections": "", "lines": "12", "2_windings_transformers": "12", "3_windings_transformers": "123"}
_TERMINALS |= dict.fromkeys(("generators", "loads", "shunt_compensators", "boundary_lines"), "")


class CgmesReader(NetworkReader):
    def __init__(self, network: Any, name: str, objects: Objects) -> None:
        super().__init__(network, name, "CGMES")
        self._objects = objects

    def _identities(
        self, buses: dict[str, Any], levels: dict[str, Any], stations: dict[str, str]
    ) -> dict[str, Identity]:
        found, objects, nodes = super()._identities(buses, levels, stations), self._objects, self._nodes()
        for key, row in buses.items():
            level, own = levels[row.voltage_level_id], nodes.get(key, [])
            if level.topology_kind != "NODE_BREAKER":
                found[key] = found[key]._replace(mrid=key, aliases=(*found[key].aliases, *own))
            elif own:
                names = [name for node in own if (name := objects.text(node, "name"))]
                station = stations.get(level.substation_id, "")
                label = " / ".join(filter(None, (station, level.name, *names[:1])))
                found[key] = Identity(" ".join(label.split()) or own[0], own[0], (*found[key].aliases, *own, *names))
        return found

    @cached_property
    def _terminals(self) -> dict[tuple[str, str], str]:
        """Their mRIDs, by element and by pypowsybl's name for the side."""
        aliases = self._network.get_aliases()
        return {
            (key, kind): alias
            for key, kind, alias in zip(aliases.index, aliases.alias_type, aliases.alias, strict=True)
        }

    def _nodes(self) -> dict[str, list[str]]:
        """By bus: its topological nodes, then its busbars, then its connectivity nodes."""
        terminals, objects, found = self._terminals, self._objects, defaultdict[str, set[str]](set)
        for table, sides in _TERMINALS.items():
            for row in self._rows(table):
                for side in sides or [""]:
                    if getattr(row, f"connected{side}"):
                        nodes = objects.nodes(terminals.get((row.Index, f"CGMES.Terminal{side or 1}"), ""))
                        found[getattr(row, f"bus_breaker_bus{side}_id")] |= {
                            *nodes,
                            *[row.Index] * (table == "busbar_sections"),
                        }
        order = {"TopologicalNode": 0, "BusbarSection": 1}
        return {
            bus: sorted(own, key=lambda key: (order.get(objects.kinds.get(key, ""), 2), key))
            for bus, own in found.items()
        }

    def _is_dummy(self, level: Any) -> bool:
        """A node that a line contains, or the boundary set, gets a voltage level outside every substation."""
        return not level.substation_id

    def _priority(self, machine: Any) -> float:
        """pypowsybl has no external network's."""
        priority = self._objects.number(machine.Index, "referencePriority")
        return priority if priority > 0 else math.inf

    def _is_external(self, machine: Any) -> bool:
        return self._objects.kinds.get(machine.Index) == "ExternalNetworkInjection"

    def _drawn_beyond(self, half: Any) -> complex | None:
        """Without the boundary set, pypowsybl leaves the equivalent injections out."""
        if self._objects.undefined_nodes(half.Index):
            return self._objects.drawn_beyond(half.Index)
        return super()._drawn_beyond(half)

    def _starts_at_border(self, half: Any) -> bool:
        """Each half is a line of its own in the file, with its terminals in either order."""
        return self._objects.number(self._terminals.get((half.Index, "CGMES.Terminal1"), ""), "sequenceNumber") == 2
