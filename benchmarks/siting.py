"""Accuracy classes, whole substations, a chosen wiring and coverage: the reference answers, and larger grids."""

from pathlib import Path

from accuracy import reference
from commands import Outcome, Rows, command

import pmuplace

_COMMANDS = (
    "place case118 --budget 10 --pmu-tve 1",
    "place case2383wp --budget 50 --pmu-tve 1 --per-substation --time-limit 60",
    "place case57 --budget 6 --channels 2 --wiring best",
    "place case2383wp --budget 30 --channels 3 --wiring best",
    "place case9241pegase --budget 30 --channels 3 --wiring best",
    "meet case2383wp --angle-std 0.12 --channels 2 --wiring best",
    "observe case2383wp --channels 2 --wiring best",
    "observe case2383wp --budget 200",
    "observe case2383wp --budget 200 --zero-injection",
)
_FIELDS = {"gain": "gain", "fewest": "count", "most_observed": "observed_bus_count", "most_redundancy": "redundancy"}


def _answer(row: dict[str, str]) -> pmuplace.Placement | pmuplace.Observation:
    channels, budget = (int(row[column]) if column in row else None for column in ("channels", "budget"))
    device = pmuplace.Device(pmu_tve=float(row.get("pmu_tve") or 0) or None, channels=channels, wiring="best")
    if "gain" not in row:
        return pmuplace.observe(row["case"], budget=budget, most_redundant="most_redundancy" in row, device=device)
    sigmas = pmuplace.Sigmas(**{name: float(row[name]) for name in ("pmu_current_share", "scada_share") if row[name]})
    return pmuplace.place(row["case"], budget, device=device, sigmas=sigmas)


def references(folder: Path) -> Rows:
    rows = [["Reference", "Rows", "Proven at its value", "Search"]]
    for name in ("device_optima.csv", "free_wiring.csv", "coverage.csv", "redundancy.csv"):
        results = [(row, _answer(row)) for row in reference(folder, name)]
        right = sum(
            result.status == "optimal"
            and all(abs(getattr(result, own) - float(row[key])) < 1e-3 for key, own in _FIELDS.items() if key in row)
            for row, result in results
        )
        rows.append([f"`{name}`", str(len(results)), str(right), f"{max(r.seconds for _, r in results):.2f} s"])
    return rows


def whole_commands() -> Rows:
    def answer(outcome: Outcome) -> str:
        if not (coverage := outcome.result.get("coverage")):
            return outcome.answer
        proof = "optimal" if outcome.result["status"] == "optimal" else f"bound {coverage['upper_bound']:,.0f}"
        return f"{coverage['weight']:,.0f} buses, {proof}"

    outcomes = {line: command(line) for line in _COMMANDS}
    head = ["Command", "Result", "Search", "Whole command", "Peak memory"]
    return [head, *([f"`{line}`", answer(outcome), *outcome.figures] for line, outcome in outcomes.items())]
