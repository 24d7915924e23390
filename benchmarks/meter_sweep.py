"""Every named case under every kind of sparse metering. Each plan's gain is checked without the normal equations.

python benchmarks/meter_sweep.py [FEWEST_BUSES MOST_BUSES]
"""

import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from commands import Rows
from scipy.sparse.linalg import splu

import pmuplace
from pmuplace.arrays import Sparse
from pmuplace.grid.loading import load_grid
from pmuplace.grid.model import Grid
from pmuplace.planning.commands.cases import cases
from pmuplace.planning.model.loading import load_study
from pmuplace.sensing.scada import PRESETS

_LISTS = 4  # random ones for each case
_SECONDS = 0.5
_BUDGET = 10
_MOST_CHECKED_BUSES = 4000  # beyond them, pivoting fills the augmented system in


def log_det(rows: Sparse) -> float:
    """Of rowsᵀ rows, from the augmented system, whose condition is that of the rows."""
    lengths, weight = np.sqrt(rows.power(2).sum(axis=0)), 1e-5
    scaled = rows @ sp.diags_array(1 / lengths)
    system = sp.block_array([[weight * sp.eye_array(rows.shape[0]), scaled], [scaled.T, None]], format="csc")
    pivots = np.abs(splu(system).U.diagonal())
    return float(np.log(pivots).sum() + 2 * np.log(lengths).sum() - (rows.shape[0] - rows.shape[1]) * np.log(weight))


def random_meters(grid: Grid, seed: int) -> str:
    """A table with its own share of each kind of meter. Some powers lack their reactive half."""
    rng = np.random.default_rng([seed, grid.bus_count])
    injections, flows, magnitudes = rng.uniform(0.2, 1), rng.uniform(0, 0.6), rng.uniform(0, 0.5)
    lines = ["type,bus,to_bus", f"v,{grid.numbers[0]},"]
    pairs = grid.branches.ends[(grid.branches.ends < grid.bus_count).all(axis=1)]
    single, circuits = np.unique(np.sort(pairs), axis=0, return_counts=True)
    points = [(bus, "", injections) for bus in grid.numbers.tolist() if bus not in grid.merged]
    points += [(*rng.permutation(ends).tolist(), flows) for ends in grid.numbers[single[circuits == 1]]]
    for bus, far, share in points:
        if rng.random() < share:
            lines += [f"{kind},{bus},{far}" for kind in ("pq" if rng.random() < 0.95 else "p")]
    lines += [f"v,{bus}," for bus in grid.numbers[1:].tolist() if rng.random() < magnitudes]
    return "\n".join(lines)


def meterings(grid: Grid, folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    devices = [
        pmuplace.Device(zero_injection=zeros, reference="free" if free else "slack")
        for zeros, free in product((False, True), repeat=2)
    ]
    for preset, device in product(PRESETS, devices):
        yield f"`{preset}`", {"scada": preset, "device": device}
    for seed in range(_LISTS):
        (table := folder / f"meters{seed}.csv").write_text(random_meters(grid, seed))
        yield "Random lists", {"scada": table, "device": devices[seed % len(devices)]}


def outcome(grid: Grid, settings: dict[str, Any]) -> tuple[str, float]:
    """The plan's status, and how far its gain is from the augmented system's."""
    try:
        plan = pmuplace.place(grid, min(_BUDGET, grid.bus_count // 3), time_limit=_SECONDS, workers=1, **settings)
    except pmuplace.InputError as error:
        return f"refused: {error}", 0.0
    if grid.bus_count > _MOST_CHECKED_BUSES:
        return plan.status, 0.0
    study = load_study(grid, **settings)
    chosen = study.new_pmus(plan.buses, "PMUs")
    gain = log_det(study.case.measurements.known(chosen)) - log_det(study.case.measurements.known(chosen[:0]))
    status = plan.status if gain <= plan.upper_bound + 1e-8 else "wrong: the bound is below the plan's own gain"
    return status, abs(gain - plan.gain)


def sweep(fewest_buses: int = 0, most_buses: int = 10**6) -> Rows:
    counts: dict[str, Counter[str]] = {}
    errors: dict[str, float] = {}
    for case in cases().cases:
        if not fewest_buses <= (grid := load_grid(case.name)).bus_count <= most_buses:
            continue
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            for kind, settings in meterings(grid, Path(folder)):
                status, error = outcome(grid, settings)
                counts.setdefault(kind, Counter())[status.partition(":")[0]] += 1
                errors[kind] = max(errors.get(kind, 0), error)
                if ":" in status or error > 1e-4 or status == "heuristic":
                    print(case.name, kind, settings["device"], status, f"{error:.1g}", file=sys.stderr, flush=True)
        print(f"{case.name}: {time.perf_counter() - started:.0f} s", file=sys.stderr, flush=True)
    rows = [["SCADA", "Studies", "Refused", "Wrong", "Largest error of a gain"]]
    for kind, own in counts.items():
        figures = own.total(), own["refused"], own["wrong"]
        rows.append([kind, *map(str, figures), f"{errors[kind]:.0e}"])
    return rows


if __name__ == "__main__":
    print(*(" | ".join(row) for row in sweep(*map(int, sys.argv[1:]))), sep="\n")
