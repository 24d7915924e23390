"""Plans under a cost limit: by themselves, and in seeded mixes of what utilities use together."""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from commands import ROOT, Rows, command
from meter_sweep import random_meters

import pmuplace
from pmuplace.grid.loading import load_grid
from pmuplace.grid.model import Grid
from pmuplace.grid.substations import substations_of

_REAL = "--pmu-tve 1 --sigma-scada-share 0.01 --reference free"
_WIRED = "--channels 3 --wiring best"
_MIXED_CASES = ("case300", "case_ACTIVSg500", "case1354pegase", "case_ACTIVSg2000", "case2383wp")
_MIXES = 8  # for each case


def price_table(grid: Grid, path: Path, seed: int = 0, substations: bool = False, areas: bool = False) -> Path:
    """Devices from 20 to 120, in cents; openings from 30 to 90; four areas by the buses' order."""
    rng = np.random.default_rng(seed)
    columns = {"bus": grid.numbers.tolist(), "cost": rng.uniform(20, 120, grid.bus_count).round(2).tolist()}
    if substations:
        names = [name or f"bus {bus}" for name, bus in zip(substations_of(grid)[0], columns["bus"], strict=True)]
        openings = {name: int(rng.integers(30, 91)) for name in names}
        columns |= {"substation": names, "site_cost": [openings[name] for name in names]}
    if areas:
        columns["area"] = [f"A{4 * place // grid.bus_count}" for place in range(grid.bus_count)]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows))
    return path


def priced_lines(folder: Path, scratch: Path) -> dict[str, str]:
    """By what the table shows."""

    def prices(case: str) -> str:
        return f"{case} --sites {folder / 'reference' / f'{case}_prices.csv'}"

    worked = f"case118 --sites {ROOT / 'cases' / 'ieee118_sites.csv'}"
    large = f"case_ACTIVSg10k --sites {price_table(load_grid('case_ACTIVSg10k'), scratch / 'prices.csv')}"
    return {
        "case118, the worked study's table, 700": f"place {worked} --cost-limit 700",
        "The same, real, 1,200": f"place {worked} --cost-limit 1200 {_REAL}",
        "case118, money for every bus": "place case118 --default-cost 40 --cost-limit 5000",
        "case300, 1,500": f"place {prices('case300')} --cost-limit 1500",
        "case300, real, 1,500": f"place {prices('case300')} --cost-limit 1500 {_REAL}",
        "The same in 3 s": f"place {prices('case300')} --cost-limit 1500 --time-limit 3 {_REAL}",
        "case300, real, `compare` 500:2500:500": f"compare {prices('case300')} --cost-limits 500:2500:500 {_REAL}",
        "case1354pegase, real, 3,000": f"place {prices('case1354pegase')} --cost-limit 3000 {_REAL}",
        "case2383wp, 3,000": f"place {prices('case2383wp')} --cost-limit 3000",
        "case2383wp, real, 3,000": f"place {prices('case2383wp')} --cost-limit 3000 {_REAL}",
        "case_ACTIVSg10k, real, 2,600 (101 PMUs)": f"place {large} --cost-limit 2600 --time-limit 60 {_REAL}",
        f"case118, 10 PMUs, `{_WIRED}`": f"place case118 --budget 10 {_WIRED}",
        "The same for 600, at 40 a PMU and 5 a channel": (
            f"place case118 --default-cost 40 --channel-cost 5 --cost-limit 600 {_WIRED}"
        ),
    }


def priced(folder: Path) -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = {name: command(line) for name, line in priced_lines(folder, Path(scratch)).items()}
    head = ["Question", "Result", "Search", "Whole command", "Peak memory"]
    return [head, *([name, outcome.verdict, *outcome.figures] for name, outcome in outcomes.items())]


def mix(grid: Grid, seed: int, scratch: Path) -> tuple[list[str], dict[str, Any]]:
    """The options that it has, and the keywords of `place`. Three in four have a cost limit."""
    rng = np.random.default_rng([seed, grid.bus_count])
    names = ("accuracy class", "free reference", "gaps in the meters", "existing PMUs", "substations", "areas")
    has = {name: rng.random() < 0.5 for name in names} | {"cost limit": seed % 4 > 0}
    count = int(rng.integers(10, 51))
    rules: dict[str, Any] = {"sites": price_table(grid, scratch / "sites.csv", seed, has["substations"], has["areas"])}
    if has["existing PMUs"]:
        rules["existing"] = rng.choice(grid.numbers, 8, replace=False).tolist()
    if has["areas"]:
        rules |= {"area_min": {"*": 1}, "area_max": {"*": count // 3}}
    device = pmuplace.Device(
        pmu_tve=1 if has["accuracy class"] else None, reference="free" if has["free reference"] else "slack"
    )
    keywords: dict[str, Any] = {"rules": pmuplace.Rules(**rules), "device": device}
    if has["accuracy class"]:
        keywords["sigmas"] = pmuplace.Sigmas(scada_share=0.01)
    if has["gaps in the meters"]:
        keywords["scada"] = scratch / "meters.csv"
        keywords["scada"].write_text(random_meters(grid, seed))
    keywords |= {"cost_limit": count * (75 if has["substations"] else 35)} if has["cost limit"] else {"budget": count}
    return [name for name, present in has.items() if present], keywords


def mixes() -> Rows:
    plans = defaultdict(list)
    for case in _MIXED_CASES:
        grid = load_grid(case)
        for seed in range(_MIXES):
            with tempfile.TemporaryDirectory() as scratch:
                present, keywords = mix(grid, seed, Path(scratch))
                plans[case].append(plan := pmuplace.place(grid, **keywords))
            print(case, seed, present, plan.status, f"{plan.gap:.3f} nats, {plan.seconds:.1f} s", file=sys.stderr)
    rows = [["Case", "Proven", "Worst gap", "Median search"]]
    for case, own in plans.items():
        proven = sum(plan.status == "optimal" for plan in own)
        worst = max(own, key=lambda plan: plan.gap / plan.gain)
        gap = "" if proven == len(own) else f"{100 * worst.gap / worst.gain:.3f}% ({worst.gap:.2f} nats)"
        rows.append([case, f"{proven} of {len(own)}", gap, f"{np.median([plan.seconds for plan in own]):.1f} s"])
    return rows
