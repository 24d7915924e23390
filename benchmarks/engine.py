"""The engine on one core, in turn with a plain branch and bound."""

import csv
import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from commands import Rows

from pmuplace import ddf
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.planning.commands.matrix.answer import entropy_problem, fusion_problem
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.model.loading import load_study
from pmuplace.sensing.device import Device

HARD_CAP = 120.0
DEVICES = {"ac, 1% TVE": Device(pmu_tve=1), "ac, 2 channels": Device(channels=2)}
# Nothing is tuned on these: they show whether a gain on the reference cases carries over.
UNTUNED = [
    ("ac", "case24_ieee_rts", 7),
    ("ac", "case39", 13),
    ("ac", "case60nordic", 10),
    ("ac", "case60nordic", 16),
    ("ac", "case_RTS_GMLC", 9),
    ("ac", "case_RTS_GMLC", 14),
    ("ac", "case89pegase", 8),
    ("ac", "case89pegase", 12),
    ("ac", "case145", 8),
    ("ac", "case_ACTIVSg200", 12),
    ("ac", "case_ACTIVSg200", 24),
    ("ac, 1% TVE", "case57", 12),
    ("ac, 1% TVE", "case_RTS_GMLC", 12),
    ("ac, 2 channels", "case_RTS_GMLC", 12),
    ("ac, 2 channels", "case89pegase", 15),
]


@dataclass(frozen=True)
class Timing:
    value: float
    gap: float
    seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s" + ("" if self.gap <= 1e-3 else f", gap {self.gap:.2f} left")


class Bench:
    """Problems are named as ("paper", 118), ("entropy", 124) or ("ac", "case118")."""

    def __init__(self, folder: Path) -> None:
        self.reference = folder / "reference"
        self._plain_search = runpy.run_path(str(folder / "baseline" / "plain_search.py"))["solve"]

    def table(self, name: str) -> list[dict[str, str]]:
        with (self.reference / name).open() as file:
            return list(csv.DictReader(file))

    def kernel(self, kind: str, name: str) -> Kernel:
        """A new one every time, so that no run profits from another's cached factors."""
        if kind == "paper":
            sigma = self.reference / f"PMU_variance_{name}.csv"
            return fusion_problem(self.reference / f"gain_matrix_{name}.csv", sigma, None).kernel
        if kind == "entropy":
            return entropy_problem(self.reference / f"data{name}.mat").kernel
        return kernel_of(load_study(name, kind.partition(",")[0], device=DEVICES.get(kind)))

    def ours(self, kind: str, name: str, budget: int, options: ddf.Options | None = None) -> Timing:
        solution = ddf.solve(self.kernel(kind, name), budget, options or ddf.Options(time_limit=HARD_CAP, workers=1))
        return Timing(solution.value, solution.gap, solution.seconds)

    def baseline(self, kind: str, name: str, budget: int, cap: float = HARD_CAP) -> Timing:
        kernel = self.kernel(kind, name).compact
        assert isinstance(kernel, DenseKernel)
        owner = np.repeat(np.arange(kernel.blocks.count), kernel.blocks.sizes)
        value, gap, _, seconds = self._plain_search(kernel.matrix, owner, budget, cap)
        return Timing(value, gap, seconds)

    def suites(self) -> dict[str, list[tuple[str, str, int]]]:
        grids = [row for row in self.table("grid_optima.csv") if row["model"] == "ac"]
        return {
            "The paper's 19 instances": [
                ("paper", r["case"], int(r["budget"])) for r in self.table("fusion_optima.csv")
            ],
            f"{len(grids)} `ac` placements, case14 to case300": [("ac", r["case"], int(r["budget"])) for r in grids],
        }


def check_agreement(ours: Timing, other: Timing) -> None:
    """Each side's bound must hold for the other's selection."""
    if other.value > ours.value + ours.gap + 1e-6 or ours.value > other.value + other.gap + 1.1e-3:
        raise SystemExit(f"The results contradict each other: {ours!r} and {other!r}")


def totals(bench: Bench) -> Rows:
    rows = [["Work", "pmuplace", "Baseline", "Ratio"]]
    suites = bench.suites() | {f"{len(UNTUNED)} `ac` placements on other cases, budgets and devices": UNTUNED}
    for title, problems in suites.items():
        pairs = [(bench.ours(*problem), bench.baseline(*problem)) for problem in problems]
        for ours, other in pairs:
            check_agreement(ours, other)
            if max(ours.gap, other.gap) > 1e-3:
                raise SystemExit(f"{title}: not proven")
        mine, theirs = (sum(timing.seconds for timing in side) for side in zip(*pairs, strict=True))
        rows.append([title, f"{mine:.2f} s", f"{theirs:.1f} s", f"{theirs / mine:.1f}"])
    return rows


def hard_problems(bench: Bench) -> Rows:
    rows = [["Problem", "Budget", "Value", "pmuplace", "Baseline"]]
    for title, problem in {
        "The paper's 300 buses": ("paper", "300", 100),
        "case118 `ac`": ("ac", "case118", 32),
        "data124": ("entropy", "124", 60),
        "data124 ": ("entropy", "124", 100),
    }.items():
        ours, other = bench.ours(*problem), bench.baseline(*problem)
        check_agreement(ours, other)
        rows.append([title.strip(), str(problem[2]), f"{ours.value:.4f}", str(ours), str(other)])
    return rows


def what_pays(bench: Bench) -> Rows:
    suites = bench.suites()
    rows = [["Search", *suites]]
    for title in ("Default", "With `--probing`", "Factorization bound alone", "Factorization bound with `--probing`"):
        rows.append([title])
        for problems in suites.values():
            bound = "aug-fact" if problems[0][0] == "paper" else "block-scaled"
            tuning = ddf.Tuning(bound=bound if "Factorization" in title else None, probing="probing" in title)
            options = ddf.Options(time_limit=HARD_CAP, workers=1, tuning=tuning)
            rows[-1].append(f"{sum(bench.ours(*problem, options).seconds for problem in problems):.1f} s")
    return rows
