"""`--verbose` says why a run was slow, and changes nothing else."""

import itertools
import json
import logging
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import LinAlgError

import pmuplace
from pmuplace import ddf
from pmuplace.ddf.options import Options, Tuning

STAMP = r"\[ *\d+\.\d\d s\] "


def log_in(error):
    return "\n".join(re.findall(rf"^{STAMP}(.*)", error, re.MULTILINE))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "place case57 --budget 6 --report p.csv",
            [
                r"Reading case57 \(matpower",
                "The power flow took",
                "case57 has 57 buses and 80 branches",
                "Building the model took",
                "Searching for 6 of 57 candidates",
                "The first plan took",
                r"The bound \S+ took .*: size 6, gap \d.* -> \d.*, fixed \d+ of 57",
                "The search ended: optimal",
                "The aims side by side took",
                "Writing p.csv took",
            ],
        ),
        ("place case30 --budget 3 --model dc --bound hadamard --workers 1", ["Branching", r"The tree: nodes \d+"]),
        ("place case14 --budget 2 --channels 1 --wiring best", ["likely wirings took", "bounding wirings took"]),
        ("place case14 --budget 2 --aim worst", ["No plan reaches a worst error of", "The search ended: optimal"]),
        ("place case14 --budget 2 --zero-injection --sigma-zero-injection 1e-8", ["square-root factor is used"]),
        ("meet case30 --angle-std 0.15", [r"HiGHS round \d+: nodes \d+, cuts so far [1-9]"]),
        ("observe case14", ["HiGHS round 1"]),
        ("compare case14 --budgets 1,2", ["Plan 1 of 2: optimal", "Plan 2 of 2: optimal"]),
        ("matrix entropy m.csv --budget 2", ["The search ended: optimal"]),
        ("inspect sample.m", ["Loading the grid took"]),
    ],
)
@pytest.mark.mostly_slow
def test_the_log_names_the_phases_in_order_and_ends_with_their_shares(run, line, expected):
    status, _, error = run(f"{line} --verbose")
    assert status == 0
    assert re.search(".*".join([*expected, "Seconds  Share  Phase"]), log_in(error), re.DOTALL), error
    *parts, whole = map(float, re.findall(r"^ *(\d+\.\d\d) +\d+%  \S", log_in(error), re.MULTILINE))
    assert sum(parts) == pytest.approx(whole, abs=0.005 * (len(parts) + 1))


def test_it_is_no_part_of_the_answer_or_the_study_and_ends_with_the_command(run, caplog):
    def answer(flag):
        _, out, error = run(f"place sample.m --budget 2 --json - --save-study s.toml {flag}")
        return {**json.loads(out), "seconds": 0}, Path("s.toml").read_bytes(), log_in(error)

    *loud, log = answer("--verbose")
    caplog.clear()
    assert (*loud, "") == answer("")
    assert log
    assert not caplog.records
    assert "The search ended" in log_in(run("run s.toml --verbose --json r.json")[2])
    assert "Writing r.csv took" in log_in(run("report r.json --report r.csv --verbose")[2])


def test_it_says_whether_the_cache_had_the_power_flow(run, cache_entries):
    assert "Not in the cache: voltages" in run("inspect sample.m --verbose")[2]
    assert "Found in the cache: voltages" in run("inspect sample.m --verbose")[2]


def test_a_program_switches_it_on_with_plain_logging(caplog):
    with caplog.at_level(logging.INFO, "pmuplace"):
        pmuplace.place("case14", 2, model="dc")
    assert {record.levelno for record in caplog.records} == {logging.INFO}
    assert caplog.messages.count("Seconds  Share  Phase") == 1
    assert caplog.messages[-1].endswith("100%  In all")


def test_a_bound_without_room_is_named(run, monkeypatch):
    monkeypatch.setattr("pmuplace.ddf.fusion.search.has_room_for", lambda *_, **__: False)
    assert "is passed over: memory is short" in run("place case30 --budget 4 --verbose")[2]


def test_a_failure_at_every_node_does_not_flood_it(caplog, monkeypatch, no_heuristics):
    def failing(*_):
        raise LinAlgError("no digits left")

    monkeypatch.setattr("pmuplace.ddf.bounds.classic.linx_bound", failing)
    rows = np.random.default_rng(0).normal(size=(14, 15))
    with caplog.at_level(logging.INFO, "pmuplace"):
        found = ddf.solve(ddf.entropy_kernel(rows @ rows.T), 7, Options(workers=1, tuning=Tuning(bound="linx")))
    assert found.nodes > 200
    assert "A bound failed" in caplog.text
    assert "Lines left out" in caplog.text
    assert len(caplog.records) < 60


def test_the_progress_line_gives_way_on_a_terminal(run, monkeypatch, at_once):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    error = run("place case57 --budget 6 --workers 1 --verbose")[2]
    assert re.search(r"\r +[\d.]+ s  best", error)
    for line in error.split("\n")[:-1]:
        screen = ""
        for written in line.split("\r"):
            screen = written + screen[len(written) :]
        assert re.match(STAMP, screen) and "best" not in screen and "nodes 0" not in screen, line


@pytest.mark.skipif(sys.platform == "win32", reason="no file has such a name")
def test_a_files_name_stays_text(run):
    shutil.copy("sample.m", name := "100%s\x1b[2J\n{x}.m")
    error = run(f"inspect '{name}' --verbose")[2]
    assert r"Reading 100%s\x1b[2J\n{x}.m" in log_in(error)
    assert "\x1b" not in error


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGTERM")
def test_the_searches_of_the_page_are_logged_from_their_processes():
    line = [sys.executable, "-m", "pmuplace", "explore", "case14", "--budget", "2", "--model", "dc"]
    with subprocess.Popen(
        [*line, "--no-browser", "--verbose"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        # It ends the server, and so the reading, where the line never comes.
        (patience := threading.Timer(120, process.terminate)).start()
        seen = list(itertools.takewhile(lambda line: "In all" not in line, process.stderr))
        patience.cancel()
        process.terminate()
        process.communicate()
    assert "Loading the grid took" in log_in("".join(seen))
    assert re.search(r", process \d+\] The search ended: optimal", "".join(seen))
