"""Branch and bound, with the bound chosen by measuring at the root."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.fusion.search import DeterminantSearch
from pmuplace.ddf.problem.priced_region import PricedRegion
from pmuplace.ddf.problem.region import SideRegion
from pmuplace.ddf.tree.incumbent import Incumbent
from pmuplace.ddf.tree.node import Node
from pmuplace.logs import Log

_log = Log(__name__)
# A dearer bound takes over where it leaves at most this share of the gap.
_WORTH_SWITCHING = 0.85
_ROOT_RESTARTS = 30
_LARGE_ROOT = 400  # rows; there, restarts cost little beside the dearer bounds, and a better selection shrinks them


def exact(search: DeterminantSearch) -> Callable[[], None] | None:
    """Bounds the root, and returns the rest of the work, so that all sizes get a bound before any a tree."""
    tree, forced, saved = search.tree, search.options.tuning.bound, search.saved
    if forced:
        search.relaxation(forced, search.kernel)
    if saved and saved.relaxation and saved.parts:
        return partial(search.regrow, saved.relaxation)
    if not (root := search.resumed_root() if saved else search.polished_root()):
        return None
    if forced and forced != "hadamard" and not search.affords(forced, root):
        search.clock.end()
        return None
    if forced:
        search.bound_name, tree.nodes = forced, max(tree.nodes, 1)
        node, name = search.tightened_root(root, forced), forced
    else:
        node, name = search.reduced(root)
    return partial(_finish, search, node, name) if node else None


def _finish(search: DeterminantSearch, root: Node, name: str) -> None:
    tree, tuning = search.tree, search.options.tuning
    if search.clock.expired:
        return
    node = tree.shrink(root)
    if node and tuning.probing:
        node, _ = search.probed(node, search.relaxation(name, node.kernel), primal=True)
    if node and _deserves_early_restarts(node, search.incumbent):
        tree.round(node, _ROOT_RESTARTS, search.clock.share(0.15))
        node = tree.shrink(node)
    if node and not tuning.bound:
        node, name = _best_bound(search, node, name)
    if node:
        tree.round(
            node, _ROOT_RESTARTS + node.budget * (node.kernel.blocks.row_count > _LARGE_ROOT), search.clock.share(0.5)
        )
        node = tree.shrink(node)
    # A root that time has cut short is saved as a root, so that its bounds are tried again.
    if node and not search.clock.expired and search.affords(name, node):
        search.branch(node, name)
    elif node:
        _log.note("No tree for %s: it does not fit in the time or the memory that is left", search.logged_size)
        search.clock.end()


def _deserves_early_restarts(root: Node, best: Incumbent) -> bool:
    """Swaps of blocks are dear, and the sparse form is quick. But points round badly under side constraints."""
    if isinstance(root.region, PricedRegion):
        # The grouped bound's knapsack finds better selections sooner, unless a whole candidate's worth is open.
        return (root.bound - best.value) * len(best.selection) > best.value
    worthwhile = root.kernel.blocks.single and not catalogue.sparse_form(root.kernel)
    return (worthwhile or isinstance(root.region, SideRegion)) and root.kernel.blocks.row_count > _LARGE_ROOT


def _best_bound(search: DeterminantSearch, node: Node, best: str) -> tuple[Node | None, str]:
    """Tries dearer bounds at the root in turn. What each one proves and fixes is kept, win or lose."""
    tried = {best}
    while name := next(
        (name for name in catalogue.challengers(node.kernel, node.budget, best) if name not in tried), None
    ):
        tried.add(name)
        if not search.suits(name):
            continue
        if not search.affords(name, node):
            search.passed_over = True
            continue
        before, tightened = node.bound, search.tightened_root(node, name)
        if tightened is None:
            search.bound_name = catalogue.family(name)
            return None, name
        node, value = tightened, search.incumbent.value
        if node.bound - value <= _WORTH_SWITCHING * (before - value) or catalogue.obstacle(best, node.kernel):
            search.bound_name, best = catalogue.family(name), name
    if catalogue.family(best) != "grouped":
        node = replace(node, memory=None, blame=None) if node.blame is not None else node  # a loser's notes mislead
    return node, best
