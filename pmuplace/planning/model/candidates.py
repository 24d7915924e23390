"""What a search chooses among: single PMUs, whole substations, their wirings, or single currents."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints, Sparse
from pmuplace.planning.model.study import Study


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each is a set of parts of the wiring: a PMU or a substation, wired in one way.

    Attributes:
        taken: by part, what every plan has.
        members: candidates x parts.
        owed: by part, the required buses that are not taken, because their wiring is a choice.
        paid: in place of `members`, what each is charged for.
    """

    taken: Flags
    members: Sparse
    owed: Flags
    paid: Sparse | None = None

    @staticmethod
    def of_parts(taken: Flags, free: Ints) -> "Candidates":
        return Candidates(taken, _singles(free, len(taken)), np.zeros_like(taken))

    @property
    def count(self) -> int:
        return int(self.members.shape[0])

    @cached_property
    def lead(self) -> Ints:
        """By candidate, its first part. Rival wirings share it."""
        return self.members.indices[self.members.indptr[:-1]]

    def flags(self, selection: Ints) -> Flags:
        """By part, with those that are taken."""
        flags = self.taken.copy()
        flags[self.members[selection].indices] = True
        return flags

    def parts(self, selection: Ints) -> Ints:
        return np.flatnonzero(self.flags(selection))

    def within(self, parts: Ints | tuple[int, ...]) -> Ints:
        """The selection that makes up most of these parts."""
        sizes = np.diff(self.members.indptr)
        present = np.isin(np.arange(len(self.taken)), parts)
        whole = np.flatnonzero(self.members @ (1.0 * present) == sizes)
        largest = whole[np.argsort(-sizes[whole], kind="stable")]
        return np.sort(largest[np.unique(self.lead[largest], return_index=True)[1]])

    def subset(self, kept: Ints) -> "Candidates":
        return replace(self, members=self.members[kept], paid=None if self.paid is None else self.paid[kept])

    def extended(self, more: Ints, width: int) -> "Candidates":
        """With parts beyond the wiring's, of which these are candidates too."""
        taken, owed = (np.pad(flags, (0, width - len(flags))) for flags in (self.taken, self.owed))
        return Candidates(taken, sp.vstack([widened(self.members, width), _singles(more, width)], format="csr"), owed)


def whole_candidates(study: Study, taken: Flags | None = None, open_: Flags | None = None) -> Candidates:
    """Each bus or substation with all its `open_` parts. By default the required ones are taken, where they can be."""
    siting = study.siting
    wiring = study.wiring
    open_ = siting.eligible[wiring.home] if open_ is None else open_
    owed = np.zeros(wiring.count, bool)
    if taken is None:
        undecided = np.isin(siting.group, siting.group[wiring.home[wiring.bus_count :][open_[wiring.bus_count :]]])
        owed = wiring.padded(siting.required & siting.eligible & undecided)
        taken = wiring.padded(siting.required) & ~owed
    return Candidates(taken, study.by_group(np.flatnonzero(open_ & ~taken[wiring.home])), owed)


def single_currents(study: Study, whole: Candidates) -> Candidates:
    """Every wiring, in few columns. Only the rule on the channels ties a current to its PMU."""
    wiring = study.wiring
    parts = np.unique(whole.members.indices)
    buses = study.by_group(wiring.buses(parts[~whole.owed[parts]]))
    members = sp.vstack([buses, _singles(parts[parts >= wiring.bus_count], wiring.count)], format="csr")
    return Candidates(whole.taken | whole.owed, members, np.zeros_like(whole.owed))


def widened(matrix: Sparse, width: int) -> Sparse:
    matrix = sp.csr_array(matrix)
    return sp.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def _singles(parts: Ints, width: int) -> Sparse:
    return sp.csr_array((np.ones(len(parts)), parts, np.arange(len(parts) + 1)), (len(parts), width))
