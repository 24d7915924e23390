"""How often the PMUs see the buses, as a sum that can be minimised."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Sparse
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.planning.rules.observability import any_of


def missed_sights(study: Study) -> LinearRule:
    """The ways for a PMU to see a bus that a plan leaves unused. A helper marks those that need the same parts."""
    sights = study.topology.sights()[1]
    single = np.diff(sights.indptr) == 1
    parts, counts = np.unique(sights[single].indices, return_counts=True)
    groups = sp.vstack([sp.eye_array(sights.shape[1], format="csr")[parts], sights[~single]], format="csr")
    weights = np.append(counts, np.ones((~single).sum(), int))
    groups, weights = (whole[groups @ (1.0 * study.existing) == 0] for whole in (groups, weights))
    return LinearRule(
        name="the redundancy",
        on_parts=sp.vstack([sp.csr_array((1, groups.shape[1])), -groups]),
        limits=np.append(float(weights.sum()), -np.ones(len(weights))),
        on_helpers=sp.vstack([sp.csr_array(1.0 * weights[None, :]), -sp.eye_array(len(weights))]),
        complete=partial(_none_of, groups),
        prices=[*[0] * groups.shape[1], *weights.tolist(), int(weights.sum())],
    )


def _none_of(groups: Sparse, new: Flags) -> Floats:
    return 1 - any_of(groups, new)
