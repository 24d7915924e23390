"""Targets and aims: the reference answers, national grids, and what the side-by-side aims cost."""

import csv
import time
from pathlib import Path
from typing import Any
from unittest import mock

from commands import Rows, command, proof_words

import pmuplace
from pmuplace.planning.results.alternatives import alternatives

_NATIONAL = (
    "meet case2383wp --angle-std 0.15 --time-limit 60",
    "meet case2383wp --angle-std 0.12 --time-limit 60",
    "meet case2383wp --angle-std 0.15 --pmu-tve 1 --sigma-scada-share 0.01 --reference free",
    "meet case2383wp --angle-std 0.12 --survive pmu",
    "place case2383wp --budget 50 --aim worst --time-limit 60",
    "place case_ACTIVSg10k --budget 100 --aim worst",
    "place case_ACTIVSg10k --budget 100 --aim mean",
    "place case_ACTIVSg25k --budget 20 --aim worst --time-limit 10",
)
_HURRIED = (("case2383wp", 0.12, 0.3), ("case_ACTIVSg10k", 0.6353, 1), ("case_ACTIVSg25k", 8.0009, 3))
_PLAIN = (("case118", 10), ("case300", 30), ("case2383wp", 20), ("case2383wp", 50), ("case_ACTIVSg10k", 100))


def reference(folder: Path, name: str) -> list[dict[str, str]]:
    with (folder / "reference" / name).open() as file:
        return list(csv.DictReader(file))


def targets(folder: Path) -> Rows:
    rows = [["Case", "Model", "Target", "Fewest", "Result", "Search"]]
    for row in reference(folder, "accuracy_targets.csv"):
        result = pmuplace.meet(row["case"], float(row["angle_std"]), model="dc" if row["model"] == "dc" else "ac")
        if not result.lower_bound <= int(row["fewest"]) <= result.count:
            raise SystemExit(f"{row} contradicts the result, {result.lower_bound} to {result.count}")
        named = row["case"], f"`{row['model']}`", f"{row['angle_std']}°"
        rows.append([*named, str(result.count), result.status, f"{result.seconds:.1f} s"])
    return rows


def aims(folder: Path) -> Rows:
    rows = [["Case", "Budget", "Least worst", "Result", "Search", "Mean", "Best known", "Result", "Search"]]
    for row in reference(folder, "accuracy_optima.csv"):
        cells = [row["case"], row["budget"]]
        for name, known in (("worst", row["least_worst"]), ("mean", row["best_known_mean"])):
            result = pmuplace.place(row["case"], int(row["budget"]), aim="worst" if name == "worst" else "mean")
            if not (aim := result.aim) or aim.lower_bound > float(known) + 5e-6:
                raise SystemExit(f"{row} contradicts the bound of {aim}")
            cells += [f"{aim.value:.5f}°", *[f"{known}°"] * (name == "mean")]
            cells += [proof_words(result.status, aim.value, aim.lower_bound), f"{result.seconds:.1f} s"]
        rows.append(cells)
    return rows


def national() -> Rows:
    outcomes = {line: command(line) for line in _NATIONAL}
    head = ["Command", "Result", "Search", "Whole command", "Peak memory"]
    return [head, *([f"`{line}`", outcome.answer, *outcome.figures] for line, outcome in outcomes.items())]


def hurried() -> Rows:
    rows = [["Case", "Target", "Time limit", "PMUs", "Search", "Fewest"]]
    for case, target, limit in _HURRIED:
        line = f"meet {case} --angle-std {target} --workers 1 --time-limit"
        quick, patient = (command(f"{line} {seconds}").result for seconds in (limit, 60))
        fewest = str(patient["count"]) if patient["status"] == "optimal" else "not proven"
        rows.append([case, f"{target}°", f"{limit} s", str(quick["count"]), f"{quick['seconds']:.1f} s", fewest])
    return rows


def side_by_side() -> Rows:
    def timed(*arguments: Any) -> object:
        start, found = time.perf_counter(), alternatives(*arguments)
        spent.append(time.perf_counter() - start)
        return found

    rows, spent = [["Command", "The other aims", "Added"]], list[float]()
    for case, budget in _PLAIN:
        with mock.patch("pmuplace.planning.commands.place.answer.alternatives", timed):
            pmuplace.place(case, budget)
        whole = command(line := f"place {case} --budget {budget}").seconds
        rows.append([f"`{line}`", f"{spent[-1]:.2f} s", f"{spent[-1] / (whole - spent[-1]):.0%}"])
    return rows
