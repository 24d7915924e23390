"""Every command that takes costs, against enumeration in whole cents."""

import os
from decimal import Decimal

import numpy as np
import pytest
from enumerated import Enumerated, random_case, subsets
from oracle import SIGMAS

import pmuplace
from pmuplace import Device, InputError, Rules
from pmuplace.ddf import Options
from pmuplace.planning.inputs import money

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 1)))
KINDS = {
    "wide": lambda rng, n: np.rint(10 ** rng.uniform(0, 14, n)).astype(int),
    "near ties": lambda rng, n: 10 ** int(rng.integers(5, 15)) - rng.integers(0, 4, n),
    "placeholders": lambda rng, n: np.where(rng.random(n) < 0.3, 10**14, rng.integers(1, 9000, n)),
    "two scales": lambda rng, n: rng.integers(0, 3, n) * (10**13 + 7) + rng.integers(1, 6, n),
}
EACH_KIND = pytest.mark.parametrize("kind", KINDS)


class Cents:
    def __init__(self, folder, numbers, kind, rng):
        self.device = dict(zip(numbers, KINDS[kind](rng, len(numbers)).tolist(), strict=True))
        self.substation = dict(zip(numbers, rng.integers(0, 6, len(numbers)).tolist(), strict=True))
        self.site = (KINDS[kind](rng, 6) * (rng.random(6) < 0.4)).tolist()
        rows = (f"{b},{typed(self.device[b])},S{s},{typed(self.site[s])}\n" for b, s in self.substation.items())
        self.path = folder / "cents.csv"
        self.path.write_text("".join(["bus,cost,substation,site_cost\n", *rows]))

    def total(self, buses):
        return sum(self.device[b] for b in buses) + sum(self.site[s] for s in {self.substation[b] for b in buses})


def typed(cents):
    return Decimal(cents).scaleb(-2)


def amount(cents):
    return float(typed(cents))


@pytest.mark.parametrize("seed", SEEDS)
@EACH_KIND
@pytest.mark.parametrize(("survive", "zero_injection"), [(None, False), ("pmu", True)])
@pytest.mark.mostly_slow
def test_observe(tmp_path, kind, survive, zero_injection, seed):
    truth, rng = Enumerated(case := random_case(tmp_path, seed, count=8)), np.random.default_rng(seed)
    working = [buses for buses in subsets(truth.numbers) if truth.survives(buses, zero_injection, survive)]
    for required in ([], truth.numbers[3:4]):
        cents = Cents(tmp_path, truth.numbers, kind, rng)
        costs = {buses: cents.total(buses) for buses in working if buses >= set(required)}
        given = {"survive": survive, "rules": Rules(sites=cents.path, require=required), "model": "dc"}
        given["device"], least = Device(zero_injection=zero_injection, reference="free"), min(costs.values())
        for limit in (None, amount(least)):
            result = pmuplace.observe(case, cost_limit=limit, **given)
            assert costs[frozenset(result.buses)] == least
            assert (result.cost, result.lower_bound, result.status) == (amount(least), amount(least), "optimal")
        for minimise in ("cost", "count"):
            with pytest.raises(InputError, match=r"cannot all hold: .*the cost limit"):
                pmuplace.observe(case, cost_limit=amount(least - 1), minimise=minimise, **given)
        of_the_fewest = min((len(buses), cost) for buses, cost in costs.items())[1]
        for limit in {least, of_the_fewest, max(of_the_fewest - 1, least)}:
            result = pmuplace.observe(case, cost_limit=amount(limit), minimise="count", **given)
            assert costs[frozenset(result.buses)] <= limit
            assert (result.count, result.status) == (min(len(b) for b, c in costs.items() if c <= limit), "optimal")


@pytest.mark.parametrize("seed", SEEDS)
@EACH_KIND
@pytest.mark.parametrize("observable", [False, True])
@pytest.mark.mostly_slow
def test_place_and_compare(tmp_path, kind, observable, seed):
    truth, rng = Enumerated(case := random_case(tmp_path, seed, count=8)), np.random.default_rng(seed)
    cents, required = Cents(tmp_path, truth.numbers, kind, rng), set(truth.numbers[2 : 2 + seed % 2])
    costs = {b: cents.total(b) for b in subsets(truth.numbers) if b >= required}
    costs = {b: cost for b, cost in costs.items() if not observable or truth.survives(b, False, None)}
    given = {"sigmas": SIGMAS, "rules": Rules(sites=cents.path, require=required, observable=observable), "workers": 1}

    def best(limit):
        return max((buses for buses, cost in costs.items() if cost <= limit), key=truth.gain)

    def check(plan, limit):
        assert costs[frozenset(plan.buses)] <= limit
        assert plan.cost == amount(costs[frozenset(plan.buses)])
        assert (plan.gain, plan.status) == (pytest.approx(truth.gain(best(limit)), abs=1e-3), "optimal")

    least, at_optimum = min(costs.values()), costs[best(sorted(costs.values())[len(costs) // 3])]
    limits = sorted({least, max(at_optimum - 1, least), at_optimum})
    for plan, limit in zip(
        pmuplace.compare(case, cost_limits=map(amount, limits), **given).placements, limits, strict=True
    ):
        check(plan, limit)
    check(pmuplace.place(case, cost_limit=amount(limits[-2:][0]), method="outer", **given), limits[-2:][0])
    assert costs[frozenset(pmuplace.place(case, cost_limit=amount(least), time_limit=0, **given).buses)] == least
    if least:
        with pytest.raises(InputError, match=r"cannot all hold: .*the cost limit"):
            pmuplace.place(case, cost_limit=amount(least - 1), **given)


def test_a_placeholder_price_changes_no_answer(tmp_path):
    prices = [70, 76, 43, 38, 53, 63, 43, 76, 69, 999999999, 63, 83, 50, 83]
    (table := tmp_path / "s.csv").write_text("bus,cost\n" + "".join(f"{b},{p}\n" for b, p in enumerate(prices, 1)))
    assert pmuplace.observe("case14", rules=Rules(sites=table)).cost == 232
    assert pmuplace.observe("case14", rules=Rules(sites=table, exclude=[10])).cost == 232
    result = pmuplace.place("case14", cost_limit=150, rules=Rules(sites=table))
    assert (result.buses, result.cost, result.status) == ((4, 6, 7), 144, "optimal")
    assert result.gain == pytest.approx(61.644, abs=1e-3)


def test_every_command_adds_cents_exactly(tmp_path):
    (table := tmp_path / "s.csv").write_text("bus,cost\n4,0.1\n6,0.2\n9,1000000000000.01\n")
    given = {"model": "dc", "rules": Rules(sites=table, default_cost=0.07, require=[4, 6, 9])}
    assert pmuplace.evaluate("case14", [4, 6], **given).cost == 0.3
    assert pmuplace.modes("case14", 4, top=2, **given).cost == 1000000000000.38
    assert [stage.cost for stage in pmuplace.rollout("case14", [3, 5], **given).placements] == [
        1000000000000.31,
        1000000000000.45,
    ]
    assert money.written(1000000000000.3) == "1,000,000,000,000.30"


def test_a_cost_is_a_limit_that_admits_its_plan(tmp_path):
    (table := tmp_path / "s.csv").write_text("bus,cost\n" + "".join(f"{b},{1e5 / 3**b!r}\n" for b in range(1, 15)))
    first = pmuplace.observe("case14", model="dc", rules=Rules(sites=table))
    assert pmuplace.observe("case14", model="dc", rules=Rules(sites=table), cost_limit=first.cost).buses == first.buses


def test_a_limit_that_means_none_is_saved_and_opened(tmp_path):
    result = pmuplace.place("case14", 2, cost_limit=1e308, time_limit=1e308, model="dc", rules=Rules(default_cost=0.01))
    assert pmuplace.read_result(pmuplace.write_json(result, tmp_path / "r.json")).options == Options(time_limit=1e308)
