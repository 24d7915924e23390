"""A grid under a measurement model: what every question about it starts from."""

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.blocks import Blocks
from pmuplace.ddf.options import require_choice
from pmuplace.ddf.sparse_factor import SparseFactor
from pmuplace.ddf.sparse_kernel import SparseKernel
from pmuplace.errors import InputError, require_count
from pmuplace.grid.loading import load_grid
from pmuplace.planning.results import Accuracy, Assumptions, Model, Network, Site, Source, Spread
from pmuplace.sensing.models import ac_measurements, dc_measurements, power_unit_mva
from pmuplace.sensing.sigmas import Sigmas


class Study:
    """Selections are the engine's: positions among the candidates."""

    def __init__(self, case: object, model: Model, sigmas: Sigmas) -> None:
        require_choice(model, ("ac", "dc"), "model")
        self.grid = grid = load_grid(case, power_flow=model == "ac")
        self.measurements = (ac_measurements if model == "ac" else dc_measurements)(grid, sigmas)
        if not len(self.measurements.candidates):
            raise InputError(f"{grid.name} has only reference buses, so the dc model has no candidate.")
        rows = self.measurements.pmu
        self.kernel = SparseKernel(self.measurements.information(), rows, Blocks(self.measurements.row_counts))
        self.source = Source(name=grid.name, sha256=grid.sha256)
        self.assumptions = Assumptions(
            model=model,
            sigmas=sigmas,
            power_unit_mva=power_unit_mva(grid),
            reference_buses=tuple(grid.numbers[grid.references].tolist()),
            linearised_at=grid.voltage_source if model == "ac" else None,
        )
        try:
            self.kernel.factor  # noqa: B018 (factorised now, so that a failure can be explained)
        except LinAlgError:
            raise InputError(
                f"{grid.name}: the SCADA meters do not determine the state to working precision. "
                "Look for extreme sigmas or branch impedances."
            ) from None

    def checked_budget(self, budget: int) -> int:
        count = len(self.measurements.candidates)
        if require_count(budget, "The budget") > count:
            why = " (in the dc model a reference bus is none)" if self.assumptions.model == "dc" else ""
            raise InputError(
                f"The budget of {budget} is above the {count} candidate buses of {self.grid.name}{why}. Lower it."
            )
        return int(budget)

    def sites(self, selection: Ints) -> tuple[Site, ...]:
        grid, buses = self.grid, self.measurements.candidates[selection]
        return tuple(
            Site(
                bus=int(grid.numbers[bus]),
                name=grid.names[bus],
                kv=float(grid.kv[bus]) or None,
                current_channels=int(self.measurements.current_channels[bus]),
                joined_buses=grid.merged.get(int(grid.numbers[bus]), ()),
            )
            for bus in buses[np.argsort(grid.numbers[buses])]
        )

    def accuracy(self, selection: Ints) -> Accuracy:
        angles, magnitudes = self.measurements.angles, self.measurements.magnitudes
        probes = angles if magnitudes is None else sp.vstack([angles, magnitudes])
        # A PMU measures its own bus's phasor, so the kernel's factor already covers these rows.
        factor = SparseFactor(self.kernel.information_with(selection), probes) if len(selection) else self.kernel.factor
        degrees = np.degrees(np.sqrt(np.maximum(factor.variances(angles), 0)))
        per_unit = None if magnitudes is None else np.sqrt(np.maximum(factor.variances(magnitudes), 0))
        return Accuracy(
            angle_std_deg=self._spread(degrees, known=len(self.grid.references)),
            magnitude_std_pu=None if per_unit is None else self._spread(per_unit, known=0),
        )

    def _spread(self, deviations: Floats, known: int) -> Spread:
        return Spread(
            mean=float(deviations.sum() / max(len(deviations) - known, 1)),
            worst=float(deviations.max()),
            worst_bus=int(self.grid.numbers[deviations.argmax()]),
            by_bus=tuple(deviations.tolist()),
        )

    def network(self) -> Network:
        grid, drawn = self.grid, self.grid.coordinates
        return Network(
            numbers=tuple(grid.numbers.tolist()),
            names=grid.names,
            kv=tuple(kv or None for kv in grid.kv.tolist()),
            links=tuple((first, second) for first, second in grid.numbers[grid.links()].tolist()),
            coordinates=tuple((x, y) for x, y in drawn.points.tolist()) if drawn else None,
            coordinate_kind=drawn.kind if drawn else None,
        )
