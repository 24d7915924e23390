"""Every meter of a grid with some devices installed, one by one, for handing on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.sensing.models import Measurements
from pmuplace.sensing.scada import TYPES, Meters


class Meter(NamedTuple):
    """`type` is as in a table, `bus` a position, and `terminal` -1 at a bus. The sigma is per unit, or radians."""

    type: str
    bus: int
    terminal: int
    sigma: float
    name: str
    share_included: bool


def inventory(measurements: Measurements, parts: Ints, names: Mapping[int, str], has_share: bool) -> list[Meter]:
    """The SCADA, and then device after device. `names` are those of the devices, by bus."""
    readings = measurements.readings
    scada = measurements.installed
    rows = measurements.sources
    own_names = [row.name for row in rows] or [""] * len(scada.readings)
    included = [has_share or row.share_included for row in rows] or [has_share] * len(scada.readings)

    # The model leaves out the angle of a reference. The device measures it, which counts under another reference.
    at_references = np.isin(np.arange(len(measurements.has_angle)), parts) & ~measurements.has_angle
    angles = Meters.of_kinds(readings, "angle", measurements.angle_sigmas[at_references], at_references)
    devices = Meters.joined(angles, measurements.pmus(parts))
    homes = readings.buses()[devices.readings]
    order = np.argsort(homes, kind="stable")
    return [
        *_meters(measurements, scada, own_names, included),
        *_meters(measurements, devices.subset(order), [names[bus] for bus in homes[order]], [False] * len(order)),
    ]


def _meters(
    measurements: Measurements, meters: Meters, names: Sequence[str], included: Sequence[bool]
) -> Iterator[Meter]:
    readings = measurements.readings
    buses = readings.buses()[meters.readings].tolist()
    terminals = readings.terminal_numbers()[meters.readings].tolist()
    for place, kind in enumerate(readings.kinds_of(meters.readings)):
        if kind != "current_imaginary":  # one row stands for both parts
            has_share = included[place] and TYPES[kind] in ("p", "q")
            yield Meter(
                TYPES[kind], buses[place], terminals[place], float(meters.sigmas[place]), names[place], has_share
            )
