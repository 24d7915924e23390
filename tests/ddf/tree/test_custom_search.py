"""What the three problems get from the one tree: time limits, workers and checkpoints."""

import itertools
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from instances import with_spectrum
from pools import FlakyPool

from pmuplace import InputError, ddf
from pmuplace.ddf import Options, Tuning
from pmuplace.ddf.runtime import clock
from pmuplace.ddf.solver import driver

PROBLEMS = pytest.mark.parametrize("name", ["design", "modes", "partition"])


def problem(name, seed=0):
    """The solver, options that make its tree deep, and the optimum by enumeration."""
    rng = np.random.default_rng(seed)
    rows, covariance = rng.normal(size=(12, 4)), with_spectrum(rng, rng.uniform(0.5, 2, 12))
    taken = np.array(list(itertools.product((0, 1), repeat=12)))
    halves = np.linalg.slogdet((rows.T * taken[:, None, :]) @ rows)[1]
    fives = taken.sum(axis=1) == 5
    if name == "design":
        return partial(ddf.solve_design, rows, 5), Options(tuning=Tuning(bound="gamma")), halves[fives].max()
    if name == "modes":
        spectra = np.linalg.eigvalsh(covariance * taken[fives, None, :] * taken[fives, :, None])
        return partial(ddf.solve_modes, covariance, 5, 4), Options(), np.log(spectra[:, -4:]).sum(axis=1).max()
    options = Options(tuning=Tuning(bound="two-determinant"))
    return partial(ddf.solve_partition, rows, None), options, (halves + halves[::-1]).max()


@PROBLEMS
@pytest.mark.parametrize("method", ["exact", "local", "greedy"])
def test_the_bound_holds_wherever_time_runs_out(name, method, monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(clock.time, "perf_counter", lambda: next(ticks))
    solve, options, optimum = problem(name)
    for limit in (0, 5, 30, 100, 300):
        found = solve(replace(options, method=method, time_limit=limit))
        assert found.value - 1e-9 <= optimum <= found.upper_bound < np.inf
        assert limit or found.status == ("time_limit" if method == "exact" else "heuristic")


@PROBLEMS
def test_lost_tasks_change_nothing(name, tree_alone, at_once, no_waiting, monkeypatch):
    (solve, options, optimum), pool, bounds = problem(name), FlakyPool(0), []
    monkeypatch.setattr(driver, "pool_for", lambda options: nullcontext(pool))
    found = solve(options, progress=lambda now: bounds.append(now.upper_bound))
    assert (found.status, found.value) == ("optimal", pytest.approx(optimum, abs=1e-3))
    assert min(bounds) >= optimum
    assert pool.answered > 2


@PROBLEMS
def test_a_proof_in_many_sittings(name, tree_alone, at_once, tmp_path):
    solve, options, optimum = problem(name)
    options = replace(options, checkpoint=tmp_path / "c.json", workers=1)
    for sitting in range(2, 200):
        calls = iter(range(int(1.6**sitting)))

        def interrupt(_, calls=calls):
            if next(calls, None) is None:
                raise KeyboardInterrupt

        found = solve(options, progress=interrupt)
        assert found.upper_bound >= optimum
        if found.status == "optimal":
            break
    assert sitting > 5
    assert found.value == pytest.approx(optimum, abs=1e-3)
    with pytest.raises(InputError, match="matrix differ"):
        problem(name, seed=1)[0](options)
