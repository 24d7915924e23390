"""The two-determinant and semidefinite relaxations, and the sifting of a small node's partitions."""

from dataclasses import replace

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds.ascent import ascend
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.partition import cuts
from pmuplace.ddf.partition.lifting import Iterate, Lifting, Quadratic, semidefinite_rounds
from pmuplace.ddf.partition.objective import Partition
from pmuplace.ddf.problem.node_bounds import NodeBounds, Plane
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal, Memory, Relaxed

MOST_SIFTED = 19  # members
_SIFTING_OPERATIONS = 3e7
_CONVERGED = 1e-4


def two_determinant_bound(
    kernel: Partition, region: Region, point: Floats, memory: Memory | None, goal: Goal
) -> Relaxed:
    """The objective itself, with members in fractions. With none decided and no size limit, it halves them all."""
    partition, lifted = kernel, (1 + 2 * kernel.noise) * np.eye(kernel.width)

    def tangent(point: Floats) -> Plane:
        imbalance = partition.imbalance(2 * point[: partition.count] - 1)
        constant, slopes = partition.offset, np.zeros(len(partition.rows))
        for side in (1, -1):
            factor = dense.cholesky(lifted + side * imbalance)
            root = dense.triangular_inverse(factor)
            constant += dense.log_det(factor) + np.vdot(root @ (lifted + side * partition.decided), root) - len(root)
            slopes += side * dense.squared_lengths(partition.rows @ root.T)
        weights = 2 * partition.members.sums(slopes) if partition.count else slopes
        return Plane(float(constant - slopes.sum()), np.append(weights, np.zeros(partition.spare)))

    sizes = partition.sizes(region.budget)
    share = min(max(partition.count / 2, sizes[0]), sizes[-1]) / max(partition.count, 1)
    start = np.full(len(point), (region.budget - share * partition.count) / max(partition.spare, 1))
    start[: partition.count] = share
    relaxed = ascend(tangent, region, start, goal)
    weight = partition.members.sums(dense.squared_lengths(partition.rows)) if partition.count else np.empty(0)
    return replace(relaxed, blame=np.append(weight, np.zeros(partition.spare)))


def semidefinite_bound(kernel: Partition, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    return _semidefinite(kernel, region, memory, goal)[0]


def sifting_bound(kernel: Partition, region: Region, point: Floats, memory: Memory | None, goal: Goal) -> Relaxed:
    """In a small node, the semidefinite bound's tangent is evaluated at every partition. The few that it cannot rule
    out get their true values.
    """
    partition, is_small = kernel, kernel.count <= MOST_SIFTED
    relaxed, tangent = _semidefinite(partition, region, memory, replace(goal, patience=0) if is_small else goal)
    if not is_small or relaxed.node_bounds.bound <= goal.cutoff:
        return relaxed
    ceilings = tangent.constant - cuts.every_cut(tangent.form, partition.sizes(region.budget))
    suspects = np.flatnonzero(ceilings > goal.cutoff)
    most = int(_SIFTING_OPERATIONS / (1000 + partition.width**3)) + 8
    if len(suspects) > most:
        suspects = suspects[np.argpartition(-ceilings[suspects], most)[:most]]
    if len(suspects):
        signs = cuts.signs_of(suspects, partition.count)
        ceilings[suspects] = values = np.concatenate(
            [partition.ceilings(p) for p in np.array_split(signs, 8) if len(p)]
        )
        if values.max() > goal.cutoff:
            relaxed = replace(relaxed, point=as_point(partition, signs[values.argmax()]))
    sifted = replace(NodeBounds.vacuous(len(point)), bound=float(ceilings.max()))
    return replace(relaxed, node_bounds=relaxed.node_bounds.joined(sifted))


def as_point(partition: Partition, signs: Floats) -> Floats:
    """It rounds to these signs, since the spare candidates come between the two groups."""
    return np.append((1 + signs) / 2, np.full(partition.spare, 0.5))


def undecided(partition: Partition, bound: float, signs: Floats, form: Floats, memory: Memory | None) -> Relaxed:
    """A bound that fixes nothing. The members that weigh most in the tangent are to be decided first."""
    blame = np.append(np.sqrt((form[1:] ** 2).sum(axis=1)), np.zeros(partition.spare))
    node_bounds = replace(NodeBounds.vacuous(partition.blocks.count), bound=bound)
    return Relaxed(node_bounds, as_point(partition, signs), memory, blame)


def _semidefinite(partition: Partition, region: Region, memory: Memory | None, goal: Goal) -> tuple[Relaxed, Quadratic]:
    start = memory if isinstance(memory, Iterate) else Iterate.fresh(partition.count)
    most, bound = partition.sizes(region.budget)[-1], np.inf
    for last in semidefinite_rounds(Lifting(partition).tangent_at, start, most, goal.clock):
        bound, vectors = min(bound, last.bound), last.iterate.vectors
        relaxed = undecided(partition, bound, vectors[1:] @ vectors[0], last.tangent.form, last.iterate)
        slack = abs(bound - last.value)
        # The root's bound is reported, so it is wanted even where it cannot prune.
        hopeless = goal.patience <= 1 and slack * goal.patience < last.value - goal.cutoff
        if goal.met(relaxed.node_bounds) or hopeless or slack < _CONVERGED or not goal.patience:
            break
    return relaxed, last.tangent
