"""Which branches a PMU with few current channels is wired to."""

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.sensing.terminals import Terminals


def wired_terminals(terminals: Terminals, channels: Floats) -> Flags:
    """One circuit to each neighbour before any second one; among those, the lowest impedance first.

    Ties go by the order of the file. `channels` is by bus, and may be infinite.
    """
    bus, peer = terminals.bus, terminals.peer
    # Rounded, so that equal branches tie whatever base their file uses.
    strength = terminals.strength.astype(np.float32)
    repeat = _rank_within(bus * (bus.max(initial=0) + 2) + peer, -strength)
    order = np.lexsort((-strength, repeat))
    return _rank_within(bus, np.argsort(order)) < channels[bus]


def _rank_within(groups: Ints, keys: Ints | Floats) -> Ints:
    order = np.lexsort((keys, groups))
    ranks = np.empty(len(order), int)
    ranks[order] = np.arange(len(order)) - groups[order].searchsorted(groups[order])
    return ranks
