"""Which watched entries rest on an assumed prior, and not on meters."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints
from pmuplace.ddf.linalg import undetermined_rows
from pmuplace.planning.model.operating_case import OperatingCase
from pmuplace.planning.model.watched import Watched


def unobservable_entries(case: OperatingCase, watched: Watched, parts: Ints) -> Flags:
    """With devices that have these parts. It takes a factorisation."""
    scaled = {
        kind: sp.diags_array(np.broadcast_to(1 / (kind.vague or one.scales), len(one.weights)).copy()) @ one.rows
        for kind, one in watched.quantities.items()
    }
    prior = sp.vstack([*(rows for kind, rows in scaled.items() if kind.vague), case.common_prior()], format="csr")
    return undetermined_rows(case.metered(parts), prior, sp.vstack(list(scaled.values()), format="csr"))
