"""Whole commands with an empty cache and a full one."""

import statistics
import tempfile
from pathlib import Path

from commands import Outcome, Rows, command

_REPEATS = 3
_LINES = (
    "place case57 --budget 5",
    "place case2383wp --budget 10",
    "place case_ACTIVSg10k --budget 100 --time-limit 1 --report {scratch}/map.png",
    "place case_ACTIVSg70k --budget 100 --time-limit 1",
)


def cold_and_warm() -> Rows:
    rows = [["Command", "Cache", "Whole command", "Outside the search", "Peak memory"]]
    for line in _LINES:
        rounds = [_in_turn(line) for _ in range(_REPEATS)]
        for state in ("cold", "warm"):
            times = _medians([one[state] for one in rounds])
            row = [f"`{line.replace('{scratch}/', '')}`", state, *(f"{seconds:.1f} s" for seconds in times)]
            row.append(f"{max(one[state].megabytes for one in rounds):,.0f} MB")
            rows.append(row)
    return rows


def _in_turn(line: str) -> dict[str, Outcome]:
    with tempfile.TemporaryDirectory() as scratch:
        line = line.format(scratch=scratch)
        return {state: command(line, cache=Path(scratch)) for state in ("cold", "warm")}


def _medians(outcomes: list[Outcome]) -> tuple[float, float]:
    """Of the whole command, and of what is not its search."""
    return (
        statistics.median(one.seconds for one in outcomes),
        statistics.median(one.seconds - one.result["seconds"] for one in outcomes),
    )
