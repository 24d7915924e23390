"""All the quantities whose errors count, as one list with weights and targets."""

from collections.abc import Mapping

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg import SparseFactor
from pmuplace.errors import InputError
from pmuplace.planning.inputs.source import source_of
from pmuplace.planning.inputs.watch import Watch
from pmuplace.planning.model.operating_case import OperatingCase
from pmuplace.planning.model.quantities import quantity_kinds
from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching
from pmuplace.planning.model.siting import Siting

TARGET_ROUNDING = 1e-8  # a deviation may exceed its target by this share
_SOLVED_AT_ONCE = 200


class Watched:
    """Arrays are by entry: each place of the first quantity, then of the next. Aims are about the kind `aimed_at`.

    Attributes:
        quantities: those that the study has, by their kinds, and `spans` their entries by the kinds' names.
        rows: entries x states, each in its unit.
        weights: in an aim; 0 for what it ignores.
        targets: on the standard deviations; NaN for none.
    """

    def __init__(
        self, case: OperatingCase, siting: Siting, watch: Watch, targets: Mapping[str, float], aimed_at: str = "angle"
    ) -> None:
        self._grid = case.grid
        self.watch = watch
        self._aimed_at = aimed_at
        if watch.watch_kv:
            case.grid.require_voltages("a least watched voltage cannot be applied")
        self.quantities: dict[QuantityKind, Quantity] = {}
        self.spans: dict[str, slice] = {}
        weights = []
        resolved = []
        filled = 0
        for kind in quantity_kinds():
            common = targets.get(kind.target)
            if quantity := kind.build(Watching(case, siting, watch, common)):
                self.quantities[kind] = quantity
                self.spans[kind.name] = slice(filled, filled := filled + len(quantity.weights))
                weights.append(quantity.weights * (kind.counts_as == aimed_at))
                resolved.append(_targets_of(quantity, common))
        self.pair_table = None if watch.pairs is None else source_of(watch.pairs)
        every = self.quantities.values()
        self.rows: Sparse = sp.vstack([quantity.rows for quantity in every], format="csr")
        self.weights: Floats = np.concatenate(weights)
        self.targets: Floats = np.concatenate(resolved)
        self.own_target_count = sum(int((~np.isnan(one.own_targets) & ~one.ignored).sum()) for one in every)
        self.warnings = [warning for quantity in every for warning in quantity.warnings]
        if "magnitude" not in self.spans and not np.isnan(siting.magnitude_std).all():
            self.warnings.append("The dc model has no magnitudes, so the site table's magnitude_std is not used.")
        by_bus = Watching(case, siting, watch, None).bus_weights
        only_buses = len(self.aimed) == np.count_nonzero(self.weights[self.spans[aimed_at]])
        self.is_every_bus_alike = only_buses and len(set(by_bus[~siting.is_reference])) <= 1 and bool(by_bus.all())
        # A reference bus has no angle to watch, but it has a magnitude, and can be observed.
        if watch.watch_kv and not self.own_target_count and not by_bus.any():
            self.require_some()

    @property
    def aimed(self) -> Ints:
        return np.flatnonzero(self.weights > 0)

    @property
    def targeted(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.targets))

    @property
    def local_rows(self) -> list[Sparse]:
        return [quantity.rows for quantity in self.quantities.values() if quantity.is_local]

    @property
    def are_all_local(self) -> bool:
        return len(self.local_rows) == len(self.quantities)

    def require_some(self) -> None:
        if not len(self.aimed):
            raise InputError(
                f"No {self._aimed_at} of {self._grid.name} is watched. "
                "Lower the watched voltage, or give a bus a weight."
            )

    def name(self, entry: int) -> tuple[str, str]:
        """Of its place; and its unit."""
        kind = next(kind for kind in self.quantities if entry < self.spans[kind.name].stop)
        buses = self._grid.numbers[self.quantities[kind].places[entry - self.spans[kind.name].start]]
        return (f"bus {buses[0]}" if len(buses) == 1 else f"buses {buses[0]} to {buses[1]}"), kind.unit

    def deviations(self, factor: SparseFactor) -> Floats:
        """The factor's selected inverse must hold the couplings of the local rows."""
        variances: list[Floats] = []
        for quantity in self.quantities.values():
            if quantity.is_local:
                variances.append(factor.variances(quantity.rows))
                continue
            for start in range(0, len(quantity.weights), _SOLVED_AT_ONCE):
                whitened = factor.whiten(quantity.rows[start : start + _SOLVED_AT_ONCE].T.tocsr())
                variances.append((whitened**2).sum(axis=0))
        return np.sqrt(np.maximum(np.concatenate(variances), 0))

    def error(self, aim: str, deviations: Floats) -> float:
        """The `worst`, or the weighted `mean`."""
        if aim == "worst":
            return float(deviations[self.aimed].max(initial=0))
        return float(self.weights @ deviations / (self.weights.sum() or 1))

    def missed(self, deviations: Floats) -> Flags:
        return deviations > np.nan_to_num(self.targets, nan=np.inf) * (1 + TARGET_ROUNDING)


def _targets_of(quantity: Quantity, common: float | None) -> Floats:
    takes_common = np.isnan(quantity.own_targets) & (quantity.weights > 0)
    return np.where(quantity.ignored, np.nan, np.where(takes_common, common or np.nan, quantity.own_targets))
