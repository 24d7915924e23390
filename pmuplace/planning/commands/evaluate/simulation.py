"""Weighted least squares on noisy measurements, to set the error that occurs beside the predicted one."""

from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import SparseFactor
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import Accuracy
from pmuplace.sensing.readings import Readings
from pmuplace.sensing.scada import Meters

_MOST_STEPS = 40
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """`observed` holds each bus's root-mean-square error over the runs that converged, if any did."""

    runs: int
    converged: int
    observed: Accuracy | None


def simulated(study: Study, new: Ints, runs: int, seed: int, clock: Clock) -> Simulation:
    """With fewer runs where the clock ends them."""
    readings, factor = study.measurements.readings, study.posterior(new).factor
    meters = study.measurements.all_meters(np.flatnonzero(study.with_existing(new)))
    reading_count, state_count = readings.jacobian.shape
    truth = readings.values(np.zeros((state_count, 1)))[meters.readings]
    rng, batch = np.random.default_rng(seed), max(_CELLS_AT_ONCE // reading_count, 1)
    outputs = [readings.angles] if readings.magnitudes is None else [readings.angles, readings.magnitudes]
    squares, converged = np.zeros((2, study.grid.bus_count)), 0
    for done in range(0, runs, batch):
        if done and clock.expired:
            runs = done
            break
        noise = meters.sigmas[:, None] * rng.normal(size=(len(truth), min(batch, runs - done)))
        errors = estimate(readings, meters, factor, truth + noise)
        converged += errors.shape[1]
        for total, output in zip(squares, outputs, strict=False):
            total += ((output @ errors) ** 2).sum(axis=1)
    if not converged:
        return Simulation(runs=runs, converged=0, observed=None)
    angles, magnitudes = squares / converged
    observed = study.accuracy_from(angles, None if readings.magnitudes is None else magnitudes)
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
