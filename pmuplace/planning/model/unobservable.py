"""Which watched entries rest on an assumed prior, and not on meters."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.linalg import undetermined_rows
from pmuplace.planning.model.operating_case import OperatingCase
from pmuplace.planning.model.watched import Watched


def unobservable_entries(case: OperatingCase, watched: Watched, parts: Ints) -> Flags:
    """With devices that have these parts. It takes a factorisation."""
    vague = np.concatenate([np.full(len(one.weights), kind.vague) for kind, one in watched.quantities.items()])
    prior = sp.vstack([sp.diags_array(1 / vague) @ watched.rows, case.common_prior()], format="csr")
    return undetermined_rows(case.metered(parts), prior)[: len(vague)]
