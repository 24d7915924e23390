"""Windows and containers, by simulation."""

import ast
import io
import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import psutil
import pytest
from samples import CASE, write_case

import pmuplace
from pmuplace import InputError, memory
from pmuplace.cli.output import keep_names_in_output
from pmuplace.ddf.runtime import workers
from pmuplace.files import limits, tables, writing
from pmuplace.report import shells

ROOT = Path(__file__).parents[1]
NAMES = "Łódź Αθήνα Київ"


@pytest.fixture
def locks(monkeypatch):
    """By file name, how many more times Windows refuses to replace it."""
    refusals, replace = {}, os.replace

    def guarded(source, target):
        if refusals.get(name := Path(target).name, 0) > 0:
            refusals[name] -= 1
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    monkeypatch.setattr(writing.time, "sleep", lambda seconds: None)
    return refusals


def test_a_file_that_is_open_elsewhere_is_written_beside(run, locks):
    for name in ("plan.xlsx", "plan-2.xlsx", "r.json", "plan.csv"):
        Path(name).write_text("old")
    locks |= {"plan.xlsx": 99, "r.json": 99, "plan.csv": 2}
    status, _, error = run("place sample.m --budget 1 --model dc --report plan.xlsx --report plan.csv --json r.json")
    assert status == 0
    assert {Path(name).read_text() for name in ("plan.xlsx", "plan-2.xlsx", "r.json")} == {"old"}
    assert Path("plan-3.xlsx").read_bytes().startswith(b"PK")
    assert json.loads(Path("r-2.json").read_text())["status"] == "optimal"
    assert "gain" in Path("plan.csv").read_text(encoding="utf-8")
    assert re.search(r"Warning: plan.xlsx cannot be replaced.*plan-3.xlsx", error)
    assert not list(Path().glob(".pmuplace*"))
    with pytest.warns(UserWarning, match="r-3.json"):
        assert pmuplace.write_json(pmuplace.read_result("r-2.json"), "r.json").name == "r-3.json"


def test_a_locked_checkpoint_is_not_multiplied(run, locks):
    Path("c.json").touch()
    locks["c.json"] = 999
    status, _, error = run("place sample.m --budget 2 --model dc --checkpoint c.json")
    assert (status, "checkpoint is not up to date" in error, Path("c-2.json").exists()) == (0, True, False)


@pytest.mark.parametrize(
    ("chosen", "written"), [("", NAMES.encode()), ("cp1252", b"?\xf3d? ????? ????")], ids=["usual", "chosen"]
)
def test_windows_gives_redirected_output_utf8_unless_told_otherwise(monkeypatch, chosen, written):
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252", "replace") for name in ("stdout", "stderr")}
    with monkeypatch.context() as windows:
        windows.setenv("PYTHONIOENCODING", chosen)
        for name, value in (streams | {"platform": "win32"}).items():
            windows.setattr(sys, name, value)
        keep_names_in_output()
    for stream in streams.values():
        print(NAMES, end="", file=stream, flush=True)
        assert stream.buffer.getvalue() == written


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere the locale decides")
def test_names_survive_in_redirected_output(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    case = write_case(tmp_path, CASE.replace("Łódź 220", NAMES))
    command = [sys.executable, "-m", "pmuplace", "place", case, "--budget", "5", "--json", tmp_path / f"{NAMES}.json"]
    done = subprocess.run(command, capture_output=True, check=True, cwd=ROOT)
    assert NAMES.encode() in done.stdout
    assert NAMES.encode() in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
@pytest.mark.parametrize("flag", ["--json", "--save-study", "--checkpoint"])
def test_an_output_that_is_a_loop_of_links_is_replaced(run, flag):
    Path("loop.toml").symlink_to("loop.toml")
    assert run(f"place sample.m --budget 1 --model dc {flag} loop.toml")[0] == 0
    assert "format_version" in Path("loop.toml").read_text(encoding="utf-8")


def test_a_worker_ends_with_its_parent_whatever_getppid_says(monkeypatch):
    exits = []
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        started = psutil.Process(parent.pid).create_time()
        monkeypatch.setattr(os, "getppid", lambda: parent.pid)
        monkeypatch.setattr(os, "_exit", lambda code: exits.append(parent.poll()))
        workers._end_with(parent.pid, started - 100)  # another process has got the number
        monkeypatch.setattr(workers.time, "sleep", lambda seconds: parent.kill() or parent.wait())
        workers._end_with(parent.pid, started)
    assert [code is None for code in exits] == [True, False]


def as_cmd_reads(text):
    """cmd.exe's handling of variables, quotes and carets, and then the C runtime's of arguments."""
    assert not re.search(r"%\w+%", text)
    line, quoted, signs = "", False, iter(text)
    for sign in signs:
        if sign == "^" and not quoted:
            line += next(signs) if (following := next(signs)) == "\n" else following
        else:
            assert sign != "\n"
            assert quoted or sign not in "&|<>"
            line, quoted = line + sign, quoted != (sign == '"')
    arguments, quoted = [None], False
    for slashes, quote, other in re.findall(r'(\\*)(")|(.)', line):
        if other == " " and not quoted:
            arguments += [None] * (arguments[-1] is not None)
        else:
            arguments[-1] = (arguments[-1] or "") + other + slashes[: len(slashes) // 2] + quote * (len(slashes) % 2)
            quoted ^= bool(quote) and len(slashes) % 2 == 0
    return arguments


@pytest.mark.parametrize("width", [20, 37, 92, 10**9])
def test_both_shells_read_a_command_as_it_was_meant(width):
    rng, signs = np.random.default_rng(0), [*"ab1,=*- \\\"'%!^&|<>()$`ł", "%PATH%", "C:\\My grids\\"]
    for _ in range(300):
        arguments = ["pmuplace", *("".join(rng.choice(signs, rng.integers(0, 30))) for _ in range(4))]
        windows, posix = shells.for_cmd(arguments, width), shells.for_posix(arguments, width)
        assert as_cmd_reads(windows) == arguments
        assert shlex.split(posix.replace("\\\n", "")) == arguments or "\\\\\n" in posix
        assert max(map(len, [*windows.splitlines(), *posix.splitlines()])) <= width


def test_an_ordinary_windows_path_is_written_alike_for_both():
    arguments = ["pmuplace", "place", "C:\\My grids\\winter peak.raw", "--area-min", "North East=2"]
    line = 'pmuplace place "C:\\My grids\\winter peak.raw" --area-min "North East=2"'
    assert shells.for_cmd(arguments, 92) == shells.for_posix(arguments, 92) == line


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": "3e9"}),
        (
            "0::/system.slice/job.service",
            {"system.slice/job.service/memory.max": "max", "system.slice/memory.max": "3e9"},
        ),
        ("4:memory:/docker/1a", {"memory/memory.limit_in_bytes": "3e9"}),
        (
            "7:cpu,cpuacct:/\n4:memory:/slurm/job_7/step_0\n0::/",
            {"memory/memory.limit_in_bytes": "9e18", "memory/slurm/job_7/memory.limit_in_bytes": "3e9"},
        ),
        (
            "0::/job",
            {
                "job/memory.max": "9e9",
                "job/memory.current": "8e9",
                "job/memory.stat": "anon 1\ninactive_file 1999999999",
            },
        ),
    ],
)
def test_the_limit_of_a_control_group_is_found(tmp_path, monkeypatch, groups, files):
    for name, content in files.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{float(content):.0f}\n" if content[0].isdigit() else content)
    (tmp_path / "own").write_text(groups)
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    assert min(memory._left_in_groups(0)) == pytest.approx(3e9)
    assert memory.free_bytes() < 3e9


@pytest.mark.parametrize(
    ("text", "free", "cause"),
    [
        ("bus,cost\n" + "1,1\n" * 2_000_000, 1e12, "more than 2,000,000 rows"),
        ("bus,cost\n" + "1,1\n" * 1_000_000, 1e9, "2,000,002 cells need about 1.2 GB, and 1.0 GB are free"),
        ("1 " * 1_000_000, 1e8, "cells need"),
    ],
    ids=["rows", "memory", "spaces"],
)
def test_an_oversize_table_is_refused_before_a_cell_is_made(tmp_path, monkeypatch, text, free, cause):
    monkeypatch.setattr(limits, "free_bytes", lambda: free)
    monkeypatch.setattr(tables, "_cells", None)
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        tables.read_tables(tmp_path / "t.csv")


@pytest.mark.slow
def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [*project["dependencies"], *(project["optional-dependencies"][e][0] for e in ("cgmes", "cluster"))]
    declared = {name.replace("-", "_") for line in lines for name in re.findall(r"[a-z][\w-]+", line)}
    nodes = [node for path in ROOT.glob("pmuplace/**/*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names - declared == {"pmuplace"}
