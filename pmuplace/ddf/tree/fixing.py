"""Variable fixing: the candidates that every selection above a cutoff takes, or leaves."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.problem.node_bounds import NodeBounds


@dataclass(frozen=True, eq=False)
class Fixing:
    taken: Ints
    kept: Ints  # still free; all others are out
    ceiling: float  # no selection that this rules out is worth more


def fix(node_bounds: NodeBounds, cutoff: float) -> Fixing:
    dropped = node_bounds.if_in <= cutoff
    taken = ~dropped & (node_bounds.if_out <= cutoff)
    ceiling = max(node_bounds.if_in[dropped].max(initial=-np.inf), node_bounds.if_out[taken].max(initial=-np.inf))
    return Fixing(np.flatnonzero(taken), np.flatnonzero(~taken & ~dropped), float(ceiling))
