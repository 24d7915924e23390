"""A plan's PMUs one by one, as a result lists them."""

from collections.abc import Sequence, Set

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs import money
from pmuplace.planning.model.siting import Siting
from pmuplace.planning.results.records import Channel, Site
from pmuplace.sensing.circuits import Circuits


def sites_of(
    grid: Grid, siting: Siting, parts: Ints, has_currents: bool, lost: Floats, mandates: dict[str, Flags]
) -> tuple[Site, ...]:
    """In the order of their numbers. `lost` and the flags are by bus."""
    wiring = siting.wiring
    numbers = grid.numbers
    buses = wiring.buses(parts)
    terminals = wiring.terminals
    measured: dict[int, list[int]] = {bus: [] for bus in buses.tolist()}
    for terminal in np.flatnonzero(np.isin(wiring.part, parts) & has_currents).tolist():
        measured[int(terminals.bus[terminal])].append(terminal)
    branch_counts = np.bincount(terminals.bus, minlength=grid.bus_count) * has_currents
    channels = _channels(grid, measured.keys())

    def site(bus: int) -> Site:
        peers = terminals.peer[measured[bus]]
        own = [channels[one] for one in measured[bus] if one in channels]
        return Site(
            bus=int(numbers[bus]),
            name=grid.names[bus],
            kv=float(grid.kv[bus]) or None,
            current_channels=len(peers),
            unwired_branches=int(branch_counts[bus]) - len(peers),
            wired_to=tuple(sorted(numbers[peers[peers >= 0]].tolist())),
            joined_buses=grid.merged.get(int(numbers[bus]), ()),
            required=bool(siting.required[bus]),
            cost=None if np.isnan(siting.cost[bus]) else float(siting.cost[bus]),
            substation=siting.substation_names[bus] or None,
            site_cost=float(siting.opening_cost[siting.substation[bus]]),
            area=siting.areas[bus] or None,
            gain_lost=float(lost[bus]),
            wiring=tuple(sorted(own, key=lambda channel: (channel.to_bus, channel.circuit or ""))),
            channel_cost=money.as_float(siting.channel_price * len(peers)),
            tve=None if np.isnan(siting.tve[bus]) else float(siting.tve[bus]),
            mrid=grid.listed[int(numbers[bus])].mrid or None,
            required_by=tuple(rule for rule, flags in mandates.items() if flags[bus]),
        )

    return tuple(map(site, buses[np.argsort(numbers[buses])].tolist()))


def parts_of(grid: Grid, siting: Siting, sites: Sequence[Site]) -> Ints:
    """The plan that has these sites."""
    buses = {grid.positions[site.bus] for site in sites}
    wired = {one for site in sites for one in site.wiring}
    terminals = np.array([terminal for terminal, one in _channels(grid, buses).items() if one in wired], int)
    return np.union1d(np.array([*buses], int), siting.wiring.part[terminals])


def _channels(grid: Grid, buses: Set[int]) -> dict[int, Channel]:
    """By terminal."""
    return {
        end.terminal: Channel(from_bus=end.bus, to_bus=end.to_bus, circuit=end.circuit if is_parallel else None)
        for end, is_parallel in Circuits(grid, buses).ends()
    }
