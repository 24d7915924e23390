"""Weighted least squares on noisy measurements, to set the error that occurs beside the predicted one."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import SparseFactor
from pmuplace.ddf.runtime import Clock
from pmuplace.logs import Log
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.errors import accuracy_of
from pmuplace.planning.results.records import Accuracy
from pmuplace.sensing.readings import Readings
from pmuplace.sensing.scada import Meters

_log = Log(__name__)
_MOST_STEPS = 40
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """`observed` holds each bus's root-mean-square error over the runs that converged, if any did."""

    runs: int
    converged: int
    observed: Accuracy | None


@_log.phase("Simulating")
def simulated(study: Study, new: Ints, runs: int, seed: int, clock: Clock) -> Simulation:
    """With fewer runs where the clock ends them."""
    measurements = measurements_of(study.case)
    readings = measurements.readings
    factor = study.posterior(new).factor
    meters = measurements.all_meters(np.flatnonzero(study.with_existing(new)))
    reading_count, state_count = readings.jacobian.shape
    truth = readings.values(np.zeros((state_count, 1)))[meters.readings]
    rng = np.random.default_rng(seed)
    batch = max(_CELLS_AT_ONCE // reading_count, 1)
    squares = np.zeros(study.watched.rows.shape[0])
    converged = 0
    for done in range(0, runs, batch):
        if done and clock.expired:
            runs = done
            break
        noise = meters.sigmas[:, None] * rng.normal(size=(len(truth), min(batch, runs - done)))
        errors = estimate(readings, meters, factor, truth + noise)
        converged += errors.shape[1]
        squares += ((study.watched.rows @ errors) ** 2).sum(axis=1)
    if not converged:
        return Simulation(runs=runs, converged=0, observed=None)
    observed = accuracy_of(study, np.sqrt(squares / converged))
    return Simulation(runs=runs, converged=converged, observed=observed)


def estimate(readings: Readings, meters: Meters, factor: SparseFactor, measured: Floats) -> Floats:
    """States x the samples that converged.

    Gauss-Newton with the true gradient but one gain matrix for all samples: the steps differ from the
    usual ones, and the least-squares solution that they reach does not.
    """
    states = np.zeros((readings.jacobian.shape[1], measured.shape[1]))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            values = readings.values(states)
            weights = np.zeros(values.shape)
            np.add.at(weights, meters.readings, (measured - values[meters.readings]) / meters.sigmas[:, None] ** 2)
            slopes = readings.slopes(states, weights)
            step = factor.solve(slopes)
            states += step
            # The step's length in standard deviations of the estimate.
            settled = np.einsum("ij,ij->j", step, slopes) < 1e-6
            if settled.all():
                break
    return states[:, settled]
