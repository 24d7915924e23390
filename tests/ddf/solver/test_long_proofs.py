"""Workers and checkpoints: the same optimum, and no selection ever dropped from the bound."""

import json
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
from instances import medium
from pools import FlakyPool

import pmuplace
from pmuplace import InputError, ddf
from pmuplace.ddf import Options, Tuning
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.runtime import workers
from pmuplace.ddf.solver import driver, series
from pmuplace.ddf.solver.checkpoint import Checkpoint
from pmuplace.ddf.tree import parallel

BOTH = pytest.mark.parametrize("blocks", [False, True], ids=["rows", "blocks"])
# A weak bound makes a deep tree of a problem that can be enumerated.
DEEP = Options(tuning=Tuning(bound="natural"))


def assert_covers(saved, instance):
    """Every selection is closed or lies in a part, under a bound that holds for it."""
    (tree,) = saved.trees
    taken = np.zeros((len(instance.values), instance.count), bool)
    np.put_along_axis(taken, np.array(list(instance.values)), True, axis=1)
    bounds = np.full(len(taken), tree.closed)
    for part in tree.parts:
        inside = taken[:, part.chosen].all(axis=1) & (taken[:, [*part.chosen, *part.free]].sum(axis=1) == tree.budget)
        bounds[inside] = np.maximum(bounds[inside], part.bound)
    assert (bounds >= np.array(list(instance.values.values())) - 1e-9).all()


def hard_matrix(folder):
    rows = np.random.default_rng(0).normal(size=(90, 120))
    np.save(folder / "hard.npy", rows @ rows.T)
    return folder / "hard.npy"


@BOTH
@pytest.mark.parametrize("seed", range(2))
def test_lost_tasks_change_nothing(blocks, seed, at_once, no_waiting, no_heuristics):
    (instance, budget), pool, bounds = medium(blocks, seed), FlakyPool(seed), []
    question = Instance(instance.kernel, range(budget, budget + 1))
    solution, _ = driver.answer(question, DEEP, pool, lambda now: bounds.append(now.upper_bound))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(instance.optimum(budget), abs=1e-3))
    assert min(bounds) >= instance.optimum(budget)
    assert pool.answered > 5


@pytest.mark.slow
def test_what_workers_close_within_a_wide_gap_stays_in_the_bound(at_once, no_waiting, no_heuristics):
    missed = 0
    for seed in range(3):
        (instance, budget), pool = medium(False, seed), FlakyPool(seed)
        question = Instance(instance.kernel, range(budget, budget + 1))
        solution, _ = driver.answer(question, replace(DEEP, gap=2), pool, None)
        assert solution.upper_bound >= instance.optimum(budget)
        missed += pool.answered > 0 and solution.value < instance.optimum(budget) - 1e-3
    assert missed


@BOTH
@pytest.mark.parametrize(
    "options", [DEEP, Options(tuning=Tuning(bound="block-scaled")), Options()], ids=["deep", "scaled", "default"]
)
@pytest.mark.parametrize("workers", [False, True])
@pytest.mark.slow
def test_a_proof_in_many_sittings(blocks, options, workers, tmp_path, at_once, no_waiting, no_heuristics):
    instance, budget = medium(blocks, 0)
    question, path = Instance(instance.kernel, range(budget, budget + 1)), str(tmp_path / "c.json")
    for sitting in range(1, 200):
        calls = iter(range(int(1.6**sitting)))

        def interrupt(_, calls=calls):
            if next(calls, None) is None:
                raise KeyboardInterrupt

        file = Checkpoint(path, [question], options.gap)
        pool = FlakyPool(sitting) if workers else None
        solution, _ = driver.answer(question, options, pool, interrupt, file.saved[0], lambda s, f=file: f.save(0, s))
        assert_covers(Checkpoint(path, [question], options.gap).saved[0], instance)
        assert solution.upper_bound >= instance.optimum(budget)
        if solution.status == "optimal":
            break
    assert sitting > 2
    assert solution.value == pytest.approx(instance.optimum(budget), abs=1e-3)
    again = ddf.solve(instance.kernel, budget, replace(options, checkpoint=path, time_limit=0))
    assert (again.status, again.nodes, again.selected) == ("optimal", solution.nodes, solution.selected)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"budget": 4}, "its budget differs"),
        ({"case": "case30"}, "its candidates differ"),
        ({"sigmas": pmuplace.Sigmas(scada_flow=0.0201)}, "its grid, meters, sigmas or matrix differ"),
        ({"rules": pmuplace.Rules(area_max={"*": 2, "1": 13}, observable=True)}, "its rules or cost limit differ"),
        ({"gap": 0.0001}, "cannot prove a smaller one"),
        ({"method": "greedy"}, "no tree to save"),
    ],
)
def test_a_checkpoint_refuses_a_different_problem(tmp_path, change, cause):
    given = {"case": "case14", "budget": 5, "model": "dc", "checkpoint": tmp_path / "c.json"}
    pmuplace.place(**given)
    before = (tmp_path / "c.json").read_bytes()
    with pytest.raises(InputError, match=cause):
        pmuplace.place(**given | change)
    assert (tmp_path / "c.json").read_bytes() == before


@pytest.mark.parametrize(("limit", "excluded"), [(150, [3]), (150.01, [])])
def test_a_checkpoint_under_a_cost_limit_knows_its_rules(tmp_path, limit, excluded):
    (table := tmp_path / "sites.csv").write_text("bus,cost\n10,1e12\n")
    given = {"case": "case14", "model": "dc", "checkpoint": tmp_path / "c.json"}
    pmuplace.place(cost_limit=150, rules=pmuplace.Rules(sites=table, default_cost=50), **given)
    with pytest.raises(InputError, match=r"the rules differ|its rules or cost limit differ"):
        pmuplace.place(cost_limit=limit, rules=pmuplace.Rules(sites=table, default_cost=50, exclude=excluded), **given)


def test_one_changed_entry_or_a_damaged_file_is_noticed(tmp_path):
    matrix, options = np.eye(6) + 0.1, Options(checkpoint=(path := tmp_path / "c.json"))
    ddf.solve(ddf.entropy_kernel(matrix), 3, options)
    assert ddf.solve(ddf.entropy_kernel(matrix * (1 + 1e-12)), 3, options).status == "optimal"
    text, other = path.read_text(), matrix.copy()
    other[1, 4] = other[4, 1] = 0.1001
    with pytest.raises(InputError, match="matrix differ"):
        ddf.solve(ddf.entropy_kernel(other), 3, options)
    damaged = {
        text[:-20]: "not a whole JSON file",
        text.replace('"nodes": ', '"nodes": 1'): "checksum",
        text.replace('"format_version": 1', '"format_version": 2'): "format version 2",
        "{}": "not a checkpoint",
    }
    for content, cause in damaged.items():
        path.write_text(content)
        with pytest.raises(InputError, match=cause):
            ddf.solve(ddf.entropy_kernel(matrix), 3, options)


def test_every_budget_of_a_comparison_is_saved(tmp_path):
    given = {"model": "dc", "checkpoint": tmp_path / "c.json", "rules": pmuplace.Rules(default_cost=1)}
    first = pmuplace.compare("case30", cost_limits=[3, 6.5], **given)
    again = pmuplace.compare("case30", cost_limits=[3, 6.5], time_limit=0, **given)
    assert [(plan.buses, plan.status) for plan in again.placements] == [(p.buses, "optimal") for p in first.placements]
    with pytest.raises(InputError, match="budgets differ"):
        pmuplace.compare("case30", cost_limits=[3], **given)


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.slow
def test_a_proof_survives_a_hard_kill_and_sigterm(tmp_path):
    path = tmp_path / "c.json"
    line = f"-m pmuplace matrix entropy {hard_matrix(tmp_path)} --budget 40 --bound aug-fact --workers 2"
    command = [sys.executable, *line.split(), "--time-limit", "600", "--checkpoint", path, "--json", "-"]

    def saved_tree():
        return json.loads(path.read_text())["searches"][0]["state"]["trees"][0] if path.exists() else {"nodes": 0}

    nodes = 0
    for ending in (signal.SIGKILL, signal.SIGTERM):
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and saved_tree()["nodes"] <= nodes + 2:
                time.sleep(0.05)
            workers = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(ending)
            out = process.communicate()[0]
        nodes = saved_tree()["nodes"]
        assert saved_tree()["parts"]
        assert not [w for w in psutil.wait_procs(workers, timeout=5)[1] if w.status() != psutil.STATUS_ZOMBIE]
    result = json.loads(out)
    assert (process.returncode, result["status"], result["nodes"]) == (0, "interrupted", nodes)


@pytest.mark.slow
def test_local_workers_share_a_tree_and_a_series(at_once):
    instance, budget = medium(True, 3)
    with workers.pool_for(Options(workers=2)) as pool:
        assert pool.start() == 2
        while not pool.size:
            time.sleep(0.05)
        calls, submit = [], pool.submit
        pool.submit = lambda *task: calls.append(task[0].__name__) or submit(*task)
        questions = [Instance(instance.kernel, range(size, size + 1)) for size in (2, 3, budget)]
        alone = driver.answer(questions[-1], DEEP, pool, None)[0]
        found = series._Series(questions, Options(), None, pool).solve()
    assert [solution.status for solution in (alone, *found)] == ["optimal"] * 4
    assert alone.value == pytest.approx(instance.optimum(budget), abs=1e-3) == found[-1].value
    assert set(calls) == {"explore", "_answer_alone"}


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(at_once, monkeypatch):
    distributed = pytest.importorskip("distributed")
    instance, budget = medium(True, 3)
    optimum, bounds, outcomes, absorb = instance.optimum(budget), [], [], parallel._absorb
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        victim = psutil.Process(next(iter(cluster.workers.values())).pid)

        def counted(tree, branch, outcome):
            outcomes.append(outcome)
            if len(outcomes) == 6:
                victim.kill()
            absorb(tree, branch, outcome)

        monkeypatch.setattr(parallel, "_absorb", counted)
        monkeypatch.setattr(parallel, "_SLICE_SECONDS", 0)
        options = replace(DEEP, scheduler=cluster.scheduler_address, time_limit=300)
        solution = ddf.solve(instance.kernel, budget, options, progress=lambda now: bounds.append(now.upper_bound))
        compared = pmuplace.compare("case14", [2, 3, 4], model="dc", scheduler=cluster.scheduler_address)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum, abs=1e-3))
    assert min(bounds) >= optimum
    assert len(outcomes) > 12
    assert compared.status == "optimal"


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        pmuplace.place("case14", 2, model="dc", scheduler="tcp://127.0.0.1:1")
