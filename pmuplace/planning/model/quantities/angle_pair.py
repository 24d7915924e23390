"""The difference between the angles of two buses, for each row of the table of pairs."""

import math
from pathlib import Path

from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching
from pmuplace.sensing.sigmas import VAGUE_ANGLE_DEG


def _differences(watching: Watching) -> Quantity | None:
    if watching.watch.pairs is None:
        return None
    import numpy as np

    from pmuplace.planning.inputs.pair_table import read_pair_table

    case = watching.case
    pairs, warnings = read_pair_table(Path(watching.watch.pairs), case.grid, case.island)
    ends = np.array([pair[:2] for pair in pairs], int).reshape(-1, 2)
    weights = np.array([pair.weight for pair in pairs], float)
    angles = case.rows_of("relative_angle")
    assert angles is not None
    return Quantity(
        rows=(angles[ends[:, 0]] - angles[ends[:, 1]]) * (180 / math.pi),
        places=ends,
        label=lambda pair: "buses {} to {}".format(*case.grid.numbers[ends[pair]]),
        weights=weights,
        own_targets=np.array([pair.angle_std for pair in pairs], float),
        ignored=weights == 0,
        is_local=False,
        warnings=warnings,
    )


KIND = QuantityKind(
    name="angle pair", unit="°", target="angle_std", counts_as="angle", vague=VAGUE_ANGLE_DEG, build=_differences
)
