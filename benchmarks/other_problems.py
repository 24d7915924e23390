"""Singular covariances, design, dominant modes and partitioning on their papers' instances and recipes, on one core."""

import numpy as np
from commands import Rows
from engine import Bench

from pmuplace import ddf
from pmuplace.files.matrices import read_matrix
from pmuplace.files.matrix_tables import Wanted

_SEEDS = range(3)
_SINGULAR_BUDGETS = (20, 40, 60, 80, 100, 120, 140)
# The quicker of the paper's two bounds, in seconds.
_DESIGNS = {
    (20, 5): 5.3,
    (20, 10): 0.8,
    (20, 15): 0.2,
    (30, 7): 0.7,
    (30, 15): 40.1,
    (30, 22): 1.3,
    (40, 10): 14.8,
    (40, 20): 1012.4,
    (40, 30): 7.9,
}
_MODES = {5: 169.19, 10: 4357.91, 28: 451.56}
# The paper's gap to its convex-hull bound, and the seconds that this bound took.
_PARTITIONS = {
    (101, None): (0.107, 1183),
    (1001, None): (0.008, 387),
    (101, 20): (0.588, 971),
    (1001, 20): (1.076, 733),
}


def _options(seconds: float) -> ddf.Options:
    return ddf.Options(time_limit=seconds, workers=1)


def _time(solution: ddf.Solution) -> str:
    return f"{solution.seconds:.2f} s" + f", gap {solution.gap:.2f} left" * (solution.status != "optimal")


def singular(bench: Bench) -> Rows:
    published = {int(row["budget"]): row for row in bench.table("entropy_2000.csv")}
    matrix = read_matrix(bench.reference / "data2000.mat", Wanted(square=True))
    rows = [["Budget", "Value", "Time", "Nodes", "Published value", "Published gap"]]
    for budget in _SINGULAR_BUDGETS:
        found = ddf.solve(bench.kernel("entropy", "2000"), budget, _options(120))
        value, bound = (float(published[budget][f"published_{name}"]) for name in ("heuristic", "fact"))
        direct = np.linalg.slogdet(matrix[np.ix_(found.selected, found.selected)])[1]
        if abs(found.value - direct) > 1e-6 or not value - 1e-3 < found.value < bound:
            raise SystemExit(f"At budget {budget}, {found.value:.4f} contradicts the matrix or the published figures.")
        figures = [f"{found.value:.4f}", _time(found), f"{found.nodes:,}", f"{value:.4f}", f"{bound - value:.2f}"]
        rows.append([str(budget), *figures])
    return rows


def design() -> Rows:
    rows = [["Rows", "Columns and budget", "Bound", "Median", "Slowest", "Its nodes", "The paper"]]
    for (count, width), published in _DESIGNS.items():
        matrices = (np.random.default_rng(seed).normal(size=(count, width)) for seed in _SEEDS)
        _, median, slowest = sorted(
            (ddf.solve_design(m, width, _options(60)) for m in matrices), key=lambda s: s.seconds
        )
        figures = [f"`{slowest.bound}`", _time(median), _time(slowest), f"{slowest.nodes:,}", f"{published:,} s"]
        rows.append([str(count), str(width), *figures])
    return rows


def modes(bench: Bench) -> Rows:
    matrix = read_matrix(bench.reference / "data63.mat", Wanted(square=True))[:32, :32]
    rows = [["Budget", "Top", "Time", "Nodes", "The paper", "Ratio"]]
    for budget, published in _MODES.items():
        found = ddf.solve_modes(matrix, budget, budget - 1, _options(120))
        figures = [_time(found), f"{found.nodes:,}", f"{published:,.0f} s", f"{published / found.seconds:,.0f}"]
        rows.append([str(budget), str(budget - 1), *figures])
    return rows


def partition() -> Rows:
    rows = [["Rows", "Size limit", "Proven gaps", "Lead over coin flips", "Over pivotal sampling", "The paper's gap"]]
    for (count, most), (gap, seconds) in _PARTITIONS.items():
        found = [ddf.solve_partition(_sphere_with_outlier(count, seed), most, _options(30)) for seed in _SEEDS]
        leads = (
            np.mean([one.value - (getattr(one, rival) or np.nan) for one in found])
            for rival in ("random_value", "pivotal_value")
        )
        gaps = ", ".join(f"{one.gap:.3f}" for one in found)
        rows.append([f"{count:,}", str(most or "none"), gaps, *(f"{x:.2f}" for x in leads), f"{gap} in {seconds:,} s"])
    return rows


def _sphere_with_outlier(count: int, seed: int) -> np.ndarray:
    rows = np.random.default_rng(seed).normal(size=(count, 15))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    rows[-1] *= 10
    return rows
