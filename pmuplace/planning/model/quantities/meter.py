"""What the estimate says that each SCADA meter should read, in the meter's own σ.

Its variance is 1 less the meter's redundancy, and an error of K σ gives a normalised residual of K·√redundancy.
"""

import math

from pmuplace.declaring import Option
from pmuplace.errors import InputError
from pmuplace.planning.model.names import meter_words
from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching

ALARM = 3.0  # the normalised residual from which an error is caught
# An error of 30 sigma in such a measurement shows as less than one sigma in its residual.
CRITICAL_REDUNDANCY = 1e-3
_LARGEST_TARGET = 1000.0


def _meters(watching: Watching) -> Quantity | None:
    if watching.target is None:
        return None
    import numpy as np

    meters = watching.case.scada_meters(watching.bus_weights > 0)
    if not (count := len(meters.bus)):
        raise InputError("--bad-data is about the SCADA meters at the watched buses, and there are none.")
    return Quantity(
        rows=meters.rows,
        places=meters.bus[:, None],
        label=lambda meter: meter_words(*meters.named(meter, watching.branches)),
        weights=np.ones(count),
        own_targets=np.full(count, np.nan),
        ignored=np.zeros(count, bool),
        terms=meters.terms,
    )


def _limit(sigmas: float) -> float:
    if not ALARM < sigmas <= _LARGEST_TARGET:
        raise InputError(
            f"--bad-data must be above {ALARM:g} and at most {_LARGEST_TARGET:g}, not {sigmas:g}. It is the error of a "
            f"meter, in its own σ, that must give a normalised residual of {ALARM:g}."
        )
    return math.sqrt(1 - (ALARM / sigmas) ** 2)


def _caught(deviation: float) -> str:
    if (redundancy := 1 - deviation**2) < (ALARM / _LARGEST_TARGET) ** 2 / 2:
        return "no error caught"
    return f"{math.ceil(100 * ALARM / math.sqrt(redundancy) - 1e-6) / 100:g} σ"


KIND = QuantityKind(
    name="meter",
    unit=" σ",
    target="bad_data",
    target_option=Option("number", "K", "An error of K sigma in any watched SCADA meter must show."),
    counts_as="meter",
    vague=None,
    limit=_limit,
    shown=_caught,
    build=_meters,
)
