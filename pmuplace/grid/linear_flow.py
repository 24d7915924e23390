"""The linear power flow: active powers from angles alone."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from pmuplace.arrays import Floats, Ints
from pmuplace.errors import InputError
from pmuplace.grid.model import Grid


def linear_angles(grid: Grid, susceptance: Floats, power: Floats, held: Ints, held_angles: Floats) -> Floats:
    """By node, for this power into each. The `held` nodes take the balance. Raises RuntimeError if there are none."""
    branches, count = grid.branches, grid.node_count
    incidence = sp.csr_array(
        (np.tile([1.0, -1.0], len(branches)), (np.repeat(np.arange(len(branches)), 2), branches.ends.ravel())),
        shape=(len(branches), count),
    )
    laplacian = (incidence.T @ sp.diags_array(susceptance) @ incidence).tocsc()
    angle, free = np.zeros(count), np.setdiff1d(np.arange(count), held)
    angle[held] = held_angles
    power = power + incidence.T @ (susceptance * branches.shift) - laplacian @ angle
    if len(free):
        angle[free] = splu(laplacian[free][:, free].tocsc()).solve(power[free])
    return angle


def linear_flows(grid: Grid) -> Floats:
    """Into each branch at its first end, in per unit. The slacks balance."""
    branches = grid.branches
    power = np.pad(grid.injection_mw, (0, grid.node_count - grid.bus_count)) / grid.base_mva - grid.shunts.real
    try:
        angle = linear_angles(grid, branches.susceptance, power, grid.slacks, np.zeros(len(grid.slacks)))
    except RuntimeError:
        raise InputError(f"{grid.name} has no linear power flow: its reactances cancel. Use the ac model.") from None
    return branches.susceptance * (angle[branches.ends] @ [1.0, -1.0] - branches.shift)


def linear_powers(grid: Grid) -> tuple[Floats, Floats]:
    """Each bus's injection, and the flow into each branch end at a bus, in per unit."""
    nodes = grid.branches.ends.ravel()
    flows = np.outer(linear_flows(grid), [1.0, -1.0]).ravel()
    injections = np.bincount(nodes, flows, grid.node_count) + grid.shunts.real
    return injections[: grid.bus_count], flows[nodes < grid.bus_count]
