"""Grids of thousands of buses: the targets, the growth with size, the time limit and the workers."""

from dataclasses import dataclass

from commands import Outcome, Rows, command
from engine import Bench, Timing, check_agreement

_BASELINE_CAP = 60.0


@dataclass(frozen=True)
class Target:
    """A gap of 0 asks for a proof. Time limits leave room for loading within `seconds`."""

    line: str
    seconds: float
    gap_percent: float = 0
    gigabytes: float | None = None

    def __str__(self) -> str:
        gap = "optimal" if not self.gap_percent else f"gap {self.gap_percent:g}%" if self.gap_percent < 100 else "a gap"
        return f"{gap}, {self.seconds:g} s" + f", {self.gigabytes} GB" * bool(self.gigabytes)

    def met_by(self, outcome: Outcome) -> bool:
        close = outcome.result["status"] == "optimal" or outcome.gap_percent < self.gap_percent
        return close and outcome.seconds <= self.seconds and outcome.megabytes < 1024 * (self.gigabytes or 1e9)


_TARGETS = (
    Target("place case2383wp --model dc --budget 25", 10),
    Target("place case2383wp --model dc --budget 50", 10),
    Target("place case2383wp --model dc --budget 75 --time-limit 290", 300),
    Target("place case2383wp --model dc --budget 100 --time-limit 290", 300),
    Target("compare case2383wp --model dc --budgets 75:375:25", 90, 1),
    Target("place case2383wp --budget 50", 30, 0.2, 2),
    Target("place case2383wp --budget 150 --time-limit 105", 120, 0.5),
    Target("place case9241pegase --budget 100 --time-limit 100", 120, 1, 4),
    Target("place case_ACTIVSg10k --budget 100 --time-limit 100", 120, 1, 4),
    Target("place case_ACTIVSg70k --model dc --budget 100", 300, 100, 8),
)
_BY_SIZE = ("case1354pegase", "case_ACTIVSg10k", "case_ACTIVSg70k")
_SHORT_LIMITS = (1, 4, 12)
_STOPPED = (
    ("case2383wp", "dc", 300),
    ("case2383wp", "ac", 150),
    ("case9241pegase", "ac", 100),
    ("case_ACTIVSg70k", "dc", 100),
    ("case_ACTIVSg70k", "ac", 100),
)
_TREES = (
    "place case2383wp --model dc --budget 100",
    "place case118 --budget 30 --bound block-scaled",
    "modes case118 --budget 9 --top 7",
)


def targets(bench: Bench) -> Rows:
    rows = [["Command", "Result", "Search", "Whole command", "Peak memory", "Target", "Met", "Baseline"]]
    for target in _TARGETS:
        outcome, rival = command(target.line), ""
        if target.line.startswith("place case2383wp --model dc"):  # the others have no dense kernel that it could hold
            rival = bench.baseline("dc", "case2383wp", outcome.result["budget"], _BASELINE_CAP)
            check_agreement(Timing(outcome.result["gain"], outcome.result["gap"], 0), rival)
        met = "yes" if target.met_by(outcome) else "**no**"
        rows.append([f"`{target.line}`", outcome.verdict, *outcome.figures, str(target), met, str(rival)])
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
