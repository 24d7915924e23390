"""The quantities whose errors count, with their weights and targets."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf.linalg import SparseFactor
from pmuplace.errors import InputError, require_deviation
from pmuplace.grid.model import Grid
from pmuplace.planning.study.pair_table import read_pair_table
from pmuplace.planning.study.results import Accuracy, PairError, WatchedErrors
from pmuplace.planning.study.siting import Siting
from pmuplace.planning.study.watch import Watch
from pmuplace.sensing.readings import Readings

_ROUNDING = 1e-8  # a deviation may exceed its target by this share
_PAIRS_AT_ONCE = 200


class CommonTargets(NamedTuple):
    """For what has none of its own: in degrees, and in per unit."""

    angle_std: float | None = None
    magnitude_std: float | None = None

    def checked(self) -> "CommonTargets":
        names = "The target for angles", "The target for magnitudes"
        return CommonTargets(
            *(None if std is None else require_deviation(std, name) for std, name in zip(self, names, strict=True))
        )


class Watched:
    """Quantities are each bus's angle, then each pair's difference, then in the ac model each bus's magnitude.

    Attributes:
        rows: quantities x states, in degrees and per unit.
        weights: in an aim; 0 for what it ignores, which includes the references and all magnitudes.
        targets: on the standard deviations; NaN for none.
    """

    def __init__(self, grid: Grid, readings: Readings, siting: Siting, watch: Watch, common: CommonTargets) -> None:
        self._grid, count = grid, grid.bus_count
        if watch.watch_kv:
            grid.require_voltages("a least watched voltage cannot be applied")
        if common.magnitude_std is not None and readings.magnitudes is None:
            raise InputError("The dc model has no magnitudes, so it takes no target for them. Use the ac model.")
        self.pairs, self.warnings = (
            ([], []) if watch.pairs is None else read_pair_table(Path(watch.pairs), grid, readings.island)
        )
        ends = np.array([pair[:2] for pair in self.pairs], int).reshape(-1, 2)
        weights, pair_weights = siting.weight * (grid.kv >= (watch.watch_kv or 0)), [pair.weight for pair in self.pairs]
        is_known = np.isin(np.arange(count), grid.references)

        def resolved(own: Floats, usual: float | None, watched: Floats, ignored: Any) -> Floats:
            return np.where(ignored, np.nan, np.where(np.isnan(own) & (watched > 0), usual or np.nan, own))

        angles = sp.vstack([readings.angles, readings.angles[ends[:, 0]] - readings.angles[ends[:, 1]]]) * (180 / np.pi)
        self.weights = np.append(weights * ~is_known, pair_weights)
        own = np.append(siting.angle_std, [pair.angle_std for pair in self.pairs])
        ignored = np.append((siting.weight == 0) | is_known, np.equal(pair_weights, 0))
        self.rows: Sparse = sp.csr_array(angles)
        self.targets = resolved(own, common.angle_std, self.weights, ignored)
        if readings.magnitudes is not None:
            self.rows, self.weights = (
                sp.vstack([angles, readings.magnitudes], format="csr"),
                np.pad(self.weights, (0, count)),
            )
            self.targets = np.append(
                self.targets, resolved(siting.magnitude_std, common.magnitude_std, weights, siting.weight == 0)
            )
        elif not np.isnan(siting.magnitude_std).all():
            self.warnings.append("The dc model has no magnitudes, so the site table's magnitude_std is not used.")
        own_magnitudes = ~np.isnan(siting.magnitude_std) & (siting.weight > 0) & (readings.magnitudes is not None)
        self.own_target_count = int((~np.isnan(own) & ~ignored).sum() + own_magnitudes.sum())
        self.is_every_bus_alike = not self.pairs and len(set(weights[~is_known].tolist())) <= 1 and weights.all()
        # A reference bus has no angle to watch, but it has a magnitude, and can be observed.
        if watch.watch_kv and not self.own_target_count and not weights.any():
            self.require_some()

    @property
    def aimed(self) -> Ints:
        return np.flatnonzero(self.weights > 0)

    @property
    def targeted(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.targets))

    def require_some(self) -> None:
        if not len(self.aimed):
            raise InputError(
                f"No angle of {self._grid.name} is watched. Lower the watched voltage, or give a bus a weight."
            )

    def name(self, quantity: int) -> tuple[str, str]:
        """And its unit."""
        numbers, count = self._grid.numbers, self._grid.bus_count
        if quantity < count:
            return f"bus {numbers[quantity]}", "°"
        if quantity < count + len(self.pairs):
            first, second, *_ = self.pairs[quantity - count]
            return f"buses {numbers[first]} to {numbers[second]}", "°"
        return f"bus {numbers[quantity - count - len(self.pairs)]}", " pu"

    def errors(self, accuracy: Accuracy, factor: SparseFactor) -> WatchedErrors:
        count, numbers = self._grid.bus_count, self._grid.numbers
        between, end = [np.empty(0)], count + len(self.pairs)
        for start in range(count, end, _PAIRS_AT_ONCE):
            whitened = factor.whiten(self.rows[start : min(start + _PAIRS_AT_ONCE, end)].T.tocsr())
            between.append(np.linalg.norm(whitened, axis=0))
        magnitudes = accuracy.magnitude_std_pu.by_bus if accuracy.magnitude_std_pu else ()
        deviations = np.concatenate([accuracy.angle_std_deg.by_bus, *between, magnitudes])
        missed = deviations > np.nan_to_num(self.targets, nan=np.inf) * (1 + _ROUNDING)
        at_buses = missed[:count] | (missed[end:] if len(magnitudes) else False)
        return WatchedErrors(
            mean=float(self.weights @ deviations / (self.weights.sum() or 1)),
            worst=float(deviations[self.aimed].max(initial=0)),
            missed_buses=tuple(sorted(numbers[at_buses].tolist())),
            pairs=tuple(
                PairError(
                    from_bus=int(numbers[pair.first]),
                    to_bus=int(numbers[pair.second]),
                    angle_std_deg=float(deviations[place]),
                    target=None if np.isnan(self.targets[place]) else float(self.targets[place]),
                    missed=bool(missed[place]),
                )
                for place, pair in enumerate(self.pairs, count)
            ),
        )
