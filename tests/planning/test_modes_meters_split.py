"""`meters`, `modes` and `split` against finite differences and enumeration, and the `matrix` commands."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from enumerated import Enumerated, random_case, subsets
from oracle import SIGMAS, readings
from samples import MATRIX, station_net, write_case
from tall import SEEDS, Exact

import pmuplace
from pmuplace import Rules, Sigmas
from pmuplace.grid.loading import load_grid
from pmuplace.planning.model.loading import load_study

MODELS = pytest.mark.parametrize("model", ["ac", "dc"])


@pytest.mark.parametrize(("budget", "most"), [(4, 1), (6, 1), (6, 3)])
def test_meters_are_the_best_of_all_sets(tmp_path, budget, most):
    grid = load_grid(case := write_case(tmp_path))
    rows = np.array([readings(grid, "dc", state, False, None, ())[0][::2] for state in np.eye(4)]).T
    rows = rows - readings(grid, "dc", np.zeros(4), False, None, ())[0][::2, None]
    sets = np.array(list(itertools.combinations_with_replacement(range(len(rows)), budget)))
    sets = sets[(sets[:, most:] != sets[:, :-most]).all(axis=1)]
    best = np.linalg.slogdet(rows[sets].transpose(0, 2, 1) @ rows[sets])[1].max()
    plan = pmuplace.meters(case, budget, max_per_point=most, sigmas=SIGMAS)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(best, abs=1e-3))
    assert plan.upper_bound >= best
    assert sum(point.count for point in plan.meters) == budget
    assert max(point.count for point in plan.meters) <= most
    assert plan.candidate_count == len(rows) == 5 + 2 * 6


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(("budget", "most"), [(6, 1), (17, 1), (14, 3)])
@pytest.mark.parametrize("kind", ["parallel circuits", "joined buses"])
@pytest.mark.mostly_slow
def test_scada_reads_the_designed_meters(tmp_path, kind, budget, most, suffix):
    case = write_case(tmp_path)
    if kind == "joined buses":
        pp.create_load(case := station_net(), 11, 2)
    plan = pmuplace.meters(case, budget, max_per_point=most, sigmas=Sigmas(scada_flow=0.01), method="local")
    pmuplace.write_report(plan, path := tmp_path / f"meters{suffix}")
    study = load_study(case, "dc", scada=path)
    rows = study.case.measurements.rows(study.case.measurements.scada).toarray()
    assert np.linalg.slogdet(rows.T @ rows)[1] == pytest.approx(plan.value, abs=1e-6)
    before = pmuplace.place(case, 1, model="dc", scada=path)
    assert before.before.angle_std_deg.by_bus == pytest.approx(plan.after.angle_std_deg.by_bus)
    assert before.assumptions.weak_prior is None


def mode_gains(known, buses, top, existing=()):
    angles = [number for number in known.numbers if number != known.numbers[known.grid.references[0]]]
    places = [angles.index(bus) for bus in buses if bus in angles]
    covariance = np.linalg.inv(known.information(existing))[np.ix_(places, places)]
    return np.log1p(np.linalg.eigvalsh(covariance)[::-1][:top] / np.radians(SIGMAS.pmu_angle) ** 2)


@MODELS
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("budget", "top"), [(3, 1), (4, 3), (3, 3)])
def test_modes_are_the_best_of_all_placements(tmp_path, model, seed, budget, top):
    known = Enumerated(case := random_case(tmp_path, seed), model)
    numbers, area = known.numbers, set(known.numbers[1::2])
    ruled = Rules(existing=[numbers[1]], require=[numbers[2]], exclude=[numbers[3]], area_max={"2": 1})
    for rules, existing in ((Rules(), []), (ruled, [numbers[1]])):
        allowed = [
            buses
            for buses in itertools.combinations(numbers[1:], budget)
            if not existing
            or (numbers[2] in buses and not {numbers[1], numbers[3]} & {*buses} and len(area & {*buses}) < 2)
        ]
        values = {tuple(sorted(buses)): mode_gains(known, buses, top, existing).sum() for buses in allowed}
        result = pmuplace.modes(case, budget, top=top, model=model, sigmas=SIGMAS, rules=rules)
        assert (result.status, result.gain) == ("optimal", pytest.approx(values[result.buses], abs=1e-5))
        assert result.upper_bound + 1e-5 >= max(values.values()) >= result.gain - 1e-5
        assert result.mode_gains == pytest.approx(mode_gains(known, result.buses, top, existing), abs=1e-5)
        assert result.whole_gain == pytest.approx(known.gain(result.buses, existing), abs=1e-4)


def test_modes_with_no_choice_left_or_a_required_reference(tmp_path):
    known = Enumerated(case := random_case(tmp_path, 0))
    for required in (known.numbers[1:4], known.numbers[:3], known.numbers[:1]):
        result = pmuplace.modes(case, 3, top=2, sigmas=SIGMAS, rules=Rules(require=required))
        allowed = (buses for buses in itertools.combinations(known.numbers, 3) if {*required} <= {*buses})
        assert result.gain == pytest.approx(max(mode_gains(known, buses, 2).sum() for buses in allowed), abs=1e-3)
        assert result.status == "optimal"


@MODELS
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("alone", [False, True])
def test_a_split_is_the_best_of_all(tmp_path, model, seed, alone, request):
    if alone:
        request.getfixturevalue("tree_alone")
    known = Enumerated(case := random_case(tmp_path, seed), model)
    for at, safe in ((known.numbers[1:], []), (known.numbers[2:7], known.numbers[7:]), (known.numbers[1:3], [])):
        best = max(known.gain(group, safe) + known.gain({*at} - group, safe) for group in subsets(at))
        result = pmuplace.split(case, at, model=model, sigmas=SIGMAS, rules=Rules(existing=[at[0], *safe]))
        first, second = result.groups
        assert first.buses and second.buses
        assert sorted(first.buses + second.buses) == sorted(at) == list(result.buses)
        assert [first.gain, second.gain, result.whole_gain] == pytest.approx(
            [known.gain(buses, safe) for buses in (first.buses, second.buses, at)], abs=1e-4
        )
        assert (result.status, result.gain) == ("optimal", pytest.approx(best, abs=1e-3))
        assert result.upper_bound + 1e-4 >= best >= result.random_gain - 1e-4


@MODELS
def test_a_split_without_scada_agrees_with_evaluate(model):
    at, given = [2, 4, 6, 7, 9, 10, 13], {"model": model, "scada": "none"}
    study = load_study("case14", **given)
    gains = {group: study.gain(study.new_pmus(sorted(group), "")).value if group else 0 for group in subsets(at)}
    best = max(gain + gains[frozenset(at) - group] for group, gain in gains.items())
    result = pmuplace.split("case14", at, **given)
    assert (result.status, result.gain) == ("optimal", pytest.approx(best, abs=1e-3))
    assert result.upper_bound >= best - 1e-6


def test_the_matrix_commands(run):
    rows = np.random.default_rng(0).normal(size=(7, 3))
    np.savetxt("a.csv", rows, delimiter=",", header="x,y,z", comments="")
    Path("u.csv").write_text("upper\n2\n0\n3\n1\n1\n2\n1\n")
    exact = Exact(rows)

    def result(line):
        status, out, _ = run(f"matrix {line} --json -")
        assert status == 0
        return json.loads(out)

    design = result("design a.csv --budget 6 --upper u.csv")
    designs = [x for x in itertools.product(*(range(n + 1) for n in (2, 0, 3, 1, 1, 2, 1))) if sum(x) == 6]
    assert tuple(design["counts"]) == max(designs, key=exact.log_det)
    assert design["value"] == pytest.approx(exact.log_det(design["counts"]))
    assert result("design a.csv --budget 7 --lower 1")["counts"] == [1] * 7

    halves = np.array(list(itertools.product((0, 1), repeat=7)))
    best = max(exact.log_det(half) + exact.log_det(1 - half) for half in halves)
    assert result("partition a.csv")["value"] == pytest.approx(best, abs=1e-3)

    pairs = [np.linalg.eigvalsh(MATRIX[np.ix_(s, s)])[-1] for s in itertools.combinations(range(4), 2)]
    assert result("entropy m.csv --budget 2 --top 1")["value"] == pytest.approx(np.log(max(pairs)))
    assert result("entropy m.csv --budget 2 --top 2")["value"] == result("entropy m.csv --budget 2")["value"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("meters sample.m --budget 3", "below the dimension: sample"),
        ("meters sample.m --budget 18", "above what 17 points can take"),
        ("meters sample.m --budget 5 --max-per-point 0", "most per point"),
        ("meters sample.m --budget 5 --model ac", "dc"),
        ("modes sample.m --budget 2 --top 3", "at most 2 modes"),
        ("modes sample.m --budget 5 --top 1", "above the 4 buses"),
        ("modes sample.m --budget 2 --top 2 --require 40", "only 1 of the angles"),
        ("split sample.m --at 7", "at least two PMUs"),
        ("split sample.m --at 7,99", "99"),
        ("matrix design m.csv --budget 3", "m.csv: The budget of 3 is below the dimension"),
        ("matrix partition m.csv", "Each group needs 4 rows"),
        ("matrix entropy m.csv --budget 2 --top 3", "at most 2 modes"),
        ("place sample.m --budget 2 --bound hull", "hull"),
    ],
)
def test_bad_input_gets_one_plain_message(run, line, cause):
    status, out, error = run(line)
    assert (status, out) == (2, "")
    assert cause in error
    assert "Traceback" not in error
