"""Observability against the singular values of the grid's own equations."""

import numpy as np
import pytest
from enumerated import Enumerated, random_case, subsets
from oracle import SIGMAS
from scipy.sparse.csgraph import maximum_bipartite_matching

import pmuplace
from pmuplace import Device, InputError, Rules
from pmuplace.planning.model.loading import load_study

ZERO = Device(zero_injection=True)


def by_singular_values(grid, pmus):
    count, ends = grid.bus_count, grid.branches.ends
    network, seen = np.diag(grid.shunts), pmus.copy()
    for pair, port in zip(ends, grid.branches.admittance, strict=True):
        network[np.ix_(pair, pair)] += port
        seen[pair] |= pmus[pair].any()
    equations = network[grid.passive][:, ~seen]
    equations /= np.maximum(np.abs(equations).max(axis=1, keepdims=True, initial=0), 1e-30)
    _, values, directions = np.linalg.svd(np.vstack([np.zeros(count - seen.sum()), equations]))
    seen[~seen] = np.abs(directions[(values > 1e-10).sum() :]).max(axis=0, initial=0) < 1e-10
    return seen


@pytest.mark.parametrize("case", ["case24_ieee_rts", "case39", "case89pegase", "case300"])
@pytest.mark.mostly_slow
def test_observed_buses(case):
    study, rng = load_study(case, "dc", device=ZERO), np.random.default_rng(0)
    for share in np.linspace(0.05, 0.45, 60):
        pmus = rng.random(study.grid.bus_count) < share
        assert np.array_equal(study.observed(np.flatnonzero(pmus)), by_singular_values(study.grid, pmus))


def test_the_equal_lines_of_case39():
    assert pmuplace.observe("case39", survive="pmu", device=ZERO).count == 19
    dark = [10, 11, 12, 13, 32]
    with pytest.raises(InputError, match="cannot all hold"):
        pmuplace.observe("case39", device=ZERO, rules=Rules(exclude=dark))
    with pytest.raises(InputError, match="cannot all hold"):
        pmuplace.place("case39", 20, device=ZERO, rules=Rules(exclude=dark, observable=True))
    everywhere_else = sorted(set(range(1, 40)) - set(dark))
    result = pmuplace.evaluate("case39", everywhere_else, device=ZERO, rules=Rules(observable=True), time_limit=0)
    assert (result.observed_bus_count, result.allowed) == (36, False)


def is_matched(study, pmus):
    unseen = study.topology.views() @ (1.0 * pmus) == 0
    return (maximum_bipartite_matching(study.topology.equations[:, unseen], perm_type="row") >= 0).all()


def test_grids_whose_equations_coincide(tmp_path):
    """The matching of equations to buses would pass a placement that the rank does not, in some of these grids."""
    misleading = 0
    for seed in range(4):
        case = random_case(tmp_path, seed, count=8, twins=True)
        study = load_study(case, device=ZERO)
        truth = Enumerated(case, exact=np.flatnonzero(study.grid.passive))
        working = {buses for buses in subsets(truth.numbers) if truth.survives(buses, True, None)}
        matched = {buses for buses in subsets(truth.numbers) if is_matched(study, np.isin(truth.numbers, list(buses)))}
        if matched == working:
            continue
        misleading += 1
        assert pmuplace.observe(case, device=ZERO).count == min(map(len, working))
        false = min(matched - working, key=len)
        rules = Rules(observable=True, exclude=sorted(set(truth.numbers) - false)[:1])
        allowed = [b for b in working if len(b) == len(false) + 1 and not b & set(rules.exclude)]
        result = pmuplace.place(case, len(false) + 1, sigmas=SIGMAS, device=ZERO, rules=rules)
        assert frozenset(result.buses) in allowed
        assert (result.gain, result.status) == (pytest.approx(max(map(truth.gain, allowed)), abs=1e-3), "optimal")
        with pytest.raises(InputError, match="cannot all hold"):
            pmuplace.place(case, len(false), device=ZERO, rules=Rules(observable=True, require=false))
    assert misleading >= 2
