"""The sites and rules, an operating case and what is watched: what every question starts from."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.linalg import Blocks, SparseFactor, couplings_of, factor_of
from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.model.metering import prior_warnings
from pmuplace.planning.model.operating_case import OperatingCase
from pmuplace.planning.model.posterior import Posterior
from pmuplace.planning.model.siting import Siting
from pmuplace.planning.model.unobservable import unobservable_entries
from pmuplace.planning.model.watched import Watched
from pmuplace.sensing.blind_spots import RankTest
from pmuplace.sensing.sigmas import VAGUE_ANGLE_DEG


class Gain(NamedTuple):
    """In nats, with about the most that it is off. It `is_rough` where rounding limits the plan's other figures."""

    value: float
    error: float
    is_rough: bool


class Study:
    """Buses are positions in the grid. A plan is the `new` parts of the wiring, on top of the existing PMUs.

    No question changes it: what it keeps of earlier ones only saves time.

    Attributes:
        existing: by part.
        to_observe: the buses that observability is about.
        warnings: about the inputs.
        clock: runs from when the grid was loaded, so that the cache has no say in the shares of its time.
        counting_from: the same study with another reference bus, by its number.
    """

    def __init__(
        self,
        siting: Siting,
        case: OperatingCase,
        watched: Watched,
        clock: Clock,
        counting_from: Callable[[int], "Study"] | None = None,
    ) -> None:
        self.counting_from = counting_from
        self.siting = siting
        self.case = case
        self.watched = watched
        self.clock = clock
        self.grid = case.grid
        self.rules = siting.rules
        self.wiring = siting.wiring
        self.topology = case.topology
        self.existing = self.wiring.padded(siting.working)
        high_enough = self.grid.kv >= (watched.watch.watch_kv or 0)
        self.to_observe = np.where(np.isnan(siting.seen), high_enough, siting.seen > 0)
        self.warnings = (
            *self.grid.warnings,
            *siting.warnings,
            *case.warnings,
            *watched.warnings,
            *prior_warnings(case.basis.weak_prior, self.numbers(siting.in_area) if siting.territory.area else None),
        )
        with self._determined():
            wanted = self._couplings(self.by_group(np.flatnonzero(siting.eligible[self.wiring.home])))
            self.factor_before = factor_of(case.known(np.flatnonzero(self.existing)), wanted)
        self._latest: tuple[bytes, Posterior] | None = None
        self._gains: dict[bytes, Gain] = {}

    def by_group(self, parts: Ints) -> Sparse:
        """A row for each bus, or each substation where whole ones are equipped, which marks its parts."""
        return self.wiring.gathered(parts, self.siting.group)

    def numbers(self, parts: Ints | Flags) -> tuple[int, ...]:
        """Of the buses among them."""
        buses = self.wiring.buses(np.arange(len(parts) if parts.dtype == bool else self.wiring.count)[parts])
        return tuple(sorted(self.grid.numbers[buses].tolist()))

    def new_pmus(self, numbers: Sequence[int], what: str) -> Ints:
        """The positions of buses at which the user puts PMUs."""
        new = self.siting.positions(numbers, what)
        refused = {
            "have a PMU already": self.siting.existing,
            "are references, which the dc model cannot meter": ~self.siting.meterable,
        }
        for cause, flags in refused.items():
            if flags[new].any():
                raise InputError(f"Leave out the buses that {cause}: {brief_list(self.numbers(new[flags[new]]))}.")
        return new

    def with_existing(self, new: Ints) -> Flags:
        return self.existing | self.wiring.flags(new)

    @cached_property
    def rank_test(self) -> RankTest:
        return RankTest(self.topology)

    def observed(self, new: Ints) -> Flags:
        """The buses that these PMUs and the existing ones determine without SCADA."""
        pmus = self.with_existing(new)
        return (
            self.rank_test.observed(pmus) if self.topology.passive.any() else self.topology.views() @ (1.0 * pmus) > 0
        )

    @cached_property
    def branch_ends(self) -> dict[int, list[int]]:
        """By element, ascending: the buses of each circuit or three-winding transformer at the area."""
        terminals = self.wiring.terminals
        ends = defaultdict(list)
        for element, bus in sorted(zip(terminals.element.tolist(), terminals.bus.tolist(), strict=True)):
            ends[element].append(bus)
        in_area = self.siting.in_area.tolist()
        return {element: buses for element, buses in ends.items() if any(in_area[bus] for bus in buses)}

    def posterior(self, new: Ints) -> Posterior:
        """Its factor gives the variances of the watched quantities, and of what these PMUs measure."""
        key = _key_of(new)
        if self._latest is None or self._latest[0] != key:
            pmus = self.wiring.gathered(np.sort(new))
            rows, sizes = self.case.blocks(pmus)
            with self._determined():
                posterior = Posterior(self.factor_before, rows, Blocks(sizes), self._couplings(pmus))
            self._latest = key, posterior
            self._gains[key] = Gain(posterior.gain, posterior.error, posterior.is_rough)
        return self._latest[1]

    def factor(self, new: Ints) -> SparseFactor:
        return self.posterior(new).factor if len(new) else self.factor_before

    def gain(self, new: Ints) -> Gain:
        if not len(new):
            return Gain(0.0, 0.0, is_rough=False)
        if _key_of(new) not in self._gains:
            self.posterior(new)
        return self._gains[_key_of(new)]

    def deviations(self, new: Ints) -> Floats:
        """By watched entry."""
        return self.watched.deviations(self.factor(new))

    def error(self, aim: str, new: Ints) -> float:
        return self.watched.error(aim, self.watched.deviations(self.factor(new), only_aimed=True))

    @cached_property
    def unobservable_before(self) -> Flags | None:
        """By watched entry, those that rest on an assumed prior without new PMUs. None where none does."""
        basis = self.case.basis
        nothing = np.empty(0, int)
        if not basis.weak_prior:
            # A free reference's prior on the common angle may stand in for the weak one.
            if self.siting.device.reference != "free" or basis.scada == "full":
                return None
            if self.deviations(nothing)[self.watched.spans["angle"]].max() <= VAGUE_ANGLE_DEG:
                return None
        flags = unobservable_entries(self.case, self.watched, np.flatnonzero(self.existing))
        return flags if flags.any() else None

    def unobservable(self, new: Ints) -> Flags | None:
        """Those of them that still do with this plan."""
        if self.unobservable_before is None or not len(new):
            return self.unobservable_before
        parts = np.flatnonzero(self.with_existing(new))
        return self.unobservable_before & unobservable_entries(self.case, self.watched, parts)

    @contextmanager
    def _determined(self) -> Iterator[None]:
        try:
            yield
        except LinAlgError:
            raise InputError(
                f"{self.grid.name}: the meters do not determine the state to working precision. "
                "Look for extreme sigmas or branch impedances."
            ) from None

    def _couplings(self, probed: Sparse) -> Sparse:
        """The pairs of states in a local quantity, or in what one of these groups of parts measures."""
        rows, sizes = self.case.blocks(probed)
        return couplings_of(sp.vstack([Blocks(sizes).footprints(rows), *self.watched.local_rows]))


def _key_of(parts: Ints) -> bytes:
    return np.sort(parts).astype(np.int64).tobytes()
