"""Observability with the meters in service, against enumeration with singular values."""

import json
import os
from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest
from enumerated import random_case, subsets
from installations import FEATURES, Scenario, without
from samples import station_net

import pmuplace
from pmuplace import Device, InputError, Rules
from pmuplace.grid.loading import load_grid
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.model.counted_meters import CountedMeters
from pmuplace.planning.model.loading import load_study
from pmuplace.planning.rules.observability import unobserved
from pmuplace.sensing.residues import PRIME, residue
from pmuplace.sensing.terminals import elements_of

SEEDS = int(os.environ.get("PMUPLACE_TEST_SEEDS", 1))
POINTS_14 = ("2,3", "3,4", "6,11", "6,12", "7,8", "8,", "11,", "13,")
METERS_14 = [f"{kind},{point}," for kind in "pq" for point in POINTS_14]


def table(folder, rows):
    (path := folder / "meters.csv").write_text("\n".join(["type,bus,to_bus,circuit", *rows]))
    return path


class Metered:
    """Random meters, some of them useless. A plan is a set of (bus, branch), where the branch None is the voltage."""

    def __init__(self, folder, grid, rng, passive=(), model="ac"):
        self.grid, self.model, self.ends = grid, model, grid.branches.ends.tolist()
        self.elements = elements_of(grid).tolist()
        self.flows, self.balanced = [], [*passive, *range(grid.bus_count, grid.node_count)]
        flow_share, injection_share = rng.uniform(0, 0.35), rng.uniform(0.1, 0.9)
        rows = [f"v,{grid.numbers[0]},,"]
        for point, branch in self._flow_points():
            kinds = rng.choice(["p q", "p q", "p q", "p", "q i"]).split() if rng.random() < flow_share else []
            rows += [f"{kind},{point}" for kind in kinds]
            self.flows += [branch] * self._counts(kinds)
        for bus, number in enumerate(grid.numbers.tolist()):
            kinds = rng.choice(["p q", "p q", "p q", "p v", "q"]).split() if rng.random() < injection_share else []
            rows += [f"{kind},{member},," for kind in kinds for member in (number, *grid.merged.get(number, ()))]
            self.balanced += [bus] * self._counts(kinds)
        self.path = table(folder, rows)
        self._determined = cache(self._determined)

    def _counts(self, kinds):
        return "p" in kinds and ("q" in kinds or self.model == "dc")

    def _flow_points(self):
        for place, circuit in enumerate(self.grid.circuits):
            twins = [other for other, one in enumerate(self.grid.circuits) if set(one.buses) == set(circuit.buses)]
            name = (circuit.name or twins.index(place) + 1) if len(twins) > 1 else ""
            for side, end in enumerate(circuit.ends):
                if end >= 0 and self.ends[end // 2][end % 2] < self.grid.bus_count:
                    yield f"{circuit.buses[side]},{circuit.buses[side - 1]},{name}", end // 2

    def fully_wired(self, buses):
        wired = [(bus, branch) for branch, ends in enumerate(self.ends) for bus in ends if bus in buses]
        lines = [(bus, branch) for bus, branch in wired if max(self.ends[branch]) < self.grid.bus_count]
        return frozenset([*((bus, None) for bus in buses), *lines])

    def observed(self, plan, survive=None, area=None):
        at_area = {e for e, ends in zip(self.elements, self.ends, strict=True) if area is None or area & {*ends}}
        trials = [(plan, None), *((plan, element) for element in at_area if survive == "line")]
        trials += [(without(plan, lost), None) for lost, _ in plan if survive == "pmu"]
        return np.all([self._determined(self._seen(left, out), out) for left, out in trials], axis=0)

    def _seen(self, plan, out):
        left = [(bus, branch) for bus, branch in plan if branch is None or self.elements[branch] != out]
        return frozenset(bus if branch is None else sum(self.ends[branch]) - bus for bus, branch in left)

    def _determined(self, seen, out):
        branches, each = self.grid.branches, np.eye(self.grid.node_count)
        drops = (each[branches.ends[:, 0]] - each[branches.ends[:, 1]]) * (np.array(self.elements) != out)[:, None]
        series = branches.admittance[:, 0, 1] / np.exp(1j * branches.shift)
        weights = series if self.model == "ac" else branches.susceptance
        injections = drops.T @ (weights[:, None] * drops) / np.abs(weights).mean()
        rows = np.vstack([0 * each[0], each[list(seen)], drops[self.flows], injections[self.balanced]])
        _, values, directions = np.linalg.svd(rows)
        return ~(np.abs(directions[(values > 1e-10).sum() :]) > 1e-8).any(axis=0)[: self.grid.bus_count]


def test_a_few_meters_halve_the_pmus_of_case14(tmp_path):
    path = table(tmp_path, METERS_14)
    assert [pmuplace.observe("case14", scada=path, with_scada=flag).count for flag in (False, True)] == [4, 2]


@pytest.mark.slow
def test_a_nets_own_meters_count():
    import pandapower as pp

    net = station_net()
    for kind in "pq":
        pp.create_measurement(net, kind, "trafo3w", 1, 1, 0, side="mv")
        pp.create_measurement(net, kind, "bus", 1, 1, 30)
    result = pmuplace.observe(net, with_scada=True)
    assert (result.counted_scada.flow_count, result.counted_scada.injection_count) == (1, 1)
    assert result.count == 2 < pmuplace.observe(net).count


@pytest.mark.slow
def test_the_reports_and_saved_files_say_that_scada_counts(run, tmp_path):
    table(tmp_path, [*METERS_14, "v,1,,", "p,9,14,"])
    status, shown, _ = run("observe case14 --scada meters.csv --with-scada --json plan.json --save-study plan.toml")
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert (status, saved["count"], saved["status"], saved["with_scada"]) == (0, 2, "optimal", True)
    assert saved["observed_bus_count"] < saved["counted_scada"]["observed_bus_count"] == 14
    words = " ".join(shown.split())
    assert "every bus is observed by PMUs and SCADA together" in words
    assert "counts 5 measured flows and 3 measured injections, and leaves out 2 other meters" in words
    assert "with_scada = true" in (tmp_path / "plan.toml").read_text()
    assert json.loads(run("run plan.toml --json -")[1])["count"] == 2
    pmuplace.write_report(pmuplace.read_result("plan.json"), "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "--with-scada" in page
    assert "PMUs and SCADA together observe every bus" in page
    assert "PMUs alone observe every bus" not in page


@pytest.mark.parametrize("scada", ["full", "flows", "injections"])
def test_meters_of_power_leave_the_angle_to_a_pmu(scada):
    asked = {"scada": scada, "with_scada": True}
    assert [pmuplace.observe("case14", survive=kind, **asked).count for kind in (None, "pmu")] == [1, 2]
    assert 8 in pmuplace.observe("case14", survive="line", **asked).buses


def test_half_a_power_counts_only_in_the_dc_model(tmp_path):
    path = table(tmp_path, [f"p,{bus},," for bus in range(1, 15)] + [f"v,{bus},," for bus in range(1, 15)])
    result = pmuplace.observe("case14", scada=path, with_scada=True)
    assert (result.count, result.counted_scada.unused_count) == (4, 28)
    assert any("No SCADA meter adds" in warning for warning in result.warnings)
    assert pmuplace.observe("case14", scada=path, with_scada=True, model="dc").count == 1


def test_proportional_impedances_stay_so():
    first, second, third = (residue(1 / (1 / complex(size / 11, size))) for size in (0.1, 0.3, 0.9))
    assert first * third % PRIME == second**2 % PRIME
    assert residue(1j) ** 2 % PRIME == residue(-1.0) != residue(-1 - 1e-11)


def check_the_rank_test(study, truth, plans):
    test = CountedMeters(study).rank_test
    for survive in (None, "pmu", "line") if test else ():
        survival = Survival(study, survive)
        for buses in plans:
            lacking = unobserved(study, np.array(sorted(buses), int), survival, test)
            assert np.array_equal(~lacking, truth.observed(truth.fully_wired(buses), survive))


@pytest.mark.parametrize("trial", range(12 * SEEDS))
def test_the_rank_test_finds_just_the_undetermined_buses(tmp_path, trial):
    rng = np.random.default_rng(trial)
    grid = load_grid(random_case(tmp_path, trial, count=12, twins=trial % 3 == 1))
    model, zeros = ("ac", "dc")[trial % 4 == 2], trial % 2 == 1
    truth = Metered(tmp_path, grid, rng, np.flatnonzero(grid.passive & zeros), model)
    study = load_study(grid, model, device=Device(zero_injection=zeros), scada=truth.path)
    orders = [rng.permutation(12).tolist() for _ in range(3)]
    check_the_rank_test(study, truth, [order[:size] for order in orders for size in range(7)])


@pytest.mark.slow
@pytest.mark.parametrize("trial", range(8 * SEEDS))
def test_star_points_open_ends_and_switched_buses(tmp_path, trial):
    grid, model = load_grid(station_net()), ("ac", "dc")[trial % 2]
    truth = Metered(tmp_path, grid, np.random.default_rng(trial), model=model)
    settings = {"model": model, "scada": truth.path, "device": Device(reference="free")}
    plans = subsets(range(grid.bus_count))
    check_the_rank_test(load_study(grid, **settings), truth, plans)
    for survive in (None, "line"):
        least = min(len(buses) for buses in plans if truth.observed(truth.fully_wired(buses), survive).all())
        result = pmuplace.observe(grid, survive=survive, with_scada=True, **settings)
        assert (result.count, result.status) == (least, "optimal")


@pytest.mark.parametrize("trial", range(42 * SEEDS))
@pytest.mark.mostly_slow
def test_mixes_of_options_against_enumeration(tmp_path, monkeypatch, trial):
    rng = np.random.default_rng([trial, 2])
    features = [name for name in (*FEATURES, "weights") if rng.random() < (0.1 if name in ("ties", "seen") else 0.3)]
    count = 5 if "channel_cost" in features else 6 if "wiring" in features else 8
    s = Scenario(tmp_path, 400 + trial, features, count, twins=trial % 4 == 3, zero_injection=rng.random() < 0.4)
    truth = Metered(tmp_path, s.network.grid, rng, s.passive)
    if trial % 2:
        monkeypatch.setattr("pmuplace.planning.rules.full_rank._MOST_WAIVED_APART", 1)
    survive, redundant = (None, "pmu", "line", None, "line")[trial % 5], rng.random() < 0.4
    budget, limit = ((None, None), (int(rng.integers(1, 3)), None), (None, int(rng.integers(30, 100))))[trial % 3]
    minimise, value = (("count", s.size), ("cost", s.price))[rng.integers(2)]
    partly = bool(budget or limit)
    needed = np.array([s.needs.get(bus, 0) > 0 for bus in range(count)]) if partly else s.to_observe
    weights = (s.weight if "weights" in features else 1) * s.watched * partly

    def score(plan):
        observed = truth.observed(plan | s.existing, survive)
        redundancy = s.network.seen(plan | s.existing).sum()
        return (-weights @ observed, value(plan), -redundancy * redundant) if observed[needed].all() else None

    scores = {plan: score(plan) for plan in s.plans(range((budget or count) + 1)) if s.price(plan) <= (limit or 1e9)}
    best = min(filter(None, scores.values()), default=None)
    question = {"budget": budget, "cost_limit": limit, "most_observed": bool(limit), "most_redundant": redundant}
    question |= {"survive": survive, "minimise": minimise, "scada": truth.path, "with_scada": True}
    if not (weights if partly else needed).any():
        return
    with nullcontext() if best else pytest.raises(InputError, match=r"cannot (all )?hold"):
        result = pmuplace.observe(s.case, **question, **s.settings)
    if best:
        plan = s.plan_of(result)
        assert (scores[plan], result.status, result.lower_bound) == (best, "optimal", best[1])
        assert result.observed_bus_count == s.observed(plan).sum()
        assert result.counted_scada.observed_bus_count == truth.observed(plan | s.existing).sum()
        assert not partly or result.coverage.weight == result.coverage.upper_bound == -best[0]


@pytest.mark.parametrize("trial", range(8 * SEEDS))
def test_an_area_and_the_substitutes_of_its_sites(tmp_path, trial):
    grid = load_grid(random_case(tmp_path, trial, count=10))
    truth = Metered(tmp_path, grid, np.random.default_rng([trial, 3]))
    area = {bus for bus, name in enumerate(grid.areas) if name == "1"}
    survive = (None, "line")[trial % 2]
    working = [p for p in subsets(area) if truth.observed(truth.fully_wired(p | {1}), survive, area)[[*area]].all()]
    rules = Rules(existing=[int(grid.numbers[1])])
    result = pmuplace.observe(grid, area=1, survive=survive, rules=rules, scada=truth.path, with_scada=True)
    plan = {grid.positions[bus] for bus in result.buses}
    assert (plan in working, result.count, result.status) == (True, min(map(len, working)), "optimal")
    for site in result.sites:
        rest = plan - {grid.positions[site.bus]}
        others = [(grid.numbers[bus],) for bus in area - plan if rest | {bus} in working]
        assert site.reason.substitute.buses in others if others else site.reason.substitute is None


@pytest.mark.slow
@pytest.mark.parametrize("case", ["case30", "case39", "case57", "case118"])
def test_the_full_ac_equations_determine_what_is_called_observed(tmp_path, case):
    grid = load_grid(case)
    for seed in range(4):
        path = Metered(tmp_path, grid, np.random.default_rng(seed)).path
        settings = {"scada": path, "device": Device(reference="free", zero_injection=seed % 2 == 1)}
        result = pmuplace.observe(grid, with_scada=True, **settings)
        study = load_study(grid, **settings)
        rows = study.case.metered(study.new_pmus(result.buses, "PMUs")).toarray()
        assert np.linalg.matrix_rank(rows) == 2 * grid.bus_count


@pytest.mark.slow
@pytest.mark.parametrize("scada", ["full", "flows", "injections"])
def test_the_polish_grid_is_proven_under_every_outage(scada):
    result = pmuplace.observe("case2383wp", scada=scada, with_scada=True, survive="line", time_limit=120)
    assert result.status == "optimal"
