"""The rules that require PMUs by voltage, by generation, and on the ties between areas."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.rules import Rules

_ROUNDING = 1e-9  # a sum of ratings may fall short of its threshold by this share


class Mandates:
    """They hold in the area, and an existing PMU meets them.

    `group` numbers what is equipped as a whole: each bus, or each substation.

    Attributes:
        buses: by the rule's option, those that it asks a new PMU of.
        ties: a row for each tie that has no PMU yet, which marks its buses.
    """

    def __init__(
        self,
        grid: Grid,
        rules: Rules,
        areas: Sequence[str],
        in_area: Flags,
        group: Ints,
        existing: Flags,
        eligible: Flags,
    ) -> None:
        self._group = group
        self.warnings = list[str]()
        self.buses = dict[str, Flags]()
        here = "" if in_area.all() else " in the area"
        if rules.require_kv is not None:
            grid.require_voltages("PMUs cannot be required by voltage")
            self.buses["require_kv"] = (grid.kv >= rules.require_kv) & in_area & ~existing
            self._say_if_idle(
                grid.kv[in_area].max() < rules.require_kv, f"No bus{here} has {rules.require_kv:g} kV or more"
            )
        if rules.require_generation is not None:
            installed = np.bincount(group, grid.generation.installed_mw)[group]
            large = (installed >= rules.require_generation * (1 - _ROUNDING)) & in_area
            # Where no bus of a plant may have a PMU, they all stay, and the conflict is named.
            self.buses["require_generation"] = large & ~self.whole(existing) & (eligible | ~self.whole(eligible))
            self._say_if_idle(
                not large.any(), f"No site{here} has {rules.require_generation:g} MW of generation or more"
            )
            if (unsure := grid.generation.unrated & in_area & ~large).any():
                self.warnings.append(
                    f"{grid.name} gives no capacity for a generator at these buses, so its output counts instead: "
                    f"{brief_list(np.sort(grid.numbers[unsure]))}."
                )
        ties = _ties(grid, areas) if rules.require_ties else sp.csr_array((0, grid.bus_count))
        ties = ties[np.flatnonzero(ties @ (1.0 * in_area))]
        self._say_if_idle(rules.require_ties and not ties.shape[0], f"No branch{here} joins two areas")
        self.ties = ties[np.flatnonzero(ties @ (1.0 * existing) == 0)]

    def whole(self, buses: Flags) -> Flags:
        """With the other buses of their groups."""
        return np.isin(self._group, self._group[buses])

    def on_ties(self, new: Flags, anyway: Flags, worth: Floats) -> Flags:
        """Some of the `new` PMUs, which cover the ties with those that are required `anyway`. None of them is spare.

        Where either of two would do, the one of more `worth` counts as freely chosen.
        """
        ties = self.ties[np.flatnonzero(self.ties @ (1.0 * (new & anyway)) == 0)].tocsc()
        needed = new & self.whole(new & (np.diff(ties.indptr) > 0))
        covers = ties @ (1.0 * needed)
        worths = np.bincount(self._group, worth * new)
        for group in sorted(set(self._group[needed].tolist()), key=lambda group: -worths[group]):
            own = np.flatnonzero(needed & (self._group == group))
            if ((left := covers - ties[:, own].sum(axis=1)) >= np.minimum(covers, 1)).all():
                covers = left
                needed[own] = False
        return needed

    def _say_if_idle(self, idle: bool, cause: str) -> None:
        if idle:
            self.warnings.append(f"{cause}, so that rule requires no PMU.")


def _ties(grid: Grid, areas: Sequence[str]) -> sp.csr_array:
    if not any(areas):
        raise InputError(f"{grid.name} has no areas, and so no ties. Give them in the site table's 'area' column.")
    live = ({grid.positions[bus] for bus, end in zip(*one[:2], strict=True) if end >= 0} for one in grid.circuits)
    ties = sorted({tuple(sorted(buses)) for buses in live if len({areas[bus] for bus in buses} - {""}) > 1})
    rows = np.repeat(np.arange(len(ties)), [len(tie) for tie in ties])
    buses = [bus for tie in ties for bus in tie]
    return sp.csr_array((np.ones(len(rows)), (rows, np.array(buses, int))), shape=(len(ties), grid.bus_count))
