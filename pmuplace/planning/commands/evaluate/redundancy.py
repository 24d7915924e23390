"""How well the measurements check each other."""

import numpy as np

from pmuplace.arrays import Ints, Sparse
from pmuplace.ddf.linalg import SparseFactor, couplings_of, factor_of
from pmuplace.planning.commands.evaluate.record import CRITICAL_REDUNDANCY, Measurement
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.study import Study
from pmuplace.sensing.scada import Meters

WEAKEST_LISTED = 5
_FAINT = 1e-2  # of the weak prior's information


def by_redundancy(study: Study, new: Ints) -> list[Measurement]:
    """The critical measurements, and at least the weakest few."""
    measurements = measurements_of(study.case)
    numbers = study.grid.numbers
    meters = Meters.joined(measurements.scada, measurements.pmus(np.flatnonzero(study.with_existing(new))))
    rows = measurements.rows(meters)
    redundancy = np.clip(1 - _factor_of_meters(study, new, couplings_of(rows)).variances(rows), 0, 1)
    ranked = []
    for meter in np.argsort(redundancy, kind="stable")[: max((redundancy < CRITICAL_REDUNDANCY).sum(), WEAKEST_LISTED)]:
        kind, bus, peer = measurements.readings.describe(meters.readings[meter])
        ranked.append(
            Measurement(
                device="scada" if meter < len(measurements.scada.readings) else "pmu",
                kind=kind,
                bus=int(numbers[bus]),
                to_bus=int(numbers[peer]) if peer >= 0 else None,
                redundancy=float(redundancy[meter]),
            )
        )
    return ranked


def _factor_of_meters(study: Study, new: Ints, wanted: Sparse) -> SparseFactor:
    """The weak prior checks no measurement, so it is made faint."""
    measurements = measurements_of(study.case)
    assumed = measurements.assumed
    pmus = measurements.pmus(np.flatnonzero(study.with_existing(new)))
    is_prior = np.isin(assumed.readings, measurements.vague_prior().readings)
    faint = Meters(assumed.readings, np.where(is_prior, assumed.sigmas / np.sqrt(_FAINT), assumed.sigmas))
    return factor_of(measurements.rows(Meters.joined(measurements.scada, faint, pmus)), wanted)
