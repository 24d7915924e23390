"""Published and independently computed optima and bounds."""

import csv
import json
import shlex
from functools import cache

import pytest

import pmuplace
from pmuplace import ddf
from pmuplace.ddf.bounds import catalogue
from pmuplace.ddf.problem.region import Region
from pmuplace.ddf.problem.relaxation import Goal
from pmuplace.ddf.tree.node import Node
from pmuplace.planning.commands.matrix.answer import entropy_problem, fusion_problem

# Long enough that a slow machine cannot fail a test.
PATIENT = 1200


def table(shared, name):
    with (shared / "reference" / name).open() as file:
        return list(csv.DictReader(file))


@cache
def fusion(shared, case):
    folder = shared / "reference"
    return fusion_problem(folder / f"gain_matrix_{case}.csv", folder / f"PMU_variance_{case}.csv", None).kernel


@cache
def entropy(shared, order):
    return entropy_problem(shared / "reference" / f"data{order}.mat").kernel


def bound(kernel, name, budget):
    root = Node.root(kernel, Region(budget), list(range(budget)))
    return catalogue.relaxation_named(name, kernel)(kernel, root.region, root.point, None, Goal()).plane.top(budget)


@pytest.mark.parametrize("method", ["exact", "local"])
@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.slow
def test_grid_optima(shared, model, method):
    rows = [row for row in table(shared, "grid_optima.csv") if row["model"] == model]
    assert rows
    for row in rows[:: 1 if method == "exact" else 4]:
        result = pmuplace.place(row["case"], int(row["budget"]), model=model, method=method, time_limit=PATIENT)
        assert result.gain == pytest.approx(float(row["gain"]), abs=1e-3), row
        assert result.status == "optimal" or method == "local", row
        assert " ".join(map(str, result.buses)) == row["buses"] or not row["buses"], row


@pytest.mark.parametrize("method", ["exact", "local"])
@pytest.mark.mostly_slow
def test_fusion_optima(shared, method):
    rows = table(shared, "fusion_optima.csv")
    assert len(rows) == 19
    for row in rows:
        options = ddf.Options(method=method, time_limit=PATIENT)
        solution = ddf.solve(fusion(shared, row["case"]), int(row["budget"]), options)
        assert solution.value == pytest.approx(float(row["gain"]), abs=1e-3), row
        assert solution.status == "optimal" or method == "local", row


@pytest.mark.slow
def test_entropy_optima(shared):
    rows = table(shared, "entropy_optima.csv")
    assert rows
    for row in rows:
        solution = ddf.solve(entropy(shared, row["n"]), int(row["budget"]), ddf.Options(time_limit=PATIENT))
        assert (solution.status, solution.value) == ("optimal", pytest.approx(float(row["value"]), abs=1e-3)), row


@pytest.mark.slow
def test_the_singular_entropy_benchmark(shared):
    kernel, row = entropy_problem(shared / "reference" / "data2000.mat").kernel, table(shared, "entropy_2000.csv")[0]
    solution = ddf.solve(kernel, int(row["budget"]), ddf.Options(time_limit=PATIENT))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(float(row["published_heuristic"]), abs=1e-3))
    with pytest.raises(pmuplace.InputError, match="rank 949"):
        ddf.solve(kernel, 950)


@pytest.mark.slow
def test_published_fact_gaps(shared):
    for row in table(shared, "fusion_optima.csv"):
        gap = bound(fusion(shared, row["case"]), "fact", int(row["budget"])) - float(row["gain"])
        # The paper's are rounded to 0.01, and loosely converged from above.
        assert -0.03 < gap - float(row["published_fact_gap"]) < 0.006, row


@pytest.mark.parametrize(
    ("column", "name"), [("linx", "linx"), ("fact", "fact"), ("complement_fact", "fact-complement")]
)
@pytest.mark.slow
def test_published_entropy_bounds(shared, column, name):
    for row in table(shared, "entropy_bounds.csv"):
        found = bound(entropy(shared, row["n"]), name, int(row["budget"]))
        assert found == pytest.approx(float(row[column]), abs=1e-3), row


@pytest.mark.slow
def test_observability(shared):
    rows = table(shared, "observability.csv")
    assert rows
    for row in rows:
        for column in ("plain", "zero_injection", "survive_pmu", "survive_line"):
            device, survive = (
                pmuplace.Device(zero_injection=column == "zero_injection"),
                column.partition("survive_")[2],
            )
            result = pmuplace.observe(row["case"], survive=survive or None, device=device, time_limit=PATIENT)
            assert (len(result.buses), result.status) == (int(row[column]), "optimal"), (row, column)


@pytest.mark.slow
def test_accuracy_targets(shared):
    rows = table(shared, "accuracy_targets.csv")
    assert rows
    for row in rows:
        result = pmuplace.meet(row["case"], float(row["angle_std"]), model=row["model"], time_limit=PATIENT)
        assert (result.count, result.status) == (int(row["fewest"]), "optimal"), row
        assert result.after.angle_std_deg.worst <= float(row["angle_std"])


@pytest.mark.slow
def test_accuracy_optima(shared):
    rows = table(shared, "accuracy_optima.csv")
    assert rows
    for row in rows:
        worst = pmuplace.place(row["case"], int(row["budget"]), aim="worst", time_limit=PATIENT)
        assert (worst.status, worst.aim.value) == ("optimal", pytest.approx(float(row["least_worst"]), rel=1.1e-3)), row
        mean = pmuplace.place(row["case"], int(row["budget"]), aim="mean", gap=0.3, time_limit=PATIENT).aim
        assert mean.lower_bound <= float(row["best_known_mean"]) + 5e-6, row
        assert mean.value <= 1.005 * float(row["best_known_mean"]), row


def test_device_optima(shared):
    rows = table(shared, "device_optima.csv")
    assert rows
    for row in rows:
        given = {name: float(row[name]) for name in ("pmu_current_share", "scada_share") if row[name]}
        device = pmuplace.Device(pmu_tve=float(row["pmu_tve"]) if row["pmu_tve"] else None)
        settings = {"device": device, "sigmas": pmuplace.Sigmas(**given), "time_limit": PATIENT}
        result = pmuplace.place(row["case"], int(row["budget"]), **settings)
        assert (result.gain, result.status) == (pytest.approx(float(row["gain"]), abs=1e-3), "optimal"), row


@pytest.mark.parametrize("name", ["free_wiring.csv", "coverage.csv", "redundancy.csv"])
@pytest.mark.slow
def test_wiring_coverage_and_redundancy(shared, name):
    rows = [row for row in table(shared, name) if row["case"] != "case2746wp"]
    fields = {"fewest": "count", "most_observed": "observed_bus_count", "most_redundancy": "redundancy"}
    assert rows
    for row in rows:
        channels, budget = (int(row[column]) if column in row else None for column in ("channels", "budget"))
        device, redundant = pmuplace.Device(channels=channels, wiring="best"), "most_redundancy" in row
        result = pmuplace.observe(
            row["case"], budget=budget, most_redundant=redundant, device=device, time_limit=PATIENT
        )
        assert result.status == "optimal"
        assert all(getattr(result, field) == int(row[column]) for column, field in fields.items() if column in row), row


@pytest.mark.parametrize("place", range(21))
@pytest.mark.slow
def test_answers_in_a_companys_terms(shared, run, place):
    rows = [row for row in table(shared, "study_answers.csv") if row["topic"] == "terms"]
    assert len(rows) == 21
    row = rows[place]
    words = [str(shared / word) if word.startswith("reference/") else word for word in shlex.split(row["command"])]
    limit = 0.1 if words[0] == "evaluate" else PATIENT
    found = result = json.loads(run(f"{shlex.join(words)} --time-limit {limit} --json -")[1])
    for name in row["field"].split("."):
        found = found[name]
    assert found == pytest.approx(float(row["value"]), abs=0.6 * 10.0 ** -len(row["value"].partition(".")[2]))
    assert result["status"] == "optimal" or words[0] == "evaluate"


@pytest.mark.slow
def test_answers_without_the_outages_that_split_the_grid(shared, run):
    rows = [row for row in table(shared, "study_answers.csv") if "--skip-islanding" in row["command"]]
    assert rows
    for row in rows:
        found = json.loads(run(f"{row['command']} --time-limit {PATIENT} --json -")[1])
        for name in row["field"].split("."):
            found = found[name]
        assert found == pytest.approx(float(row["value"]), abs=6e-6)
