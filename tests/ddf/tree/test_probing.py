import numpy as np
import pytest
from instances import medium

from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.tree.node import Node
from pmuplace.ddf.tree.probing import probe_pairs, probe_singly


def probed(blocks, seed):
    instance, budget = medium(blocks, seed)
    kernel, relaxation = (
        instance.kernel.padded,
        catalogue.relaxation_named(catalogue.factorization_name(instance.kernel), instance.kernel),
    )
    root = Node.root(kernel, Region(budget), np.arange(budget))
    root = root.after(relaxation(kernel, root.region, root.point, None, Goal()))
    taken = np.zeros((len(instance.values), instance.count), int)
    np.put_along_axis(taken, np.array(list(instance.values)), 1, axis=1)
    # A cutoff near the bound makes many cuts, each of which must still be true.
    cutoff = 0.7 * root.bound + 0.3 * instance.optimum(budget)
    return root, relaxation, cutoff, taken, np.array(list(instance.values.values()))


@pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
def test_all_five_kinds_of_cut_are_found_and_true(blocks):
    found = {"dual": np.zeros(5, int), "primal": np.zeros(5, int)}
    for seed in range(4):
        root, relaxation, cutoff, taken, values = probed(blocks, seed)
        for name, node in (("dual", root), ("primal", probe_singly(root, relaxation, cutoff, Clock()))):
            proved = node.node_bounds
            assert np.all(np.where(taken, proved.if_in, proved.if_out) >= values[:, None])
            cuts = probe_pairs(root, root.plane, relaxation if name == "primal" else None, cutoff, Clock())
            assert cuts.ceiling <= cutoff
            for pair, sides in zip(cuts.candidates, cuts.sides, strict=True):
                forbidden = values[(taken[:, pair] == sides).all(axis=1)]
                assert forbidden.max(initial=-np.inf) <= cuts.ceiling
            found[name] += [(proved.if_in <= cutoff).sum(), (proved.if_out <= cutoff).sum(), *cuts.counts.values()]
    assert np.all(found["primal"] > 0)
    assert np.all(found["primal"] >= found["dual"])
    assert found["primal"].sum() > found["dual"].sum() > 0


def test_pair_cuts_decide_the_partner_of_a_decided_candidate():
    root, relaxation, cutoff, _, _ = probed(False, 0)
    cuts = probe_pairs(root, root.plane, relaxation, cutoff, Clock())
    forbidden = {(*pair, *sides) for pair, sides in zip(cuts.candidates.tolist(), cuts.sides.tolist(), strict=True)}
    assert forbidden
    for first, side in {(cut[0], cut[2]) for cut in forbidden}:
        child = root.narrowed(np.array([first] * side, int), np.delete(root.free, first))
        implied = cuts.implied(child)
        for place, second in enumerate(child.free):
            for other_side, limits in enumerate((implied.if_out, implied.if_in)):
                cut = bool({(first, second, side, other_side), (second, first, other_side, side)} & forbidden)
                assert (limits[place] <= cutoff) == cut
