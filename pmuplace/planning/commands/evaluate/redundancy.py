"""How well the measurements check each other."""

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.linalg import couplings_of, factor_of
from pmuplace.planning.commands.evaluate.record import Measurement
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.quantities.meter import CRITICAL_REDUNDANCY
from pmuplace.planning.model.study import Study
from pmuplace.sensing.scada import Meters

WEAKEST_LISTED = 5


def by_redundancy(study: Study, new: Ints) -> list[Measurement]:
    """The critical measurements, and at least the weakest few; in the area, if there is one."""
    measurements = measurements_of(study.case)
    numbers = study.grid.numbers
    parts = np.flatnonzero(study.with_existing(new))
    in_area = study.siting.in_area[measurements.readings.buses()]
    scada, pmus = (own.subset(in_area[own.readings]) for own in (measurements.scada, measurements.pmus(parts)))
    meters = Meters.joined(scada, pmus)
    rows = measurements.rows(meters)
    redundancy = np.clip(1 - factor_of(study.case.checking(parts), couplings_of(rows)).variances(rows), 0, 1)
    ranked = []
    for meter in np.argsort(redundancy, kind="stable")[: max((redundancy < CRITICAL_REDUNDANCY).sum(), WEAKEST_LISTED)]:
        kind, bus, peer = measurements.readings.describe(meters.readings[meter])
        ranked.append(
            Measurement(
                device="scada" if meter < len(scada.readings) else "pmu",
                kind=kind,
                bus=int(numbers[bus]),
                to_bus=int(numbers[peer]) if peer >= 0 else None,
                redundancy=float(redundancy[meter]),
            )
        )
    return ranked
