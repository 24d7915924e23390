"""Whole commands, as a user runs them, with the peak memory of all their processes together."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from pmuplace.planning.model.quantities import kind_named

ROOT = Path(__file__).parents[1]
Rows = list[list[str]]
_EVERYDAY = (
    "place case118 --budget 10",
    "place case118 --budget 32 --observable",
    "observe case2383wp --zero-injection",
    "compare case118 --budgets 5:20:5",
)


@dataclass(frozen=True)
class Outcome:
    result: dict[str, Any]
    seconds: float
    megabytes: float

    @property
    def figures(self) -> list[str]:
        return [f"{self.result['seconds']:.1f} s", f"{self.seconds:.1f} s", f"{self.megabytes:,.0f} MB"]

    @property
    def gap_percent(self) -> float:
        return max(100 * plan["gap"] / plan["gain"] for plan in self.result.get("placements", [self.result]))

    @property
    def verdict(self) -> str:
        return "optimal" if self.result["status"] == "optimal" else f"gap {self.gap_percent:.3f}%"

    @property
    def answer(self) -> str:
        """Of a budget, an aim or a target."""
        result = self.result
        if aim := result.get("aim"):
            unit = kind_named(result["assumptions"]["watch"]["quantity"] or "angle").unit
            return f"{aim['value']:.4g}{unit}, {proof_words(result['status'], aim['value'], aim['lower_bound'])}"
        if "count" not in result:
            return self.verdict
        proof = "optimal" if result["status"] == "optimal" else f"bound {result['lower_bound']:,.0f}"
        return f"{result['count']} PMUs, {proof}"


def proof_words(status: str, value: float, lower_bound: float) -> str:
    return "optimal" if status == "optimal" else f"gap {100 * (1 - lower_bound / value):.1f}%"


@contextmanager
def environment(cache: Path | None = None) -> Iterator[dict[str, str]]:
    """For a process of this checkout. Unless a cache is given, it starts with an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        yield os.environ | {"PMUPLACE_CACHE": str(cache or empty), "PYTHONPATH": str(ROOT)}


def command(line: str, cache: Path | None = None) -> Outcome:
    arguments = [sys.executable, "-m", "pmuplace", *line.split(), "--json", "-"]
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as printed, environment(cache) as variables:
        process = psutil.Popen(arguments, stdout=printed, stderr=subprocess.DEVNULL, cwd=ROOT, env=variables)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(part.memory_info().rss for part in (process, *process.children(recursive=True))))
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise SystemExit(f"pmuplace {line} failed")
        printed.seek(0)
        return Outcome(json.load(printed), seconds, peak / 2**20)


def everyday() -> Rows:
    rows = [["Command", "Result", "Search", "Whole command", "Peak memory"]]
    for line in _EVERYDAY:
        outcome = command(line)
        rows.append([f"`{line}`", outcome.result["status"], *outcome.figures])
    parts = [command(f"place case118 --budget {budget}") for budget in (5, 10, 15, 20)]
    search = {"seconds": sum(part.result["seconds"] for part in parts)}
    total = Outcome(search, sum(part.seconds for part in parts), max(part.megabytes for part in parts))
    status = ", ".join({part.result["status"] for part in parts})
    return [*rows, ["The same four budgets, by four `place` commands", status, *total.figures]]
