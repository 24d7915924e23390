"""How well the other measurements check the watched SCADA meters, before and after a plan."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import RowVariances, couplings_of, factor_of
from pmuplace.logs import Log
from pmuplace.planning.model.quantities.meter import ALARM, CRITICAL_REDUNDANCY
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.records import BadData, Detection, MeterName
from pmuplace.sensing.sigmas import Sigmas

_log = Log(__name__)
_NO_REDUNDANCY = 1e-6


class MeterChecks:
    """`before` and `after` are the meters' redundancies: the share of each one's error variance in its residual."""

    @_log.phase("Checking the meters", quiet=True)
    def __init__(self, study: Study, new: Ints) -> None:
        self._study = study
        self.meters = study.case.scada_meters(study.watched.bus_weights > 0)
        self._variances = RowVariances(self.meters.rows)
        self.before = self._redundancies(new[:0])
        self.after = np.maximum(self._redundancies(new), self.before) if len(new) else self.before

    def record(self) -> BadData | None:
        if not len(self.before):
            return None
        return BadData(
            target=self._study.watched.common_targets.get("bad_data"),
            meter_count=len(self.before),
            before=self._detection(self.before),
            after=self._detection(self.after),
        )

    def names(self, meters: Ints) -> tuple[MeterName, ...]:
        named = (self.meters.named(meter, self._study.watched.branches) for meter in meters.tolist())
        return tuple(MeterName(kind=kind, bus=bus, to_bus=far, circuit=circuit) for kind, bus, far, circuit in named)

    def _redundancies(self, new: Ints) -> Floats:
        study = self._study
        if study.case.basis.weak_prior:
            rows = study.case.checking(np.flatnonzero(study.with_existing(new)))
            factor = factor_of(rows, couplings_of(self.meters.rows))
        else:
            factor = study.factor(new)
        return np.clip(1 - self._variances.under(factor.selected_inverse), 0, 1)

    def _detection(self, redundancies: Floats) -> Detection:
        least = float(redundancies.min())
        # Below this, what seems to check a meter may be the faint prior alone.
        floor = CRITICAL_REDUNDANCY if self._study.case.basis.weak_prior else _NO_REDUNDANCY
        # Of meters that are alike but for rounding, the first.
        weakest = np.flatnonzero(redundancies <= max(least * (1 + 1e-6), _NO_REDUNDANCY))[:1]
        return Detection(
            critical_meters=self.names(np.flatnonzero(redundancies < CRITICAL_REDUNDANCY)),
            least_caught_sigmas=ALARM / least**0.5 if least > floor else None,
            weakest_meter=self.names(weakest)[0],
        )


def checks_of(study: Study, new: Ints, always: bool = False) -> MeterChecks | None:
    """None without meters, and where none can be critical and nobody has asked."""
    is_asked = always or "bad_data" in study.watched.common_targets
    if not study.case.basis.scada_meter_count or (not is_asked and _check_each_other(study)):
        return None
    return MeterChecks(study, new)


def _check_each_other(study: Study) -> bool:
    """With the full set at its usual accuracy, the others at its bus give each power, and a neighbour each voltage."""
    basis = study.case.basis
    names = ("scada_injection", "scada_flow", "scada_share", "scada_magnitude")
    is_usual = all(getattr(basis.sigmas, name) == getattr(Sigmas(), name) for name in names)
    return basis.scada == "full" and is_usual and bool(np.bincount(study.case.island).min() > 1)
