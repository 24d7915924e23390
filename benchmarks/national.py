"""Grids of thousands of buses: whole commands, the growth with size, the time limit and the workers."""

from commands import Rows, command
from engine import Bench, Timing, check_agreement

_BASELINE_CAP, _BASELINE_BUDGETS = 60.0, (25, 50, 75)
_NATIONAL = (
    "place case2383wp --model dc --budget 25",
    "place case2383wp --model dc --budget 50",
    "place case2383wp --model dc --budget 75",
    "place case2383wp --model dc --budget 100",
    "place case2383wp --model dc --budget 125",
    "place case2383wp --model dc --budget 150",
    "place case2383wp --model dc --budget 250",
    "place case2383wp --model dc --budget 375",
    "compare case2383wp --model dc --budgets 75:375:25",
    "place case2383wp --budget 50",
    "place case2383wp --budget 150 --time-limit 105",
    "place case9241pegase --budget 100 --time-limit 100",
)
_BY_SIZE = ("case1354pegase", "case_ACTIVSg10k", "case_ACTIVSg70k")
_SHORT_LIMITS = (1, 4, 12)
_STOPPED = (
    ("case2383wp", "dc", 300),
    ("case2383wp", "ac", 200),
    ("case9241pegase", "ac", 100),
    ("case_ACTIVSg70k", "ac", 100),
)
_TREES = (
    "place case118 --budget 30 --bound block-scaled",
    "modes case118 --budget 9 --top 7",
)


def whole_commands(bench: Bench) -> Rows:
    rows = [["Command", "Result", "Search", "Whole command", "Peak memory", "Baseline"]]
    for line in _NATIONAL:
        outcome, rival = command(line), ""
        if "--model dc" in line and outcome.result.get("budget") in _BASELINE_BUDGETS:
            rival = bench.baseline("dc", "case2383wp", outcome.result["budget"], _BASELINE_CAP)
            check_agreement(Timing(outcome.result["gain"], outcome.result["gap"], 0), rival)
        rows.append([f"`{line}`", outcome.verdict, *outcome.figures, str(rival)])
    return rows


def growth() -> Rows:
    rows = [["Case", "Model", "Buses", "Result", "Search", "Whole command", "Peak memory"]]
    for model in ("dc", "ac"):
        for case in _BY_SIZE:
            outcome = command(f"place {case} --model {model} --budget 100")
            buses = f"{len(outcome.result['network']['numbers']):,}"
            rows.append([case, f"`{model}`", buses, outcome.verdict, *outcome.figures])
    return rows


def time_limits() -> Rows:
    rows = [["Case", "Model", *(f"Limit {limit} s" for limit in _SHORT_LIMITS)]]
    for case, model, budget in _STOPPED:
        outcomes = (command(f"place {case} --model {model} --budget {budget} --time-limit {s}") for s in _SHORT_LIMITS)
        cells = (f"{outcome.result['seconds']:.1f} s, {outcome.verdict}" for outcome in outcomes)
        rows.append([f"{case}, {budget} PMUs", f"`{model}`", *cells])
    return rows


def workers() -> Rows:
    rows = [["Command", "Nodes", "One worker", "Two workers", "Ratio"]]
    for line in _TREES:
        one, two = (command(f"{line} --time-limit 600 --workers {count}").result for count in (1, 2))
        if {one["status"], two["status"]} != {"optimal"} or abs(one["upper_bound"] - two["upper_bound"]) > 2e-3:
            raise SystemExit(f"{line}: the two runs do not prove the same optimum")
        seconds = [f"{result['seconds']:.1f} s" for result in (one, two)]
        rows.append([f"`{line}`", f"{one['nodes']:,}", *seconds, f"{one['seconds'] / two['seconds']:.2f}"])
    return rows
