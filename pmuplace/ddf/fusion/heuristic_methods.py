"""The methods that find a selection and bound it at the root, without a tree."""

from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.fusion.search import DeterminantSearch
from pmuplace.ddf.heuristics.sampling import derandomise, draw
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.tree.node import Node
from pmuplace.errors import InputError
from pmuplace.logs import Log

_log = Log(__name__)
_LEAST_RESTARTS, _RESTARTS_PER_CHOICE = 20, 3
_DRAWS_AT_ONCE = 250
# Below this a share is the residue of a projection, not a choice.
_NEGLIGIBLE = 1e-9


def greedy(search: DeterminantSearch) -> None:
    search.bound_by_submodularity(search.greedy_root())


def local(search: DeterminantSearch) -> None:
    """Swaps from greedy, then restarts among the candidates that the root's bound leaves open."""
    if node := search.reduced(search.polished_root())[0]:
        search.tree.round(node, _LEAST_RESTARTS + _RESTARTS_PER_CHOICE * node.budget)


@_log.phase("Sampling")
def sampling(search: DeterminantSearch) -> None:
    tuning = search.options.tuning
    if tuning.derandomise and not search.kernel.blocks.single:
        raise InputError("The derandomised sampler needs candidates of one row each, as in the dc model.")
    name = tuning.bound or catalogue.factorization_name(search.kernel)
    if name in ("hadamard", "spectral"):
        raise InputError(f"The {name} bound is no relaxation, so there is nothing to draw from. Choose another.")
    relaxation = catalogue.relaxation_named(name, search.kernel, tuning.shift)
    root = search.root()
    if search.affords(name, root):
        goal = Goal(clock=search.clock.share(0.7), on_bound=search.tree.note_bound)
        with suppress(LinAlgError):
            root = root.after(relaxation(root.kernel, root.region, root.point, None, goal))
            search.bound_name, search.tree.nodes = name, 1
    search.tree.note_bound(root.bound)
    sample(search, root, name.endswith("-complement"))


def sample(search: DeterminantSearch, root: Node, complement: bool) -> None:
    """Draws from the root's point. A complement's relaxation draws the candidates to leave out."""
    tuning = search.options.tuning
    kernel, weights, size = root.kernel, root.point, root.budget
    if complement:
        assert isinstance(kernel, DenseKernel)
        kernel, weights, size = kernel.inverse[1], 1 - weights, len(weights) - size
    weights = np.where(weights > _NEGLIGIBLE, weights, 0)

    def offer(drawn: Ints) -> None:
        """A draw that breaks a side constraint is repaired."""
        taken = np.isin(root.free, drawn) != complement
        if (allowed := root.region.nearest(taken + root.point / 2, min(search.clock.left, 1))) is not None:
            search.incumbent.offer(allowed)

    with suppress(LinAlgError):
        if tuning.derandomise:
            offer(derandomise(kernel, weights, size, search.clock))
            return
        for done in range(0, tuning.draws, _DRAWS_AT_ONCE):
            offer(_best_draw(search, kernel, weights, size, min(_DRAWS_AT_ONCE, tuning.draws - done)))
            if search.clock.expired:
                break


def _best_draw(search: DeterminantSearch, kernel: Kernel, weights: Floats, size: int, draws: int) -> Ints:
    selections = np.unique(draw(weights, size, draws, search.tree.rng), axis=0)
    values = [kernel.value(selection)[0] for selection in selections if not search.clock.expired]
    return selections[np.argmax(values) if values else 0]
