"""A study and its candidates as the engine takes them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.accuracy import Estimation, Outage
from pmuplace.ddf.linalg import Blocks, couplings_of, factor_of
from pmuplace.ddf.problem import SparseKernel
from pmuplace.ddf.runtime import engine_running
from pmuplace.logs import Log
from pmuplace.planning.model.candidates import Candidates, whole_candidates
from pmuplace.planning.model.study import Study
from pmuplace.sensing.contingency import Contingency

_log = Log(__name__)


@_log.phase("Preparing the candidates", quiet=True)
def kernel_of(study: Study, candidates: Candidates | None = None) -> SparseKernel:
    """For gains. With its factor and diagonal blocks, which belong to the model and not to a search."""
    candidates = candidates or whole_candidates(study)
    rows, sizes = study.case.blocks(candidates.members)
    blocks = Blocks(sizes)
    factor = study.factor_before
    with engine_running():
        if candidates.taken.any():
            known = study.case.known(np.flatnonzero(candidates.taken | study.existing))
            factor = factor_of(known, couplings_of(blocks.footprints(rows)))
        kernel = SparseKernel(factor.matrix, rows, blocks)
        kernel.factor = factor
        kernel.diagonal_blocks()
    return kernel


@_log.phase("Preparing the watched errors", quiet=True)
def estimation_of(study: Study, candidates: Candidates, entries: Ints) -> Estimation:
    """For aims and targets, on these watched entries."""
    case = study.case
    known = case.known(np.flatnonzero(candidates.taken | study.existing))
    rows, sizes = case.blocks(candidates.members)
    are_eligible = study.siting.eligible[study.wiring.home[candidates.members.indices]].all()
    has_their_couplings = are_eligible and study.watched.are_local(entries)
    factor = study.factor_before if has_their_couplings and not candidates.taken.any() else None
    return Estimation(known, rows, Blocks(sizes), study.watched.rows[entries], case.vague_prior(), factor)


def outages_of(
    study: Study, candidates: Candidates, contingencies: Sequence[Contingency], entries: Ints
) -> list[Outage]:
    """What each does to the estimation of these candidates and entries."""
    if not contingencies:
        return []
    held = np.flatnonzero(candidates.taken | study.existing)
    outages = study.case.outages(contingencies, held, candidates.members)
    changes = study.watched.without_branches(entries, [one.branches for one in contingencies])
    return [replace(one, changed=changed, watched=rows) for one, (changed, rows) in zip(outages, changes, strict=True)]
