"""Meters into a pandapower net's measurement table."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

# What its estimator takes: the branches, and the least sigma on the net's base.
METERED_ELEMENTS = ("line", "trafo", "trafo3w")
LEAST_SIGMA_PU = 1e-5


class NetMeter(NamedTuple):
    """By the table's columns. The last is our own, which keeps a study of the net from adding a share twice."""

    name: str
    measurement_type: str
    element_type: str
    element: int
    side: str | None
    value: float
    std_dev: float
    share_included: bool


def with_measurements(original: Any, meters: Sequence[NetMeter]) -> Any:
    """A copy that has just these. `create_measurement` would take minutes on a large net, one row at a time."""
    import pandas as pd

    net = copy.deepcopy(original)
    table = pd.DataFrame(meters, columns=NetMeter._fields).astype({"element": "uint32"})
    net.measurement = table[
        ["name", "measurement_type", "element_type", "element", "value", "std_dev", "side", "share_included"]
    ]
    return net
