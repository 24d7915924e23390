"""The network as meters see it: every place where a branch meets a bus."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pmuplace.arrays import Complexes, Floats, Ints, Sparse
from pmuplace.errors import InputError
from pmuplace.grid.model import Grid, island_labels


@dataclass(frozen=True, eq=False)
class Terminals:
    bus: Ints  # the bus position of each terminal
    peer: Ints  # the one other bus that its flow depends on, or -1
    strength: Floats  # the admittance towards its strongest other bus
    element: Ints  # the same for all terminals of one branch or three-winding transformer
    flow: Sparse  # terminals x buses: what flows into the branch, from the bus potentials
    injection: Sparse  # buses x buses: the same for all that a bus feeds, shunts included
    potentials: Sparse  # nodes x buses: every node's from the buses'
    spread: Sparse  # terminals x branch ends: where a further current into a branch end comes from


def ac_terminals(grid: Grid) -> Terminals:
    """Currents from complex voltages."""
    return _terminals(grid, grid.branches.admittance, grid.shunts)


def dc_terminals(grid: Grid) -> Terminals:
    """Active powers from angles."""
    susceptance = grid.branches.susceptance
    if len(resistive := grid.branches.ends[~np.isfinite(susceptance)]):
        bus = grid.numbers[min(resistive[0].min(), grid.bus_count - 1)]
        raise InputError(
            f"{grid.name}: a branch at bus {bus} has no reactance, which the dc model needs. Use the ac model."
        )
    return _terminals(grid, susceptance[:, None, None] * np.array([[1, -1], [-1, 1]]), np.zeros(grid.node_count))


def elements_of(grid: Grid) -> Ints:
    """By branch. Those that meet at hidden nodes are one element."""
    ends = grid.branches.ends
    hidden = ends >= grid.bus_count
    cluster = island_labels(grid.node_count, ends[hidden.all(axis=1)])[ends.max(axis=1, initial=0)]
    return np.where(hidden.any(axis=1), len(ends) + cluster, np.arange(len(ends)))


def at_branch_ends(grid: Grid, two_ports: Complexes | Floats) -> Sparse:
    """What flows into each end of each branch, from the nodes' potentials."""
    ends = grid.branches.ends
    cells = np.repeat(np.arange(ends.size), 2), np.tile(ends, 2).ravel()
    return sp.csr_array((two_ports.ravel(), cells), shape=(ends.size, grid.node_count))


def _terminals(grid: Grid, two_ports: Complexes | Floats, shunts: Complexes | Floats) -> Terminals:
    ends = grid.branches.ends
    node = ends.ravel()
    terminal = np.arange(len(node))
    flow = at_branch_ends(grid, two_ports)
    gather = sp.csr_array((np.ones(len(node)), (node, terminal)), shape=flow.shape[::-1])
    injection = (gather @ flow + sp.diags_array(shunts)).tocsr()
    buses = grid.bus_count
    metered = np.flatnonzero(node < buses)
    # Hidden nodes inject exactly nothing (Kron reduction).
    impedances = _hidden_impedances(grid, injection)
    potentials = sp.vstack([sp.eye_array(buses), -impedances @ injection[buses:, :buses]], format="csr")
    spread = sp.eye_array(len(node), format="csr")[metered]
    if impedances.shape[0]:
        spread = spread - flow[metered][:, buses:] @ impedances @ gather[buses:]
    bus, flow = node[metered], flow[metered] @ potentials
    cells = flow.tocoo()
    outward = (cells.col != bus[cells.row]) & (cells.data != 0)
    rows, peer, strength = cells.row[outward], np.full(len(bus), -1), np.zeros(len(bus))
    peer[rows] = cells.col[outward]
    peer[np.bincount(rows, minlength=len(bus)) != 1] = -1
    np.maximum.at(strength, rows, np.abs(cells.data[outward]))
    element = elements_of(grid)[metered // 2]
    return Terminals(bus, peer, strength, element, flow, injection[:buses] @ potentials, potentials, spread)


def _hidden_impedances(grid: Grid, injection: Sparse) -> Sparse:
    """The inverse of the admittances among the hidden nodes."""
    buses = grid.bus_count
    if grid.node_count == buses:
        return sp.csr_array((0, 0))
    hidden = sp.csr_array(injection[buses:, buses:])
    cluster = connected_components(abs(hidden), directed=False)[1]
    order = np.argsort(cluster, kind="stable")
    sizes, grouped = np.bincount(cluster), hidden[order][:, order]
    diagonal, stops = grouped.diagonal(), np.cumsum(sizes)
    try:
        # Most hidden nodes touch no other, and there may be thousands.
        blocks = [
            np.linalg.inv(
                diagonal[stop - 1 : stop, None]
                if size == 1
                else grouped[stop - size : stop, stop - size : stop].toarray()
            )
            for size, stop in zip(sizes, stops, strict=True)
        ]
    except np.linalg.LinAlgError:
        raise InputError(f"{grid.name}: the winding impedances of a three-winding transformer cancel.") from None
    inverse = sp.csr_array(sp.block_diag([sp.coo_array(block) for block in blocks]))
    return inverse[np.argsort(order)][:, np.argsort(order)]
