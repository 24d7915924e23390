"""Which buses best capture the dominant patterns of angle uncertainty?"""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf import Solution
from pmuplace.ddf.linalg import Blocks
from pmuplace.ddf.modes import SearchableModes, check_top
from pmuplace.ddf.problem import Objective, SparseKernel
from pmuplace.errors import InputError
from pmuplace.planning.choosing.candidates import whole_sites
from pmuplace.planning.choosing.choice import Allowance, Choice, positions
from pmuplace.planning.choosing.plans import plan_fields
from pmuplace.planning.study.model import Study, answering
from pmuplace.planning.study.results import Context, GridResult, Plan
from pmuplace.planning.study.settings import Settings, prepare, refuse


@dataclass(frozen=True, kw_only=True, repr=False)
class ModePlacement(Context, Plan, GridResult):
    """`gain`, its bound and its gap count only the `top` patterns that the new PMUs' angles reveal best.

    Attributes:
        mode_gains: by pattern, the largest first. They add up to `gain`.
        whole_gain: that of all that these PMUs measure, as `place` counts it.
    """

    command: str = "modes"
    top: int
    mode_gains: tuple[float, ...]
    whole_gain: float


@answering()
def modes(case: object, budget: int, *, top: int, **settings: Unpack[Settings]) -> ModePlacement:
    """The `budget` buses whose angles tell most about `top` independent patterns of the estimate's error.

    The other arguments are those of `place`.
    """
    allowance = Allowance(budget)
    check_top(top, budget)
    refuse("modes", settings, "per_substation", "wiring")
    study, options, progress = prepare(case, settings)
    choice = _ModeChoice(study, int(top), budget)
    solution = choice.solve(allowance, options, progress)
    return ModePlacement(
        **plan_fields(study, allowance, solution),
        top=int(top),
        mode_gains=choice.mode_gains(positions(solution)),
        whole_gain=study.gain(positions(solution)),
        **study.context(options, solution.warnings),
    )


class _ModeChoice(Choice):
    """On K = I + Σ / σ², where Σ is the covariance of the angles and σ the error of a PMU's angle."""

    def __init__(self, study: Study, top: int, budget: int) -> None:
        self._has_angle, self._top, self._budget = study.measurements.has_angle, top, budget
        super().__init__(study, whole_sites(study, open_=study.siting.eligible & self._has_angle))
        self._offset, self._offset_error, self._held = 0.0, 0.0, np.flatnonzero(self._taken & self._has_angle)
        if budget > (count := int(self._taken.sum()) + self.candidates.count):
            raise InputError(
                f"The budget of {budget} is above the {count} buses whose angles can be metered. Lower it."
            )
        if top > (angles := budget - int((self._taken & ~self._has_angle).sum())):
            raise InputError(
                f"A required bus is a reference, so the PMUs meter only {angles} of the angles. Lower top to that."
            )

    def prepare(self) -> None:
        """It has no use for the kernel of all that the PMUs measure."""

    @property
    def objective(self) -> Objective:
        kernel = self._angles_at(buses := np.union1d(self._held, self.candidates.site))
        kernel.diagonal_blocks()
        is_determinant = self._top == self._budget and not self._taken.any()
        return kernel if is_determinant else SearchableModes(kernel, self._top, np.isin(buses, self._held))

    def mode_gains(self, buses: Ints) -> tuple[float, ...]:
        kernel = self._angles_at(buses[self._has_angle[buses]])
        values = np.linalg.eigvalsh(kernel.submatrix(np.arange(kernel.blocks.count)))
        return tuple(np.log(np.maximum(values[::-1][: self._top], 1)).tolist())

    def _angles_at(self, buses: Ints) -> SparseKernel:
        measurements, factor = self.study.measurements, self.study.factor_before
        phasors = measurements.pmus(buses)
        angles = phasors.subset(np.isin(phasors.readings, measurements.readings.of_kind("angle")))
        kernel = SparseKernel(factor.matrix, measurements.rows(angles), Blocks(np.ones(len(buses), int)))
        kernel.factor = factor
        return kernel

    def _without_choice(self, allowance: Allowance) -> Solution:
        solution = super()._without_choice(allowance)
        gain = sum(self.mode_gains(positions(solution)))
        return replace(solution, value=gain, upper_bound=gain)
