"""The outer approximation of Li, Fampa, Lee, Qiu, Xie and Yao, on the MILP solver HiGHS.

The master problem maximises z under planes that lie above the objective. Each of its solutions
brings new planes that are exact there. Where the paper keeps one tree with lazy constraints, the
master here gains rows and is solved again in every round.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds.augmented import AugmentedBound, augmented_tangent
from pmuplace.ddf.bounds.classic import natural_shift, natural_tangent, submodular_plane
from pmuplace.ddf.bounds.scaled import scaled_bound
from pmuplace.ddf.constraints.highs import Program
from pmuplace.ddf.fusion.search import DeterminantSearch
from pmuplace.ddf.linalg.blocks import choleskys
from pmuplace.ddf.problem.kernel import DENSE_ROWS, DenseKernel
from pmuplace.ddf.problem.node_bounds import Plane
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.problem.relaxation import Relaxation
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.tree.node import Node
from pmuplace.ddf.tree.probing import PairCuts
from pmuplace.ddf.tree.search import ROOT_PATIENCE
from pmuplace.errors import InputError
from pmuplace.logs import Log

_log = Log(__name__)
# HiGHS works to tolerances of 1e-7 and 1e-6, so its bound is not taken to the last digit.
_SOLVER_TOLERANCE = 2e-5


@_log.phase("The outer approximation")
def outer(search: DeterminantSearch) -> None:
    tree, families = search.tree, search.options.tuning.cuts
    if not isinstance(search.kernel, DenseKernel):
        raise InputError(f"The outer method takes at most {DENSE_ROWS:,} candidate rows. Use the exact method.")
    root = search.polished_root()
    if root.bound <= search.incumbent.cutoff or search.clock.expired:
        return
    relaxation: Relaxation = AugmentedBound(0.0) if root.kernel.blocks.single else scaled_bound
    search.bound_name, tree.nodes = "outer", 1
    node: Node | None = (root := tree.relax(root, relaxation, 10 * ROOT_PATIENCE, whole=True))
    cuts = PairCuts.none()
    if "optimality" in families and (node := tree.shrink(root)):
        node, cuts = search.probed(node, relaxation, primal=True)
    if node is None:
        return
    # The planes need the inverse and the least eigenvalue.
    if not search.clock.affords(8 * node.kernel.blocks.row_count**3):
        search.clock.end()
        return
    master = _Master(node, cuts)
    if "gradient" in families and node.plane:
        master.add(node.plane)
    selection = node.rounded()
    while not search.clock.expired:
        # The master forbids the selections that it has seen, so their values are kept apart.
        tree.set_aside(search.incumbent.offer(node.selection(selection)))
        master.forbid(selection)
        for plane in _planes_at(node, selection, families):
            master.add(plane)
            if search.clock.expired:
                return
        found, bound, nodes = master.solve(search.clock)
        tree.nodes += nodes
        tree.note_bound(node.base + bound)
        if found is None or node.base + bound <= search.incumbent.cutoff:
            break
        selection = found


def _planes_at(node: Node, selection: Ints, families: tuple[str, ...]) -> Iterator[Plane]:
    kernel = node.kernel
    assert isinstance(kernel, DenseKernel)
    point = np.isin(np.arange(len(node.free)), selection).astype(float)
    if "gradient" in families:
        with suppress(LinAlgError):
            yield natural_tangent(kernel, natural_shift(kernel))(point)
        if kernel.blocks.single:
            with suppress(LinAlgError):
                yield augmented_tangent(kernel, node.budget, 0.0)(point)
    if "submodular" in families:
        with suppress(LinAlgError):
            value, added, _ = submodular_plane(kernel, selection)
            lost_from_all = _losses(kernel)[selection]
            lost_from_own = _losses(kernel.given(selection[:0], selection)[1])
            for gains, losses in ((added, lost_from_all), (kernel.lone_values, lost_from_own)):
                weights = gains.copy()
                weights[selection] = losses
                yield Plane(value - float(losses.sum()), weights)


def _losses(kernel: DenseKernel) -> Floats:
    """What each candidate adds to all the others; never more, whatever the rounding."""
    return -kernel.blocks.log_dets(choleskys(kernel.inverse[1].diagonal_blocks()))


class _Master:
    """Variables: one 0/1 per free candidate, then the side constraints' helpers, then z."""

    def __init__(self, node: Node, cuts: PairCuts) -> None:
        region, self._count, self._budget = node.region, len(node.free), node.budget
        self._ceiling = node.bound - node.base
        self._width = 1 + (region.matrix.shape[1] if isinstance(region, SideRegion) else self._count)
        self._is_z, binary = np.arange(self._width) == self._width - 1, np.arange(self._width) < self._count
        self._program = program = Program(np.ones(self._width), binary)
        program.restrict(np.where(self._is_z, -np.inf, 0), np.where(self._is_z, self._ceiling, 1))
        program.add_rows(binary[None, :], [self._budget], [self._budget])
        signs, pairs = 2.0 * cuts.sides - 1, node.free.searchsorted(cuts.candidates)
        cells = (np.repeat(np.arange(len(pairs)), 2), pairs.ravel())
        program.add_rows(sp.csr_array((signs.ravel(), cells), (len(pairs), self._width)), cuts.sides.sum(axis=1) - 1)
        if isinstance(region, SideRegion):
            sides = region.rows.coarsened()
            program.add_rows(sides.matrix, sides.limits)

    def add(self, plane: Plane) -> None:
        # A weight that alone lifts the plane above the ceiling can be cut down. Huge ones would
        # turn the solver's integrality tolerance into real errors.
        ranked = np.sort(plane.weights)
        enough = self._ceiling - plane.constant - ranked[: self._budget - 1].sum()
        weights = np.minimum(plane.weights, max(enough, ranked[self._budget - 1]))
        if max(np.abs(plane.weights).max() / 1e3, np.abs(weights).max()) < 1e6:
            row = np.concatenate([-weights, np.zeros(self._width - self._count - 1), [1]])
            self._program.add_rows(row[None, :], [plane.constant])

    def forbid(self, selection: Ints) -> None:
        self._program.add_rows(np.isin(np.arange(self._count), selection)[None, :], [self._budget - 1])

    def solve(self, clock: Clock) -> tuple[Ints | None, float, int]:
        """The best selection left, if one was found; a bound on all that are left; the nodes used."""
        outcome = self._program.solve(-1.0 * self._is_z, clock, mip_rel_gap=0.0)
        found = None if outcome.point is None else np.sort(np.argsort(-outcome.point[: self._count])[: self._budget])
        return found, _SOLVER_TOLERANCE - outcome.bound, outcome.nodes
