"""What docs/development.md says that a new loss, quantity, operating case or command takes is all that it takes."""

import sys
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from deviations import Deviations, levels
from enumerated import Enumerated, subsets
from oracle import informations

import pmuplace
from pmuplace.ddf import Options
from pmuplace.planning.model import contingencies, quantities
from pmuplace.planning.model.loading import load_study
from pmuplace.planning.model.operating_case import OperatingCase
from pmuplace.planning.model.study import Study
from pmuplace.planning.model.watched import Watched
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.search.within_budget import search_for
from pmuplace.sensing.contingency import Contingency

# By kind: the positions of the lost PMUs, and the lost branches.
LOSSES = {
    "neighbours": [({bus, bus + 1}, set()) for bus in range(7)],
    "towers": [(set(), {branch, branch + 3}) for branch in range(4)],
    "bays": [({bus}, {bus}) for bus in range(6)],
    "one critical PMU": [({2}, set())],
    "any PMU, or a tower": [*(({bus}, set()) for bus in range(8)), (set(), {1, 4}), ({3, 5}, {2})],
}
FLOW_MODULE = """
from pmuplace.declaring import Option
from pmuplace.planning.model.quantity import Quantity, QuantityKind


def _flows(watching):
    import numpy as np

    rows, ends = watching.case.rows_of("p_flow")[::2], watching.case.grid.branches.ends
    weights = watching.bus_weights[ends].max(axis=1)
    own = np.full(len(ends), np.nan)
    rows = rows * watching.case.grid.base_mva
    label = "line {}".format
    return Quantity(rows=rows, places=ends, label=label, weights=weights, own_targets=own, ignored=weights == 0)


KIND = QuantityKind(
    name="transfer",
    unit=" MW",
    target="transfer_std",
    target_option=Option("number", "MW", "The most that a flow's standard deviation may be."),
    counts_as="transfer",
    vague=1e4,
    build=_flows,
)
"""


@pytest.fixture(params=LOSSES)
def loss(request, monkeypatch):
    monkeypatch.setitem(contingencies.LOSS_KINDS, request.param, None)

    @contingencies.loss_kind(request.param, "trial")
    def each(study):
        for devices, branches in LOSSES[request.param]:
            yield Contingency(f"{devices} and {branches}", frozenset(devices), frozenset(branches))

    return request.param


def without(grid, lost):
    alive, branches = ~np.isin(np.arange(len(grid.branches)), list(lost)), grid.branches
    admittance, susceptance = branches.admittance * alive[:, None, None], branches.susceptance * alive
    return replace(grid, branches=replace(branches, admittance=admittance, susceptance=susceptance))


@pytest.mark.parametrize("existing", [False, True])
@pytest.mark.mostly_slow
def test_a_new_kind_of_loss_holds_for_targets(loss, existing, tmp_path):
    truth = Deviations(tmp_path, 5, ruled=existing)
    matrices = cache(lambda lost: informations(without(truth._grid, lost), "ac"))

    def worst(plan):
        pmus, errors = {truth.numbers.index(bus) for bus in plan.union(truth.existing)}, []
        for devices, branches in [(set(), set()), *LOSSES[loss]]:
            scada, *own = matrices(frozenset(branches))
            information = scada + sum(own[bus] for bus in pmus - devices) + 1e-4 * np.eye(len(scada))
            errors.append(np.degrees(np.sqrt(np.linalg.inv(information).diagonal()[:7].max())))
        return max(errors)

    errors = {plan: worst(plan) for plan in truth.plans}
    targets = levels(list(errors.values()), 2)
    for target in targets:
        found = pmuplace.meet(truth.case, target, survive=loss, **truth.given)
        assert errors[frozenset(found.buses)] <= target
        assert (found.cost, found.status) == (min(truth.cost(p) for p in errors if errors[p] <= target), "optimal")
    if not targets:
        with pytest.raises(pmuplace.InputError, match="after the loss of"):
            pmuplace.meet(truth.case, 1, survive=loss, **truth.given)


@pytest.mark.parametrize("seed", range(3))
def test_a_new_kind_of_loss_holds_for_observability(loss, seed, tmp_path):
    grid = Enumerated(case := Deviations(tmp_path, seed).case).grid

    def observes(pmus):
        for devices, branches in [(set(), set()), *LOSSES[loss]]:
            left = pmus - devices
            ends = [pair for branch, pair in enumerate(grid.branches.ends.tolist()) if branch not in branches]
            if len(left.union(*(pair for pair in ends if left.intersection(pair)))) < grid.bus_count:
                return False
        return True

    allowed = [plan for plan in subsets(list(range(grid.bus_count))) if observes(plan)]
    if not allowed:
        with pytest.raises(pmuplace.InputError, match="cannot hold"):
            pmuplace.observe(case, survive=loss)
        return
    found = pmuplace.observe(case, survive=loss)
    assert {grid.positions[bus] for bus in found.buses} in allowed
    assert (found.count, found.status) == (min(map(len, allowed)), "optimal")


@pytest.fixture
def flows(tmp_path, monkeypatch):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "transfer.py").write_text(FLOW_MODULE)
    monkeypatch.setattr(quantities, "__path__", [*quantities.__path__, str(tmp_path / "more")])
    quantities.quantity_kinds.cache_clear()
    yield
    del sys.modules[f"{quantities.__name__}.transfer"]
    quantities.quantity_kinds.cache_clear()


def test_a_new_quantity_can_be_a_target_and_an_aim(flows, tmp_path):
    truth = Deviations(tmp_path, 3, model="dc")
    grid = truth._grid
    (scada, *own), incidence = informations(grid, "dc"), np.eye(8)[grid.branches.ends][:, :, 1:]
    rows = grid.base_mva * grid.branches.susceptance[:, None] * (incidence[:, 0] - incidence[:, 1])

    def worst(plan):
        covariance = np.linalg.inv(scada + sum(own[truth.numbers.index(bus)] for bus in plan))
        return np.sqrt(np.einsum("ij,jk,ik->i", rows, covariance, rows).max())

    errors = {plan: worst(plan) for plan in truth.plans}
    target = float(np.mean(np.unique(list(errors.values()))[5:7]))
    assert "transfer_std" in quantities.target_options()
    found = pmuplace.meet(truth.case, transfer_std=target, minimise="count", **truth.given)
    assert errors[frozenset(found.buses)] <= target
    assert found.count == min(len(plan) for plan in errors if errors[plan] <= target) > 0
    with pytest.raises(pmuplace.InputError, match=r"line \d+ \(.* MW at best"):
        pmuplace.meet(truth.case, transfer_std=1e-6, **truth.given)
    study = load_study(truth.case, **truth.given)
    watched = Watched(study.case, study.siting, study.watched.watch, {}, aimed_at="transfer")
    best = search_for(Study(study.siting, study.case, watched, study.clock), "worst").solve(Allowance(2), Options())
    assert best.aim.value == pytest.approx(min(errors[plan] for plan in errors if len(plan) == 2), rel=2e-3)


class SideBySide(OperatingCase):
    """Two cases as islands of one estimate. What is watched is the first's."""

    def __init__(self, first, second):
        self._cases = first, second
        for name in ("grid", "basis", "warnings", "island", "topology"):
            setattr(self, name, getattr(first, name))
        self.row_counts = first.row_counts + second.row_counts

    def known(self, parts):
        return sp.block_diag([case.known(parts) for case in self._cases], format="csr")

    def blocks(self, groups):
        rows, sizes = zip(*(case.blocks(groups) for case in self._cases), strict=True)
        owners = np.concatenate([np.repeat(np.arange(len(own)), own) for own in sizes])
        return sp.block_diag(rows, format="csr")[np.argsort(owners, kind="stable")], sum(sizes)

    def rows_of(self, reading):
        first, second = (case.rows_of(reading) for case in self._cases)
        return sp.hstack([first, sp.csr_array(second.shape)], format="csr")

    checking = scada_meters = metered = vague_prior = common_prior = outages = None


def test_the_searches_take_any_operating_case():
    full, sparse = (load_study("case14", scada=scada) for scada in ("full", "flows"))
    case = SideBySide(full.case, sparse.case)
    study = Study(full.siting, case, Watched(case, full.siting, full.watched.watch, {}), full.clock)
    found = search_for(study, "information").solve(Allowance(2), Options())
    pairs = map(np.array, combinations(range(14), 2))
    assert found.value == pytest.approx(max(full.gain(pair).value + sparse.gain(pair).value for pair in pairs))


def test_the_warnings_are_those_of_the_plans_shown_whatever_was_asked_before():
    study = load_study("case14", sigmas=pmuplace.Sigmas(pmu_current=1e-11))
    rough, nothing = np.array([7]), np.empty(0, int)
    first = [context_fields(study, Options(), [plan])["warnings"] for plan in (nothing, rough)]
    assert (len(first[0]), len(first[1])) == (0, 1)
    assert [context_fields(study, Options(), [plan])["warnings"] for plan in (nothing, rough)] == first
