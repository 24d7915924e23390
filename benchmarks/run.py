"""Measures, and writes the tables in docs/benchmarks.md.

    PMUPLACE_REFERENCE_DIR=/path/to/data python benchmarks/run.py [TABLE ...]

The folder holds reference/ (the public matrices) and baseline/plain_search.py. Run nothing else meanwhile.
"""

import os
import platform
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import accuracy
import commands
import company
import engine
import exploring
import meter_sweep
import money
import national
import numpy as np
import other_problems
import outages
import scipy
import siting
import start_up
from commands import ROOT, Rows
from threadpoolctl import threadpool_limits

PAGE = ROOT / "docs" / "benchmarks.md"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"Measured on {os.cpu_count()} cores of an {named[1] if named else platform.machine()}, with Python "
        f"{platform.python_version()}, NumPy {np.__version__} and SciPy {scipy.__version__}."
    )


def write(section: str, content: Rows | str) -> None:
    if not isinstance(content, str):
        content = "\n".join(f"| {' | '.join(row)} |" for row in [content[0], ["---"] * len(content[0]), *content[1:]])
    print(content, end="\n\n", flush=True)
    before, marker, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {section} -->\n")
    PAGE.write_text(f"{before}{marker}{content}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


def main() -> None:
    if not (folder := os.environ.get("PMUPLACE_REFERENCE_DIR")):
        raise SystemExit(__doc__)
    os.environ["PMUPLACE_CACHE"] = "off"  # for what runs in this process; each command gets a temporary one
    bench = engine.Bench(Path(folder))
    tables: dict[str, Callable[[], Rows | str]] = {
        "machine": machine,
        "commands": commands.everyday,
        "start-up": start_up.cold_and_warm,
        "first-plan": exploring.first_plans,
        "panning": exploring.panning,
        "totals": partial(engine.totals, bench),
        "hard": partial(engine.hard_problems, bench),
        "pays": partial(engine.what_pays, bench),
        "national": partial(national.whole_commands, bench),
        "priced": partial(money.priced, Path(folder)),
        "mixes": money.mixes,
        "growth": national.growth,
        "workers": national.workers,
        "limits": national.time_limits,
        "targets": partial(accuracy.targets, Path(folder)),
        "aims": partial(accuracy.aims, Path(folder)),
        "national-aims": accuracy.national,
        "hurried": accuracy.hurried,
        "terms-references": partial(company.references, Path(folder)),
        "terms": company.whole_commands,
        "line-data": company.line_data,
        "outages": outages.whole_commands,
        "sparse-meters": meter_sweep.sweep,
        "side-by-side": accuracy.side_by_side,
        "siting-references": partial(siting.references, Path(folder)),
        "siting": siting.whole_commands,
        "singular": partial(other_problems.singular, bench),
        "design": other_problems.design,
        "modes": partial(other_problems.modes, bench),
        "partition": other_problems.partition,
    }
    if unknown := set(sys.argv[1:]) - set(tables):
        raise SystemExit(f"There is no table {min(unknown)}. Choose from: {', '.join(tables)}.")
    with threadpool_limits(1):
        for name in sys.argv[1:] or tables:
            write(name, tables[name]())


if __name__ == "__main__":
    main()
