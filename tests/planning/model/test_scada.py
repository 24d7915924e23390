"""The meters that are really there."""

import csv
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from pandapower.estimation.state_estimation import StateEstimation
from samples import station_net, write_case
from scipy.linalg import null_space
from written import as_raw, random_grid

import pmuplace
from pmuplace.grid.loading import load_grid
from pmuplace.planning.model.loading import load_study


def study_with(tmp_path, rows, case=None, header="type,bus,to_bus,circuit,sigma", **settings):
    (tmp_path / "meters.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return load_study(write_case(tmp_path) if case is None else case, scada=tmp_path / "meters.csv", **settings)


def scada_rows(study):
    return study.case.measurements.rows(study.case.measurements.scada).toarray()


@cache
def case57():
    return load_grid("case57")


def metered_net():
    """Meters of every kind that pandapower's estimator takes, at their true values."""
    net, rng = pandapower.networks.case14(), np.random.default_rng(0)
    net.shunt.drop(net.shunt.index, inplace=True)
    pp.runpp(net, numba=False)

    def add(kind, table, index, value, scale, side=None):
        pp.create_measurement(net, kind, table, value, scale * rng.uniform(0.5, 2), index, side)

    for bus, row in net.res_bus.iterrows():
        for kind, column, scale in (
            ("v", "vm_pu", 0.01),
            ("p", "p_mw", 2),
            ("q", "q_mvar", 2),
            ("va", "va_degree", 0.1),
        ):
            if kind == "v" or rng.random() < 0.7:
                add(kind, "bus", bus, row[column], scale)
    for table, sides in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
        for index, row in net[f"res_{table}"].iterrows():
            side = rng.choice(sides)
            for kind, unit in (("p", "mw"), ("q", "mvar"), ("i", "ka")):
                add(kind, table, index, value := row[f"{kind}_{side}_{unit}"], 1 if kind != "i" else 0.02 * value, side)
    return net


@pytest.mark.slow
def test_a_nets_own_meters_give_the_estimators_gain_matrix(tmp_path):
    net = metered_net()
    study = load_study(net)
    estimator = StateEstimation(net, tolerance=1e-10)
    assert estimator.estimate(calculate_voltage_angles=True)["success"]
    ours = scada_rows(study).T @ scada_rows(study)
    assert ours == pytest.approx(
        estimator.solver.Gm.toarray() if hasattr(estimator.solver.Gm, "toarray") else estimator.solver.Gm,
        rel=1e-5,
        abs=1e-3,
    )
    assert (study.case.basis.scada, study.case.basis.scada_meter_count) == ("net", len(net.measurement))
    net.measurement.to_csv(tmp_path / "exported.csv")
    assert scada_rows(load_study(net, scada=tmp_path / "exported.csv")) == pytest.approx(scada_rows(study))
    assert load_study(net, scada="full").case.basis.scada == "full"


def test_polar_currents_follow_the_state(tmp_path):
    study = study_with(tmp_path, ["i,40,7,2,0.01", "ia,901,12,,0.1"], device=pmuplace.Device(reference="free"))
    readings, rng = study.case.measurements.readings, np.random.default_rng(0)
    step = 1e-7 * rng.normal(size=(readings.jacobian.shape[1], 1))
    change = (readings.values(step) - readings.values(-step)) / 2
    assert change == pytest.approx(readings.jacobian @ step, rel=1e-5, abs=1e-13)
    weights = rng.normal(size=change.shape)
    assert readings.slopes(0 * step, weights) == pytest.approx(readings.jacobian.T @ weights)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("case", ["sample.m", "g.raw", "net.json", "case33bw"])
@pytest.mark.mostly_slow
def test_templates_say_what_is_assumed_without_them(run, case, suffix):
    Path("g.raw").write_text(as_raw(random_grid(0, stars=1), 33), encoding="utf-8")
    pp.to_json(station_net(), "net.json")
    line = f"inspect {case} --meter-template meters{suffix} --site-template sites{suffix}"
    status, out, _ = run(f"{line} --json -")
    assert status == 0
    plain = pmuplace.place(case, 2)
    edited = pmuplace.place(case, 2, scada=f"meters{suffix}", rules=pmuplace.Rules(sites=f"sites{suffix}"))
    assert (edited.buses, edited.gain, edited.warnings) == (plain.buses, pytest.approx(plain.gain), plain.warnings)
    assert (
        edited.assumptions.scada_meter_count
        == plain.assumptions.scada_meter_count
        == json.loads(out)["scada_meter_count"]
    )
    assert "may hold your edits" in run(line)[2]


@pytest.mark.parametrize(
    ("preset", "kept"),
    [("injections", lambda row: not row["to_bus"]), ("flows", lambda row: row["to_bus"] or row["type"] == "v")],
)
@pytest.mark.parametrize("model", ["ac", "dc"])
def test_presets(run, preset, kept, model):
    run("inspect sample.m --meter-template all.csv")
    with Path("all.csv").open(encoding="utf-8-sig") as file:
        rows = [",".join(list(row.values())[:5]) for row in csv.DictReader(file) if kept(row)]
    listed, named = (
        scada_rows(study)
        for study in (study_with(Path(), rows, model=model), load_study("sample.m", model, scada=preset))
    )
    assert listed.T @ listed == pytest.approx(named.T @ named)


@pytest.mark.parametrize("seed", range(12))
def test_unobservable_buses_are_those_of_the_null_space(run, seed):
    rng, model = np.random.default_rng(seed), ["ac", "dc"][seed % 2]
    run("inspect case30 --meter-template all.csv")
    rows = [",".join(line.split(",")[:5]) for line in Path("all.csv").read_text().splitlines()[1:]]
    picked = [row for row in rows if rng.random() < (0.15, 0.3, 0.5)[seed % 3] and (model == "dc" or row[0] != "q")]
    study = study_with(Path(), picked, "case30", model=model)
    hidden = null_space(scada_rows(study), rcond=1e-9)
    weak = np.linalg.svd(scada_rows(study))[1]
    prior, readings = study.case.basis.weak_prior, study.case.measurements.readings
    blind = set(study.numbers(np.abs(readings.angles @ hidden).max(axis=1, initial=0) > 1e-3))
    # What is known far worse than the prior counts as unobservable too.
    found = set(prior.angle_buses if prior else ())
    assert found == blind if model == "dc" and weak[weak > 1e-6].min() > 6 else found >= blind
    assert bool(prior) == any("unobservable" in warning for warning in study.warnings)
    assert np.isfinite(study.gain(np.array([3, 7])).value)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_with_no_scada_the_best_placement_is_still_proven(model):
    result = pmuplace.place("case14", 2, model=model, scada="none")
    study = load_study("case14", model, scada="none")
    best = max(study.gain(np.array([a, b])).value for a in range(14) for b in range(a))
    assert (result.status, result.gain) == ("optimal", pytest.approx(best, abs=1e-3))
    assert result.before.angle_std_deg.by_bus == pytest.approx([0] + [10] * 13)
    assert result.assumptions.weak_prior.angle_buses == tuple(range(2, 15))


def test_the_unobservable_part_is_named_in_every_output(run):
    Path("m.csv").write_text("type,bus,to_bus,circuit\np,40,7,1\np,7,901,\np,12,13,\n")
    status, out, error = run("place sample.m --budget 1 --model dc --scada m.csv --json - --report r.html")
    result = json.loads(out)
    assert (status, result["assumptions"]["weak_prior"]["buses"]) == (0, [12, 13])
    assert result["buses"] in ([12], [13])
    assert "unobservable: 12, 13" in error
    assert "10° on the angle of these buses: 12, 13" in Path("r.html").read_text(encoding="utf-8")
    assert "Unobservable buses" in run("inspect sample.m --scada m.csv")[1]
    assert (
        pmuplace.place(
            "sample.m", 1, model="dc", scada="m.csv", rules=pmuplace.Rules(existing=[13])
        ).assumptions.weak_prior
        is None
    )


def test_rows_that_mean_the_same(tmp_path):
    def information(rows, **given):
        found = scada_rows(study_with(tmp_path, rows, **given))
        return pytest.approx(found.T @ found)

    clean = scada_rows(study_with(tmp_path, ["p,40,7,1,2", "p,40,7,2,2", "v,13,,,0.01", "q,12,,,1"]))
    clean = clean.T @ clean
    assert (
        information(["P,north,ŁÓDŹ  220,,", "p,40.0,7,,", " V ,End,,,", f"q,12,,,{2**0.5}", f"q,12,,,{2**0.5}"])
        == clean
    )
    assert (
        information(
            ["p,40,7,01,2,", "p,40,7,2.0,2,", "v,13,,,,", "q,12,,,1.25,a", f"q,12,,,{5 / 3},b", "p,901,13,,1,"],
            header="Type,Bus,To bus,CKT,Sigma (MW),name",
        )
        == clean
    )


def test_meters_that_cannot_count_are_reported(tmp_path):
    net = station_net()
    pp.create_load(net, 11, 1)
    rows = ["p,11,12,,1", "p,22,99,,1", "v,99,,,0.01", "q,11,,,1", "p,11,,,3", "p,12,,,4", "p,20,30,,1"]
    study = study_with(tmp_path, rows, net)
    for words in ("out of service, are left out: 2", "no substation, are left out: 1", "switches join are left out: 1"):
        assert any(words in warning for warning in study.warnings)
    assert sorted(study.case.measurements.scada.sigmas * net.sn_mva) == pytest.approx([1, 5])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("w,7,,,1", "the type 'w' is none of"),
        (",7,,,1", "the type is missing"),
        ("p,8,,,1", "'8' is not a bus"),
        ("p,7,13,,1", "there is no branch between buses 7 and 13"),
        ("p,7,40,,1", "2 circuits run between"),
        ("p,7,40,3,1", ".* no circuit '3'. Their circuits are: 1, 2"),
        ("p,7,,1,1", "a meter on a branch needs its to_bus"),
        ("i,7,,,1", ".* needs a to_bus"),
        ("v,7,901,,1", ".* takes no to_bus"),
        ("p,7,,,0", ".* must be a positive number"),
        ("p,7,,,2 MW", "sigma is '2 MW'"),
        ("v,40,,,0.02", "this meter is listed with another sigma in .*line 2"),
    ],
)
def test_a_bad_meter_names_its_row(tmp_path, row, cause):
    with pytest.raises(pmuplace.InputError, match=f"meters.csv, line 3: {cause}"):
        study_with(tmp_path, ["v,40,,,0.01", row])


def test_a_nets_meters_without_sigmas_take_the_defaults(tmp_path):
    net = station_net()
    for kind, bus, sigma in (("v", 10, np.nan), ("p", 21, np.nan), ("q", 21, 0.3)):
        pp.create_measurement(net, kind, "bus", 0, sigma, bus)
    default = 0.02 * 27 / net.sn_mva
    assert load_study(net).case.measurements.scada.sigmas == pytest.approx([0.01, default, 0.03])
    net.measurement = net.measurement.drop(columns="std_dev")
    assert load_study(net).case.measurements.scada.sigmas == pytest.approx([0.01, default, default])


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("sigmas", [[1e-7], [1e-12], [1e-4, 1e-10, 1e-7]])
@pytest.mark.parametrize("metered", [1, 3])
def test_tight_pseudo_meters_act_as_constraints(tmp_path, model, sigmas, metered):
    """Against ordinary meters on the tight ones' null space. With every third bus metered, some are unobservable."""
    grid = case57()
    ordinary = [f"{kind},{bus},,," for bus in grid.numbers[~grid.passive][::metered] for kind in "pqv"]
    # The flows out of bus 7 add up to its injection, so the tight rows are not independent.
    points = [f"{kind},{bus},," for bus in grid.numbers[grid.passive] for kind in "pq"] + [
        "p,7,6,",
        "p,7,8,",
        "p,7,29,",
    ]
    tight = [f"{point},{sigma}" for point, sigma in zip(points, np.resize(sigmas, len(points)), strict=True)]
    study = study_with(tmp_path, ordinary + tight, grid, model=model)
    plain = study_with(tmp_path, [f"{point},1" for point in points], grid, model=model)
    free, meters, pmus = null_space(scada_rows(plain), rcond=1e-10), study.case.measurements, np.array([3, 11, 30])

    def log_det(parts):
        taken = meters.all_meters(parts)
        rows = plain.case.measurements.rows(taken.subset(taken.sigmas > 1e-5)) @ free
        return np.linalg.slogdet(rows.T @ rows)[1]

    assert study.gain(pmus).value == pytest.approx(log_det(pmus) - log_det(pmus[:0]), abs=1e-5)
    assert (study.case.basis.weak_prior is None) == (metered == 1)


@pytest.mark.slow
def test_tight_pseudo_meters_outlast_the_loss_of_a_line(tmp_path, monkeypatch):
    # Among equally small plans, the most informative one must not depend on the clock.
    monkeypatch.setattr("pmuplace.planning.search.within_targets._INFORMING_SECONDS", 30)
    grid, plans = load_grid("case30"), []
    for sigma in (1e-2, 1e-7):
        tight = [f"{kind},{bus},{sigma}" for bus in grid.numbers[grid.passive] for kind in "pq"]
        others = [f"{kind},{bus}," for bus in grid.numbers[~grid.passive] for kind in "pq"]
        magnitudes = [f"v,{bus}," for bus in grid.numbers]
        (tmp_path / "meters.csv").write_text("\n".join(["type,bus,sigma", *tight, *others, *magnitudes]))
        plans.append(pmuplace.meet(grid, 0.3, survive="line", scada=tmp_path / "meters.csv", workers=1).buses)
    assert plans[0] == plans[1]
