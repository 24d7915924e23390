"""Variable fixing: the candidates that every selection above a cutoff takes, or leaves."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.problem.certificate import Certificate


@dataclass(frozen=True, eq=False)
class Fixing:
    taken: Ints
    kept: Ints  # still free; all others are out
    ceiling: float  # no selection that this rules out is worth more


def fix(certificate: Certificate, cutoff: float) -> Fixing:
    dropped = certificate.if_in <= cutoff
    taken = ~dropped & (certificate.if_out <= cutoff)
    ceiling = max(certificate.if_in[dropped].max(initial=-np.inf), certificate.if_out[taken].max(initial=-np.inf))
    return Fixing(np.flatnonzero(taken), np.flatnonzero(~taken & ~dropped), float(ceiling))
