"""All the quantities whose errors count, as one list with weights and targets."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg import RowVariances, SparseFactor
from pmuplace.errors import InputError
from pmuplace.planning.inputs.source import source_of
from pmuplace.planning.inputs.watch import QUANTITY_NAMES, QuantityName, Watch
from pmuplace.planning.model.branch_list import BranchList
from pmuplace.planning.model.flow_table import FlowTable
from pmuplace.planning.model.operating_case import OperatingCase
from pmuplace.planning.model.quantities import quantity_kinds
from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching
from pmuplace.planning.model.siting import Siting

TARGET_ROUNDING = 1e-8  # a deviation may exceed its target by this share
_SOLVED_AT_ONCE = 200


class Group:
    """The watched entries that share a mean and a worst, such as the angles and the pairs.

    Attributes:
        entries: those of each place in a row, where it has several `sides`.
        weights: by place.
    """

    def __init__(self, entries: Ints, weights: Floats, sides: int) -> None:
        self.entries = entries
        self.weights = weights[::sides]
        self.sides = sides

    def __len__(self) -> int:
        return len(self.weights)

    def by_place(self, values: Floats) -> Floats:
        """The largest of each place's, from values by entry."""
        return np.asarray(values[self.entries].reshape(-1, self.sides).max(axis=1))

    def flagged(self, flags: Flags) -> Flags:
        """The places of which any entry is."""
        return np.asarray(flags[self.entries].reshape(-1, self.sides).any(axis=1))

    def error(self, aim: str, deviations: Floats) -> float:
        """The `worst`, or the weighted `mean`."""
        own = self.by_place(deviations)
        return float(own.max(initial=0) if aim == "worst" else self.weights @ own / (self.weights.sum() or 1))


class Watched:
    """Arrays are by entry: each of the first quantity, then of the next.

    Attributes:
        quantities: those that the study has, by their kinds, and `spans` their entries by the kinds' names.
        rows: entries x states, each in its unit.
        targets: on the standard deviations; NaN for none.
        aimed_at: the name of the quantity that aims are about, and `aimed` its group.
    """

    def __init__(
        self, case: OperatingCase, siting: Siting, watch: Watch, targets: Mapping[str, float], aimed_at: str = ""
    ) -> None:
        self._grid = case.grid
        self.watch = watch
        self.common_targets = targets
        self.aimed_at = aimed_at or watch.quantity or "angle"
        if watch.watch_kv:
            case.grid.require_voltages("a least watched voltage cannot be applied")
        self.branches = BranchList(case.grid, siting.wiring.terminals)
        self.flows = None if watch.flows is None else FlowTable(Path(watch.flows), self.branches)
        watching = Watching(case, siting, watch, None, self.branches, self.flows)
        self.quantities: dict[QuantityKind, Quantity] = {}
        self.spans: dict[str, slice] = {}
        resolved = []
        filled = 0
        for kind in quantity_kinds():
            common = targets.get(kind.target)
            if quantity := kind.build(watching._replace(target=common)):
                self.quantities[kind] = quantity
                self.spans[kind.name] = slice(filled, filled := filled + len(quantity.weights))
                resolved.append(_targets_of(quantity, kind.limit(common) if common and kind.limit else common))
        self.pair_table = None if watch.pairs is None else source_of(watch.pairs)
        self.flow_table = None if watch.flows is None else source_of(watch.flows)
        every = self.quantities.values()
        self.rows: Sparse = sp.vstack([quantity.rows for quantity in every], format="csr")
        self.targets: Floats = np.concatenate(resolved)
        self.own_target_count = sum(int((~np.isnan(one.own_targets) & ~one.ignored).sum()) for one in every)
        self.warnings = [warning for quantity in every for warning in quantity.warnings]
        if "magnitude" not in self.spans and not np.isnan(siting.magnitude_std).all():
            self.warnings.append("The dc model has no magnitudes, so the site table's magnitude_std is not used.")
        self.bus_weights = by_bus = watching.bus_weights
        only_buses = bool((self.group("angle").entries < self.spans["angle"].stop).all())
        self.is_every_bus_alike = only_buses and len(set(by_bus[~siting.is_reference])) <= 1 and bool(by_bus.all())
        self.aimed = self.group(self.aimed_at)
        self._variances: dict[str, RowVariances] = {}
        # A reference bus has no angle to watch, but it has a magnitude, and can be observed.
        if watch.quantity or (watch.watch_kv and not self.own_target_count and not by_bus.any()):
            self.require_some()

    def group(self, name: str) -> Group:
        own = [kind for kind in self.quantities if kind.counts_as == name]
        weights = np.zeros(len(self.targets))
        for kind in own:
            weights[self.spans[kind.name]] = self.quantities[kind].weights
        entries = np.flatnonzero(weights > 0)
        return Group(entries, weights[entries], self.quantities[own[0]].sides if own else 1)

    @property
    def targeted(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.targets))

    @property
    def leading(self) -> QuantityName:
        """The one that is named, or else the first with a common target, or with any; or flows that a table lists."""
        targeted = [kind for kind in self.quantities if not np.isnan(self.targets[self.spans[kind.name]]).all()]
        common = {kind.counts_as for kind in targeted if kind.target in self.common_targets}
        groups = (common, {kind.counts_as for kind in targeted})
        first = next((name for group in groups for name in QUANTITY_NAMES if name in group), None)
        return self.watch.quantity or first or ("flow" if self.flows and len(self.group("flow")) else "angle")

    @property
    def local_rows(self) -> list[Sparse]:
        return [quantity.rows for quantity in self.quantities.values() if quantity.is_local]

    def are_local(self, entries: Ints) -> bool:
        return all(self.quantities[kind].is_local for kind in self._kinds_with(entries))

    def require_some(self, name: str = "") -> None:
        """Of this quantity; by default of the one that aims are about."""
        if not len(self.group(name or self.aimed_at)):
            raise InputError(
                f"No {name or self.aimed_at} of {self._grid.name} is watched. "
                "Lower the watched voltage, or give a bus a weight."
            )

    def require_targeted(self) -> None:
        """Where the common targets have found nothing to hold for."""
        for kind in quantity_kinds():
            if kind.target_option and kind.target in self.common_targets and not len(self.targeted):
                self.require_some(kind.counts_as)

    def kind_of(self, entry: int) -> QuantityKind:
        return next(kind for kind in self.quantities if entry < self.spans[kind.name].stop)

    def name(self, entry: int) -> str:
        """Of its place."""
        kind = self.kind_of(entry)
        return self.quantities[kind].label(int(entry) - self.spans[kind.name].start)

    def target_name(self, entry: int) -> str:
        kind = self.kind_of(entry)
        return f"{self.name(entry)} ({kind.name})" if kind.field or kind.branch_field else self.name(entry)

    def one_per_place(self, entries: Ints) -> Ints:
        """The first of each place's, in the order given."""
        return entries[np.sort(np.unique(self._place[entries], return_index=True)[1])]

    def deviations(self, factor: SparseFactor, only_aimed: bool = False) -> Floats:
        """The factor's selected inverse must hold the couplings of the local rows. What is left out is NaN."""
        variances = np.full(len(self.targets), np.nan)
        for kind, quantity in self.quantities.items():
            if not only_aimed or kind.counts_as == self.aimed_at:
                variances[self.spans[kind.name]] = self._variances_of(kind.name, quantity, factor)
        return np.sqrt(np.maximum(variances, 0))

    def error(self, aim: str, deviations: Floats) -> float:
        return self.aimed.error(aim, deviations)

    def missed(self, deviations: Floats) -> Flags:
        return deviations > np.nan_to_num(self.targets, nan=np.inf) * (1 + TARGET_ROUNDING)

    def newly_missed(self, deviations: Floats, is_met: Flags) -> Ints:
        """Of the entries that met their targets: one for each place, the furthest first."""
        missed = np.flatnonzero(self.missed(deviations) & is_met)
        return self.one_per_place(missed[np.argsort(-deviations[missed] / self.targets[missed], kind="stable")])

    def without_branches(self, entries: Ints, outages: list[frozenset[int]]) -> Iterator[tuple[Ints, Sparse | None]]:
        """For each set of lost elements: which of these entries change, by their places among them, and their rows."""
        kinds = self._kinds_with(entries)
        terms = [(self.spans[kind.name].start, made()) for kind in kinds if (made := self.quantities[kind].terms)]
        if not terms:
            yield from ((entries[:0], None) for _ in outages)
            return
        owner = np.concatenate([start + own.owner for start, own in terms])
        element = np.where(np.isin(owner, entries), np.concatenate([own.element for _, own in terms]), -1)
        parts = sp.vstack([own.rows for _, own in terms], format="csr")
        for lost in outages:
            gone = np.flatnonzero(np.isin(element, list(lost)))
            changed, row = np.unique(owner[gone], return_inverse=True)
            summing = sp.csr_array((np.ones(len(gone)), (row, gone)), (len(changed), len(owner)))
            yield entries.searchsorted(changed), self.rows[changed] - summing @ parts if len(gone) else None

    @cached_property
    def _place(self) -> Ints:
        """By entry, the first entry of its place."""
        first = np.arange(len(self.targets))
        for kind, quantity in self.quantities.items():
            first[self.spans[kind.name]] -= np.arange(len(quantity.weights)) % quantity.sides
        return first

    def _kinds_with(self, entries: Ints) -> list[QuantityKind]:
        spans = ((kind, self.spans[kind.name]) for kind in self.quantities)
        return [kind for kind, span in spans if ((entries >= span.start) & (entries < span.stop)).any()]

    def _variances_of(self, name: str, quantity: Quantity, factor: SparseFactor) -> Floats:
        if quantity.is_local:
            if name not in self._variances:
                self._variances[name] = RowVariances(quantity.rows, quantity.sides)
            return self._variances[name].under(factor.selected_inverse)
        batches = (
            quantity.rows[start:][:_SOLVED_AT_ONCE] for start in range(0, len(quantity.weights), _SOLVED_AT_ONCE)
        )
        return np.concatenate([np.empty(0), *((factor.whiten(rows.T.tocsr()) ** 2).sum(axis=0) for rows in batches)])


def _targets_of(quantity: Quantity, common: float | None) -> Floats:
    takes_common = np.isnan(quantity.own_targets) & (quantity.weights > 0)
    return np.where(quantity.ignored, np.nan, np.where(takes_common, common or np.nan, quantity.own_targets))
