"""Every bound that applies to a kernel, and the check of what it proves."""

import numpy as np

from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.bounds.augmented import AugmentedBound
from pmuplace.ddf.bounds.grouped.bound import GroupedBound
from pmuplace.ddf.options import BOUNDS


def relaxations(kernel):
    named = {name: catalogue.relaxation_named(name, kernel) for name in BOUNDS if not catalogue.obstacle(name, kernel)}
    if kernel.blocks.single:
        named["half shift"] = AugmentedBound(0.5)
    if "grouped" in named:
        named |= {f"groups of {width}": GroupedBound(width) for width in (1, 2, 3)}
    return named


def assert_holds(node_bounds, values, margin, label):
    count = len(node_bounds.if_in)
    taken = np.zeros((len(values), count), bool)
    np.put_along_axis(taken, np.array(list(values)), True, axis=1)
    worth = np.array(list(values.values())) - margin
    assert node_bounds.bound >= worth.max(), label
    assert np.all(np.where(taken, node_bounds.if_in, node_bounds.if_out) >= worth[:, None]), label
