"""Whose errors count, and the tables that say so."""

from pathlib import Path

import numpy as np
import pytest

import pmuplace
from pmuplace import InputError, Rules
from pmuplace.ddf import Tuning


@pytest.fixture
def table(tmp_path):
    def written(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def angles(result):
    return dict(zip(result.network.numbers, result.after.angle_std_deg.by_bus, strict=True))


def test_a_voltage_narrows_what_is_watched():
    result = pmuplace.meet("case_ieee30", 0.05, watch_kv=100)
    high = [bus for bus, kv in zip(result.network.numbers, result.network.kv, strict=True) if kv >= 100]
    assert result.watched.worst == max(angles(result)[bus] for bus in high) <= 0.05 < result.after.angle_std_deg.worst
    assert result.assumptions.watched_count == len(high) - 1
    assert not result.watched.missed_buses


def test_own_targets_replace_the_common_one_and_a_weight_of_zero_ignores_both(table):
    rules = Rules(sites=table("bus,weight,angle_std,magnitude_std\n8,,0.015,\n12,,1,0.0006\n14,0,0.0001,\n"))
    result = pmuplace.meet("case14", 0.09, rules=rules)
    assert angles(result)[8] <= 0.015
    assert result.after.magnitude_std_pu.by_bus[11] <= 0.0006
    assert max(std for bus, std in angles(result).items() if bus not in (12, 14)) <= 0.09
    assert result.assumptions.own_target_count == 3
    assert 8 in result.watched_before.missed_buses and 14 not in result.watched_before.missed_buses


def test_place_keeps_the_tables_targets_and_evaluate_marks_them(table):
    rules = Rules(sites=table("bus,angle_std\n8,0.02\n"))
    plain = pmuplace.place("case14", 2)
    assert angles(plain)[8] > 0.02 >= angles(pmuplace.place("case14", 2, rules=rules))[8]
    scored = pmuplace.evaluate("case14", plain.buses, rules=rules)
    assert scored.watched.missed_buses == (8,)
    assert any("not enforced" in warning for warning in scored.warnings)


def test_a_pairs_own_target_is_enough(table):
    result = pmuplace.meet("case14", pairs=table("from_bus,to_bus,angle_std\n8,12,0.03\n1,14,\n"))
    first, second = result.watched.pairs
    assert result.watched_before.pairs[0].missed and not first.missed
    assert (first.from_bus, first.to_bus, first.target, second.target) == (8, 12, 0.03, None)
    assert first.angle_std_deg <= 0.03
    assert second.angle_std_deg == pytest.approx(angles(result)[14])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from_bus,to_bus\n3,99\n", "99"),
        ("from_bus,to_bus\n3,3\n", "one bus"),
        ("from_bus,to_bus\n3,4\n4,3\n", "listed already"),
        ("from_bus\n3\n", "to_bus"),
        ("from_bus,to_bus\n3,\n", "to_bus"),
        ("from_bus,to_bus,weight\n3,4,-1\n", "weight"),
        ("from_bus,to_bus,angle_std\n3,4,0\n", "angle_std"),
        ("from_bus,to_bus,angle_std\n3,4,soon\n", "angle_std"),
    ],
)
def test_a_bad_table_of_pairs_names_the_cause(table, text, cause):
    with pytest.raises(InputError, match=cause):
        pmuplace.meet("case14", 0.1, pairs=table(text))


def test_an_unreachable_target_names_the_buses_and_their_best():
    everywhere = angles(pmuplace.place("case14", 14))
    worst, second = sorted(everywhere, key=everywhere.get)[:-3:-1]
    with pytest.raises(InputError, match=rf"even with a PMU at every bus.*: bus {worst} \(") as refusal:
        pmuplace.meet("case14", np.mean([everywhere[worst], everywhere[second]]))
    best = float(str(refusal.value).split("(")[1].split("°")[0])
    assert everywhere[worst] <= best <= 1.01 * everywhere[worst]
    assert f"bus {second} " not in str(refusal.value)
    assert pmuplace.meet("case14", best).status == "optimal"


def test_a_target_that_scada_meets_needs_no_pmu():
    result = pmuplace.meet("case14", 5)
    assert (result.buses, result.count, result.lower_bound, result.status) == ((), 0, 0, "optimal")


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: pmuplace.meet("case14"), "Give a target"),
        (lambda: pmuplace.meet("case14", -1), "target for angles"),
        (lambda: pmuplace.meet("case14", magnitude_std=0.001, model="dc"), "no magnitudes"),
        (lambda: pmuplace.meet("case14", 0.05, survive="bus"), "outage"),
        (lambda: pmuplace.meet("case14", 0.05, watch_kv=100), "no voltage"),
        (lambda: pmuplace.meet("case_ieee30", 0.05, watch_kv=900), "No angle"),
        (lambda: pmuplace.meet("case14", 0.05, rules=Rules(area_max={"1": 2})), "targets"),
        (lambda: pmuplace.place("case_ieee30", 2, aim="mean", watch_kv=900), "No angle"),
        (lambda: pmuplace.compare("case_ieee30", [2], watch_kv=900), "No angle"),
        (lambda: pmuplace.place("case14", 2, aim="best"), "aim"),
        (lambda: pmuplace.place("case14", 2, aim="worst", checkpoint="saved"), "checkpoint"),
        (lambda: pmuplace.place("case14", 2, aim="worst", tuning=Tuning(bound="ddf")), "bound"),
        (lambda: pmuplace.compare("case14", [2], aim="mean", method="outer"), "not outer"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()


def test_a_checkpoint_is_tied_to_its_targets(tmp_path):
    saved = tmp_path / "search.ckpt"
    first = pmuplace.place("case14", 4, angle_std=0.05, checkpoint=saved)
    assert pmuplace.place("case14", 4, angle_std=0.05, checkpoint=saved).buses == first.buses
    for other in (0.08, None):
        with pytest.raises(InputError, match="checkpoint"):
            pmuplace.place("case14", 4, angle_std=other, checkpoint=saved)


def test_the_other_aims_stand_beside_the_plan_without_changing_it(monkeypatch):
    monkeypatch.setattr("pmuplace.planning.results.alternatives._LEAST_SECONDS", 600)
    result = pmuplace.place("case57", 9)
    information, worst, mean = result.alternatives
    assert (information.buses, information.proven, worst.proven, mean.proven) == (result.buses, True, False, False)
    assert worst.worst < information.worst / 2 and mean.mean < information.mean
    for row in result.alternatives:
        scored = pmuplace.evaluate("case57", row.buses, method="greedy")
        assert (row.gain, row.mean, row.worst) == pytest.approx(
            (scored.gain, scored.watched.mean, scored.watched.worst)
        )
    monkeypatch.setattr("pmuplace.planning.commands.place.answer.alternatives", lambda *_: {})
    assert pmuplace.place("case57", 9).buses == result.buses


@pytest.mark.slow
def test_aims_and_targets_rest_on_the_meter_list():
    given = {"scada": Path(__file__).parents[3] / "cases" / "ieee14_meters.csv"}
    one = {bus: pmuplace.place("case14", 1, rules=Rules(require=[bus]), **given) for bus in range(1, 15)}
    for aim in ("worst", "mean"):
        least = min(getattr(plan.after.angle_std_deg, aim) for plan in one.values())
        assert pmuplace.place("case14", 1, aim=aim, **given).aim.value == pytest.approx(least, rel=1.1e-3)
        assert pmuplace.place("case14", 1, aim=aim).aim.value < 0.99 * least
    three = pmuplace.place("case14", 3, aim="worst", **given).aim
    assert pmuplace.meet("case14", 1.001 * three.value, **given).count == 3
    assert pmuplace.meet("case14", 0.999 * three.lower_bound, **given).count > 3
