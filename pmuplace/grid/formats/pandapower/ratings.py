"""The ratings of a pandapower net's elements, by which pandapower works out its `loading_percent`."""

import math
from typing import Any

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.grid.equipment import current_rating, known_rating
from pmuplace.grid.formats.pandapower.listings import SIDES, as_number

_CURRENTS = {"line": "max_i_ka", "switch": "in_ka"}
_POWERS = {"trafo": ["sn_mva"], "trafo3w": [f"sn_{side}_mva" for side in SIDES["trafo3w"]]}
_DERATED = ("line", "trafo")


def net_ratings(net: Any, elements: Any, kv: Floats) -> Floats:
    """In MVA, by branch. `elements` gives each one's table, row and winding, and `kv` its nominal voltage.

    Parallel circuits are separate branches, so `parallel` is no factor.
    """
    ratings = np.full(len(elements), math.nan)
    for kind in (*_CURRENTS, *_POWERS):
        own = elements[:, 0] == kind
        rows, windings = elements[own, 1:].astype(int).T
        if kind in _CURRENTS:
            kiloamperes = _numbers(net[kind], [_CURRENTS[kind]])[rows, 0].tolist()
            rated = [current_rating(1000 * ka, level) for ka, level in zip(kiloamperes, kv[own].tolist(), strict=True)]
        else:
            rated = [known_rating(mva) for mva in _numbers(net[kind], _POWERS[kind])[rows, windings].tolist()]
        if kind in _DERATED:
            # Only now, as a derated placeholder would pass for a rating.
            factors = _numbers(net[kind], ["df"])[rows, 0].tolist()
            rated = [mva if math.isnan(df) else known_rating(mva * df) for mva, df in zip(rated, factors, strict=True)]
        ratings[own] = rated
    return ratings


def _numbers(table: Any, columns: list[str]) -> Floats:
    """NaN for a cell or a column that is missing or holds no number."""
    return table.reindex(columns=columns).map(as_number).to_numpy(float)
