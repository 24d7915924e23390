import itertools
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp
from instances import medium, small
from scipy.stats import chisquare

from pmuplace import ddf
from pmuplace.ddf.heuristics import greedy as greedy_module
from pmuplace.ddf.heuristics.greedy import greedy
from pmuplace.ddf.heuristics.local import improve
from pmuplace.ddf.heuristics.sampling import derandomise, draw, log_expected_det
from pmuplace.ddf.heuristics.tableau import Tableau
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.runtime.clock import Clock

BOTH = pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])


def worth(instance, selection):
    return instance.values[tuple(sorted(selection))]


def swaps(instance, selection):
    outside = set(range(instance.count)) - set(selection)
    return {(i, j): worth(instance, {*selection, j} - {i}) for i in selection for j in outside}


@BOTH
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_updates_keep_values_gains_and_the_best_swap_right(blocks, seed):
    instance, rng = small("plain", blocks, seed), np.random.default_rng(seed)
    tableau = Tableau(instance.kernel, np.array([1, 0]))
    for _ in range(12):
        tableau.add(int(rng.choice(np.setdiff1d(np.arange(instance.count), tableau.selection))))
        tableau.remove(int(rng.choice(tableau.selection)))
        held = tableau.selection.tolist()
        value = worth(instance, held)
        assert tableau.value == pytest.approx(value)
        gains = [-np.inf if j in held else worth(instance, [*held, j]) - value for j in range(instance.count)]
        assert tableau.gains() == pytest.approx(gains)
        options = swaps(instance, held)
        best = max(options, key=options.get)
        assert tableau.best_swap(1e-9) == (best if options[best] > value + 1e-9 else None)


@BOTH
@pytest.mark.parametrize("seed", range(6))
def test_lazy_greedy_is_greedy(blocks, seed, monkeypatch):
    monkeypatch.setattr(greedy_module.best_pool, "__defaults__", (2,))
    monkeypatch.setattr("pmuplace.ddf.problem.sparse_kernel.DENSE_ROWS", 0)
    instance, expected = small("plain", blocks, seed), []
    for _ in range(4):
        expected.append(max(set(range(instance.count)) - set(expected), key=lambda j: worth(instance, [*expected, j])))
    assert greedy(instance.kernel, 4, Clock()).tolist() == expected


@BOTH
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.mostly_slow
def test_swaps_end_at_a_local_optimum_and_restarts_at_the_best(blocks, seed):
    instance, budget = medium(blocks, seed)
    start, merit, rng = np.arange(budget), np.zeros(instance.count), np.random.default_rng(0)
    climbed = improve(instance.kernel, Region(budget), start, merit, 0, rng, Clock()).tolist()
    assert max(swaps(instance, climbed).values()) <= worth(instance, climbed) + 1e-7
    restarted = improve(instance.kernel, Region(budget), start, merit, 200, rng, Clock())
    assert worth(instance, restarted) == pytest.approx(instance.optimum(budget))


def test_the_sampler_draws_from_the_product_distribution():
    weights = np.array([1.0, 0.7, 0.0, 0.05, 0.4, 0.25, 0.6])
    drawn = Counter(map(tuple, draw(weights, 3, 60_000, np.random.default_rng(0)).tolist()))
    possible = [s for s in itertools.combinations(range(7), 3) if 2 not in s]
    chances = np.array([weights[list(s)].prod() for s in possible])
    assert set(drawn) == set(possible)
    assert chisquare([drawn[s] for s in possible], 60_000 * chances / chances.sum()).pvalue > 0.01


def test_the_sampler_is_stable_for_thousands_of_candidates():
    weights = np.repeat([1e-150, 3e-150], 2500)
    drawn = draw(weights, 2500, 40, np.random.default_rng(0))
    assert np.all(np.diff(drawn, axis=1) > 0)
    # With odds of 3 to 1 and half of all drawn, the heavier kind has √3 times the other's share.
    assert (drawn >= 2500).mean() == pytest.approx(3**0.5 / (1 + 3**0.5), abs=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_the_derandomised_sampler_is_at_least_the_expectation(seed):
    instance, budget = medium(False, seed)
    weights = np.random.default_rng(seed).uniform(0.05, 1, instance.count)
    chances = weights[np.array(list(instance.values))].prod(axis=1)
    expected = np.log(chances @ np.exp(list(instance.values.values())) / chances.sum())
    assert log_expected_det(instance.kernel.matrix, weights, budget) == pytest.approx(expected)
    assert worth(instance, derandomise(instance.kernel, weights, budget, Clock())) >= expected


@pytest.mark.parametrize("bound", ["natural", "fact", "fact-complement", "aug-fact", "linx", "grouped"])
@pytest.mark.parametrize("derandomised", [False, True])
def test_sampling_works_from_every_relaxation(bound, derandomised):
    instance, budget = medium(False, 0)
    options = ddf.Options(method="sampling", tuning=ddf.Tuning(bound=bound, derandomise=derandomised, draws=200))
    solution = ddf.solve(instance.kernel, budget, options)
    assert solution.bound == bound
    assert solution.value == pytest.approx(instance.values[solution.selected])
    assert solution.value > np.quantile(list(instance.values.values()), 0.95)


@pytest.mark.parametrize("kind", ["plain", "weak", "ties", "covariance"])
@pytest.mark.parametrize("budget", [1, 3, -1])
@pytest.mark.mostly_slow
def test_the_guarantees_hold(kind, budget):
    instance = small(kind, False, 0)
    budget %= instance.count
    found = ddf.survey(instance.kernel, budget, ddf.Options(tuning=ddf.Tuning(draws=10)))
    covered = [record for record in found.heuristics if record.guarantee is not None]
    assert {"swaps", "derandomised from natural", "derandomised from fact-complement"} <= {r.name for r in covered}
    for record in covered:
        assert instance.optimum(budget) - instance.values[record.selected] <= record.guarantee + 1e-4, record.name


def test_a_large_sparse_problem_is_solved_like_its_dense_twin(monkeypatch):
    rng = np.random.default_rng(0)
    meters = sp.diags_array([rng.uniform(5, 30, 120), -rng.uniform(5, 30, 119)], offsets=[0, 1])
    information = (meters.T @ meters + sp.eye_array(120)).tocsc()
    expected = ddf.solve(ddf.fusion_kernel(information.toarray(), sigma=0.02), 12)
    monkeypatch.setattr("pmuplace.ddf.problem.sparse_kernel.DENSE_ROWS", 10)
    found = ddf.solve(ddf.fusion_kernel(information, sigma=0.02), 12)
    assert (found.status, expected.status) == ("optimal", "optimal")
    assert found.value == pytest.approx(expected.value, abs=1e-3)
