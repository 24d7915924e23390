"""Branch and bound, with the bound chosen by measuring at the root."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.relaxation import Relaxation
from pmuplace.ddf.kernel import DenseKernel
from pmuplace.ddf.node import Node
from pmuplace.ddf.search import ROOT_PATIENCE, Search

# A dearer bound takes over where it leaves at most this share of the gap.
_WORTH_SWITCHING = 0.85
_ROOT_RESTARTS = 30


def exact(search: Search) -> Callable[[], None] | None:
    """Bounds the root, and returns the rest of the work, so that all sizes get a bound before any a tree."""
    tree, tuning = search.tree, search.options.tuning
    if tuning.bound:
        relaxation = catalogue.relaxation_named(tuning.bound, search.kernel, tuning.shift)
        root = search.polished_root()
        search.bound_name, tree.nodes = tuning.bound, 1
        node = tree.tighten(root, relaxation, ROOT_PATIENCE)
    else:
        node, relaxation = search.reduced(search.polished_root())
    return partial(_finish, search, node, relaxation) if node and not search.too_large else None


def _finish(search: Search, root: Node, relaxation: Relaxation) -> None:
    tree, tuning = search.tree, search.options.tuning
    node = tree.shrink(root)
    if node and tuning.probing:
        node, _ = search.probed(node, relaxation, primal=True)
    if node and not tuning.bound:
        node, relaxation = _best_bound(search, node, relaxation)
    if node:
        tree.round(node, _ROOT_RESTARTS)
        node = tree.shrink(node)
    if node:
        tree.grow(node, relaxation)


def _best_bound(search: Search, node: Node, best: Relaxation) -> tuple[Node | None, Relaxation]:
    """Tries dearer bounds at the root in turn. What each one proves and fixes is kept, win or lose."""
    if not isinstance(node.kernel, DenseKernel):
        return node, best
    for name, challenger, cost in _challengers(node, search.bound_name):
        if search.clock.expired or not search.clock.affords(cost * float(node.kernel.blocks.row_count) ** 3):
            break
        before, tightened = node.bound, search.tree.tighten(node, challenger, ROOT_PATIENCE)
        if tightened is None:
            search.bound_name = name
            return None, challenger
        node, value = tightened, search.incumbent.value
        if node.bound - value <= _WORTH_SWITCHING * (before - value):
            search.bound_name, best = name, challenger
    if search.bound_name != "grouped":
        node = replace(node, memory=None, blame=None)  # a loser's notes would mislead the winner
    return node, best


def _challengers(node: Node, current: str | None) -> Iterator[tuple[str, Relaxation, int]]:
    """Each with the operations that a useful run takes, over the cube of the order."""
    plain = catalogue.factorization_name(node.kernel)
    other_side = f"{plain}-complement" if current == plain else plain
    if current != plain or 2 * node.budget > len(node.free):
        yield other_side, catalogue.relaxation_named(other_side, node.kernel), 10
    for wide in (False, True):
        yield "grouped", catalogue.grouped_for(node.kernel, wide=wide), 50
