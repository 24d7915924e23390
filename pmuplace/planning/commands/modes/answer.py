"""The buses that tell most about the dominant patterns of error."""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf import Solution
from pmuplace.ddf.linalg import Blocks
from pmuplace.ddf.modes import SearchableModes, check_top
from pmuplace.ddf.problem import Objective, SparseKernel
from pmuplace.errors import InputError
from pmuplace.planning.certificate import MODE_GAIN, Certificate, Scope
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.criteria.budgeted import positions
from pmuplace.planning.criteria.information import MostInformation
from pmuplace.planning.inputs.keywords import Settings, refuse
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.candidates import whole_candidates
from pmuplace.planning.model.study import Gain, Study
from pmuplace.planning.results.certificates import certificates_of, gain_certificate
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.plan import plan_fields
from pmuplace.planning.results.records import Context, GridResult, Plan
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.rule_set import RuleSet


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


@certificates_of.register
def _of_modes(record: ModePlacement, scope: Scope) -> tuple[Certificate, ...]:
    return (gain_certificate(record, scope, MODE_GAIN),)


@answering()
def modes(case: object, budget: int, *, top: int, **settings: Unpack[Settings]) -> ModePlacement:
    """The `budget` buses whose angles tell most about `top` independent patterns of the estimate's error.

    The other arguments are those of `place`.
    """
    allowance = Allowance(budget)
    check_top(top, budget)
    refuse("modes", settings, "per_substation", "wiring")
    study, options, progress = prepare(case, settings)
    search = _DominantModes(study, int(top), budget)
    solution = search.solve(allowance, options, progress)
    return ModePlacement(
        **plan_fields(study, allowance, solution),
        top=int(top),
        mode_gains=search.mode_gains(positions(solution)),
        whole_gain=study.gain(positions(solution)).value,
        **context_fields(study, options, [positions(solution)], solution.warnings),
    )


class _DominantModes(MostInformation):
    """On K = I + Σ / σ², where Σ is the covariance of the angles and σ the error of a PMU's angle."""

    def __init__(self, study: Study, top: int, budget: int) -> None:
        self._has_angle = measurements_of(study.case).has_angle
        self._top = top
        self._budget = budget
        super().__init__(RuleSet(study), whole_candidates(study, open_=study.siting.eligible & self._has_angle))
        # The taken buses stay in the objective, as their angles compete for the patterns.
        self._taken_gain = Gain(0.0, 0.0, is_rough=False)
        self._held = np.flatnonzero(self._taken & self._has_angle)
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
        kernel = self._angles_at(buses := np.union1d(self._held, self.candidates.lead))
        kernel.diagonal_blocks()
        is_determinant = self._top == self._budget and not self._taken.any()
        return kernel if is_determinant else SearchableModes(kernel, self._top, np.isin(buses, self._held))

    def mode_gains(self, buses: Ints) -> tuple[float, ...]:
        kernel = self._angles_at(buses[self._has_angle[buses]])
        values = np.linalg.eigvalsh(kernel.submatrix(np.arange(kernel.blocks.count)))
        return tuple(np.log(np.maximum(values[::-1][: self._top], 1)).tolist())

    def _angles_at(self, buses: Ints) -> SparseKernel:
        measurements = measurements_of(self.study.case)
        factor = self.study.factor_before
        phasors = measurements.pmus(buses)
        angles = phasors.subset(np.isin(phasors.readings, measurements.readings.of_kind("angle")))
        kernel = SparseKernel(factor.matrix, measurements.rows(angles), Blocks(np.ones(len(buses), int)))
        kernel.factor = factor
        return kernel

    def only_plan(self, allowance: Allowance) -> Solution:
        solution = super().only_plan(allowance)
        gain = sum(self.mode_gains(positions(solution)))
        return replace(solution, value=gain, upper_bound=gain)
