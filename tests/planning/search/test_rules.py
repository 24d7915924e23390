"""Each site rule, and mixes of them, against enumeration."""

import os

import numpy as np
import pytest
from enumerated import Enumerated, Prices, random_case, subsets
from oracle import SIGMAS
from samples import CASE, station_net, write_case

import pmuplace
from pmuplace import Device, InputError, Rules
from pmuplace.grid.loading import load_grid

SEEDS = range(int(os.environ.get("PMUPLACE_TEST_SEEDS", 1)))
RULES = ("existing", "require", "exclude", "cost", "area_min", "area_max", "min_kv", "observable", "zero_injection")


def check(folder, seed, used, model, budget):
    """Returns whether any placement was allowed."""
    rng, case = np.random.default_rng(seed), random_case(folder, seed)
    passive = np.flatnonzero(load_grid(case, power_flow=False).passive) if "zero_injection" in used else ()
    truth = Enumerated(case, model, exact=passive)
    shuffled = rng.permutation(truth.numbers[1:]).tolist()
    existing, required, excluded = (
        set(part) if rule in used else set()
        for rule, part in (("existing", shuffled[:1]), ("require", shuffled[1:2]), ("exclude", shuffled[2:4]))
    )
    prices, limit = Prices(folder, truth.numbers, rng), int(rng.integers(150, 350)) if "cost" in used else None
    kv, area = (dict(zip(truth.numbers, column, strict=True)) for column in (truth.grid.kv, truth.grid.areas))

    def allowed(buses):
        in_area = [area[bus] for bus in buses]
        return (
            required <= buses
            and not buses & (existing | excluded | ({truth.numbers[0]} if model == "dc" else set()))
            and (len(buses) == budget if limit is None else prices.total(buses, existing) <= limit)
            and (budget is None or len(buses) <= budget)
            and ("area_min" not in used or in_area.count("2") >= 2)
            and ("area_max" not in used or (in_area.count("1") <= 1 and in_area.count("2") <= 3))
            and ("min_kv" not in used or all(kv[bus] >= 200 for bus in buses))
            and ("observable" not in used or truth.survives(buses | existing, "zero_injection" in used, None))
        )

    rules = Rules(
        existing=existing,
        require=required,
        exclude=excluded,
        sites=prices.path if "cost" in used else None,
        area_min={"2": 2} if "area_min" in used else {},
        area_max={"1": 1, "*": 3} if "area_max" in used else {},
        min_kv=200 if "min_kv" in used else None,
        observable="observable" in used,
    )
    settings = {
        "model": model,
        "sigmas": SIGMAS,
        "rules": rules,
        "device": Device(zero_injection="zero_injection" in used),
    }
    gains = {buses: truth.gain(buses, existing) for buses in subsets(truth.numbers) if allowed(buses)}
    if not gains:
        with pytest.raises(InputError, match=r"cannot (all )?hold"):
            pmuplace.place(case, budget, cost_limit=limit, **settings)
        return False
    result = pmuplace.place(case, budget, cost_limit=limit, **settings)
    assert result.status == "optimal"
    assert result.gain == pytest.approx(gains[frozenset(result.buses)], abs=1e-5)
    assert result.upper_bound >= max(gains.values()) - 1e-5
    assert result.cost == (prices.total(result.buses, existing) if "cost" in used else None)
    assert result.observed_bus_count == len(truth.observed({*result.buses, *existing}, "zero_injection" in used))
    return True


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.mostly_slow
def test_each_rule(tmp_path, rule, model, seed):
    assert any([check(tmp_path, seed, {rule}, model, budget) for budget in (2, 4)])  # noqa: C419 (all must run)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.mostly_slow
def test_mixes_of_rules(tmp_path, model, seed):
    rng, outcomes = np.random.default_rng(seed), []
    for trial in range(10):
        used = {rule for rule in RULES if rng.random() < 0.45}
        budget = None if "cost" in used and trial % 2 else int(rng.integers(2, 6))
        outcomes.append(check(tmp_path, 100 * seed + trial, used, model, budget))
    assert sum(outcomes) >= 2


@pytest.mark.parametrize(
    ("budget", "limit", "rules", "named", "innocent"),
    [
        (1, None, {"require": [7, 12], "exclude": [13]}, ["budget of 1", "required buses (7, 12)"], "excluded"),
        (4, None, {"exclude": [7, 12], "require": [13]}, ["budget of 4", "excluded buses (7, 12)"], "required"),
        (2, None, {"require": [12], "min_kv": 200}, ["required buses (12)", "200 kV"], "budget"),
        (2, None, {"area_min": {1: 3}, "exclude": [7]}, ["budget of 2", "at least 3 in area 1"], "excluded"),
        (3, 15, {"default_cost": 10, "require": [7, 13]}, ["cost limit of 15", "required"], "budget"),
        (3, None, {"observable": True, "exclude": [12, 13]}, ["every bus is observed", "excluded"], "budget"),
        (0, None, {"observable": True}, ["every bus is observed", "budget of 0"], "excluded"),
    ],
)
def test_a_conflict_names_its_rules_and_no_others(tmp_path, budget, limit, rules, named, innocent):
    with pytest.raises(InputError) as refusal:
        pmuplace.place(write_case(tmp_path), budget, cost_limit=limit, rules=Rules(**rules))
    assert all(phrase in str(refusal.value) for phrase in named)
    assert innocent not in str(refusal.value)


def test_rules_that_leave_no_choice(tmp_path):
    case = write_case(tmp_path)
    result = pmuplace.place(case, 2, sigmas=SIGMAS, rules=Rules(require=[7, 13], existing=[12]))
    assert (result.buses, result.status) == ((7, 13), "optimal")
    assert result.gain == pytest.approx(Enumerated(case).gain([7, 13], [12]))
    assert pmuplace.place(case, cost_limit=9, rules=Rules(default_cost=10)).buses == ()
    assert len(pmuplace.place(case, cost_limit=1e9, rules=Rules(default_cost=10)).buses) == 5


def test_a_switched_bus_stands_for_its_group():
    assert pmuplace.place(station_net(), 1, rules=Rules(require=[12])).buses == (11,)


@pytest.mark.parametrize("channels", [0, 1, 2])
@pytest.mark.mostly_slow
def test_channels_are_wired_by_the_stated_rule(channels):
    grid = Enumerated("case14").grid
    wired = {}
    for bus in range(14):
        touching = np.flatnonzero((grid.branches.ends == bus).any(axis=1))
        ranked = sorted(touching, key=lambda branch: -abs(grid.branches.admittance[branch, 0, 1]))
        wired[bus] = [int(grid.branches.ends[branch].sum() - bus) for branch in ranked[:channels]]
    truth = Enumerated("case14", wired=wired)
    result = pmuplace.place("case14", 3, sigmas=SIGMAS, device=Device(channels=channels))
    assert result.gain == pytest.approx(max(truth.gain(s) for s in subsets(truth.numbers) if len(s) == 3), abs=1e-3)
    assert [site.wired_to for site in result.sites] == [
        tuple(sorted(far + 1 for far in wired[bus - 1])) for bus in result.buses
    ]
    assert result.observed_bus_count == len(truth.observed(result.buses, wired=wired))


def test_a_second_circuit_is_wired_last_and_a_table_overrides_the_limit(tmp_path):
    (table := tmp_path / "sites.csv").write_text("bus,channels\n40,2\n")
    result = pmuplace.place(write_case(tmp_path), 5, device=Device(channels=1), rules=Rules(sites=table))
    assert {site.bus: site.wired_to for site in result.sites} == {
        7: (40,),
        12: (40,),
        13: (12,),
        40: (7, 12),
        901: (7,),
    }


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_free_reference_agrees_with_enumeration(tmp_path, model):
    case = random_case(tmp_path, 0)
    truth = Enumerated(case, model, free=True)
    truth.scada[np.arange(9), np.arange(9)] += 1 / (9 * np.radians(10) ** 2)
    result = pmuplace.place(case, 3, model=model, sigmas=SIGMAS, device=Device(reference="free"))
    assert (result.candidate_count, result.status) == (9, "optimal")
    assert result.gain == pytest.approx(max(truth.gain(s) for s in subsets(truth.numbers) if len(s) == 3), abs=1e-3)
    relative = np.eye(len(truth.scada))[:9] - np.eye(len(truth.scada))[0]
    variances = np.diag(relative @ np.linalg.solve(truth.information(result.buses), relative.T))
    assert result.after.angle_std_deg.by_bus == pytest.approx(np.degrees(np.sqrt(variances)), rel=1e-4)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_free_reference_does_not_depend_on_the_slack(tmp_path, model):
    # Both buses are slacks, so the operating point stays; the one listed first is the reference.
    lines = CASE[: CASE.index("mpc.bus_name")].replace("\t7\t2\t20", "\t7\t3\t20").splitlines(keepends=True)
    cases = [write_case(tmp_path, "".join(lines), name="a.m")]
    lines[4], lines[5] = lines[5], lines[4]
    cases.append(write_case(tmp_path, "".join(lines), name="b.m"))
    first, second = (pmuplace.place(case, 2, model=model, device=Device(reference="free")) for case in cases)
    assert (first.assumptions.reference_buses, second.assumptions.reference_buses) == ((40,), (7,))
    assert (first.buses, first.gain) == (second.buses, pytest.approx(second.gain, abs=1e-6))
    assert pmuplace.place(cases[0], 2, model=model).gain != pytest.approx(pmuplace.place(cases[1], 2, model=model).gain)


def test_passive_buses_of_a_net():
    grid = load_grid(station_net())
    assert grid.numbers[grid.passive].tolist() == [20]
