"""A company's terms: the reference answers, one area of a large grid, and what errors in the line data cost."""

import shlex
from pathlib import Path

from accuracy import reference
from commands import Outcome, Rows, command

_AREA = "case_ACTIVSg2000 --area 6 --realistic"
_COMMANDS = (
    f"place {_AREA} --budget 20",
    f"place {_AREA} --budget 20 --aim worst --quantity flow",
    f"meet {_AREA} --loading-std 0.92 --time-limit 60",
    f"meet {_AREA} --scada injections --bad-data 10",
    "place case_ACTIVSg70k --budget 10 --quantity flow",
)
_ON_THE_POLISH_GRID = (
    "place case2383wp --budget 20",
    "place case2383wp --budget 60",
    "meet case2383wp --angle-std 0.125",
)


def references(folder: Path) -> str:
    rows = [row for row in reference(folder, "study_answers.csv") if row["topic"] == "terms"]
    right = 0
    slowest = 0.0
    for row in rows:
        words = [str(folder / word) if word.startswith("reference/") else word for word in shlex.split(row["command"])]
        outcome = command(" ".join(words))
        found = outcome.result
        for name in row["field"].split("."):
            found = found[name]
        right += f"{found:.{len(row['value'].partition('.')[2])}f}" == row["value"]
        slowest = max(slowest, outcome.seconds)
    return (
        f"{right} of {len(rows)} independently computed answers are matched. The slowest command takes {slowest:.1f} s."
    )


def whole_commands() -> Rows:
    outcomes = {line: command(line) for line in _COMMANDS}
    head = ["Command", "Result", "Search", "Whole command", "Peak memory"]
    return [head, *([f"`{line}`", outcome.answer, *outcome.figures] for line, outcome in outcomes.items())]


def line_data() -> Rows:
    def cell(outcome: Outcome) -> str:
        return ", ".join([outcome.answer, *outcome.figures[1:]])

    rows = [["Command", "Exact line data", "With `--sigma-impedance 0.01`", "Time", "Memory"]]
    for line in _ON_THE_POLISH_GRID:
        exact, rough = command(line), command(f"{line} --sigma-impedance 0.01")
        ratios = rough.seconds / exact.seconds, rough.megabytes / exact.megabytes
        rows.append([f"`{line}`", cell(exact), cell(rough), *(f"{ratio:.2f}" for ratio in ratios)])
    return rows
