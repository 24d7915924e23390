"""Whole commands with an empty cache and a full one, and against an earlier checkout if one is named."""

import statistics
import tempfile
from pathlib import Path

from commands import Outcome, Rows, command, earlier_checkout

_REPEATS = 3
_LINES = (
    "place case118 --budget 10",
    "place case2383wp --budget 10",
    "place case_ACTIVSg10k --budget 100 --time-limit 1 --report {scratch}/map.png",
    "place case_ACTIVSg70k --budget 100 --time-limit 1",
)


def cold_and_warm() -> Rows:
    earlier = earlier_checkout()
    rows = [["Command", "Cache", "Whole command", "Outside the search", "Peak memory"]]
    rows[0] += ["Whole, of the earlier", "Outside, of the earlier"] * bool(earlier)
    for line in _LINES:
        rounds = [_in_turn(line, earlier) for _ in range(_REPEATS)]
        for state in ("cold", "warm"):
            times = _medians([one[state] for one in rounds])
            row = [f"`{line.replace('{scratch}/', '')}`", state, *(f"{seconds:.1f} s" for seconds in times)]
            row.append(f"{max(one[state].megabytes for one in rounds):,.0f} MB")
            if earlier:
                before = _medians([one["earlier"] for one in rounds])
                row += [f"{now / then:.2f}" for now, then in zip(times, before, strict=True)]
            rows.append(row)
    return rows


def _in_turn(line: str, earlier: Path | None) -> dict[str, Outcome]:
    with tempfile.TemporaryDirectory() as scratch:
        line = line.format(scratch=scratch)
        outcomes = {state: command(line, cache=Path(scratch)) for state in ("cold", "warm")}
        return outcomes | ({"earlier": command(line, checkout=earlier)} if earlier else {})


def _medians(outcomes: list[Outcome]) -> tuple[float, float]:
    """Of the whole command, and of what is not its search."""
    return (
        statistics.median(one.seconds for one in outcomes),
        statistics.median(one.seconds - one.result["seconds"] for one in outcomes),
    )
