"""Which errors rest on an assumed prior and not on meters, and the figures of the others."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg import undetermined_rows
from pmuplace.errors import brief_list
from pmuplace.grid.model import Grid
from pmuplace.planning.study.results import Accuracy, Apart, Errors, Spread, WatchedErrors, WeakPrior
from pmuplace.planning.study.watched import Watched
from pmuplace.sensing.models import VAGUE_ANGLE_DEG, VAGUE_MAGNITUDE_PU, Measurements
from pmuplace.sensing.scada import Meters

_HEAVIEST = 1e6  # entry of a PMU's row. What a PMU determines does not depend on its sigma, but rounding does.


def errors_apart(deviations: Floats, weights: Floats, before: Flags, now: Flags) -> Apart:
    """The flags mark what is unobservable. What has no weight is left out."""

    def errors_of(picked: Flags) -> Errors | None:
        if not (picked := picked & (weights > 0)).any():
            return None
        mean = np.average(deviations[picked], weights=weights[picked])
        return Errors(count=int(picked.sum()), mean=float(mean), worst=float(deviations[picked].max()))

    return Apart(
        observable_before=errors_of(~before),
        newly_observable=errors_of(before & ~now),
        unobservable_count=int((now & (weights > 0)).sum()),
    )


def further_warnings(before: Accuracy, prior: WeakPrior | None) -> list[str]:
    """Of the unobservable buses that have no weak prior, as a free reference's prior stands in for it."""
    spreads = filter(None, [before.angle_std_deg, before.magnitude_std_pu])
    buses = {bus for spread in spreads for bus in spread.unobservable_buses or ()}
    if not (further := sorted(buses.difference(prior.buses if prior else ()))):
        return []
    return [
        f"The meters in service leave {len(further):,}{' more' if prior else ''} of the buses unobservable: "
        f"{brief_list(further, 20)}. Only the prior on the common angle bounds their errors."
    ]


class Unobservable:
    """Flags are by quantity of `Watched`: the angles, the pairs, and the magnitudes."""

    def __init__(self, grid: Grid, measurements: Measurements, watched: Watched, existing: Ints) -> None:
        self._grid = grid
        self._measurements = measurements
        self._watched = watched
        self._existing = existing
        self._before = self._undetermined(existing)

    def marked(self, accuracy: Accuracy, errors: WatchedErrors, new: Ints) -> tuple[Accuracy, WatchedErrors]:
        """The figures with these new parts, and with what they leave unobservable."""
        if not self._before.any():
            return accuracy, errors
        now = self._before & self._undetermined(np.union1d(self._existing, new)) if len(new) else self._before
        count = self._grid.bus_count
        angles, pairs, magnitudes = np.split(now, [count, count + len(errors.pairs)])
        accuracy = Accuracy(
            angle_std_deg=self._spread(accuracy.angle_std_deg, angles),
            magnitude_std_pu=accuracy.magnitude_std_pu and self._spread(accuracy.magnitude_std_pu, magnitudes),
        )
        deviations = np.concatenate(
            [
                accuracy.angle_std_deg.by_bus,
                [pair.angle_std_deg for pair in errors.pairs],
                accuracy.magnitude_std_pu.by_bus if accuracy.magnitude_std_pu else (),
            ]
        )
        return accuracy, replace(
            errors,
            pairs=tuple(
                replace(pair, unobservable=flag) for pair, flag in zip(errors.pairs, pairs.tolist(), strict=True)
            ),
            apart=errors_apart(deviations, self._watched.weights, self._before, now),
            met_by_prior_count=int((now & (deviations <= self._watched.targets)).sum()),
        )

    def _spread(self, spread: Spread, unobservable: Flags) -> Spread:
        return replace(
            spread,
            unobservable_buses=tuple(sorted(self._grid.numbers[unobservable].tolist())),
            worst_observable=float(np.array(spread.by_bus)[~unobservable].max(initial=0)),
        )

    def _undetermined(self, parts: Ints) -> Flags:
        measurements, quantities = self._measurements, self._watched.rows
        vague = np.full(quantities.shape[0], VAGUE_MAGNITUDE_PU)
        vague[: self._grid.bus_count + len(self._watched.pairs)] = VAGUE_ANGLE_DEG
        # Under a free reference, the quantities alone would leave each island's common angle open.
        common = Meters.of_kinds(measurements.readings, "angle", np.radians(VAGUE_ANGLE_DEG))
        prior = sp.vstack(
            [sp.diags_array(1 / vague) @ quantities, measurements.rows(common.subset(self._grid.references))],
            format="csr",
        )
        return undetermined_rows(self._metered_rows(parts), prior)[: len(vague)]

    def _metered_rows(self, parts: Ints) -> Sparse:
        measurements = self._measurements
        assumed, pmus = measurements.assumed, measurements.pmus(parts)
        priors = Meters.of_kinds(measurements.readings, "angle relative_angle magnitude", 1.0)
        zero_injections = assumed.subset(~np.isin(assumed.readings, priors.readings))
        sizes = abs(measurements.readings.jacobian[pmus.readings]).sum(axis=1)
        blunted = Meters(pmus.readings, np.maximum(pmus.sigmas, sizes / _HEAVIEST))
        return measurements.rows(Meters.joined(measurements.scada, zero_injections, blunted))
