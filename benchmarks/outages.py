"""Testing a plan against every line's outage, and planning for them."""

from commands import Rows, command

_PLAN = "meet case2383wp --angle-std 0.15"
_PLANNED = (
    "meet case118 --angle-std 0.08 --survive line",
    "meet case_ACTIVSg2000 --area 6 --realistic --angle-std 0.2 --survive line --skip-islanding",
    f"{_PLAN} --survive line --skip-islanding --time-limit 60",
    f"{_PLAN} --survive line",
)


def whole_commands() -> Rows:
    buses = ",".join(map(str, command(_PLAN).result["buses"]))
    tested = command(f"evaluate case2383wp --at {buses} --angle-std 0.15 --survive line")
    test = tested.result["survival"]
    rows = [["Command", "Result", "Search", "Whole command", "Peak memory"]]
    verdict = f"{len(test['breaking']):,} of {test['loss_count']:,} break the target"
    rows.append([f"`evaluate --survive line`, of the plan of `{_PLAN}`", verdict, *tested.figures])
    outcomes = {line: command(line) for line in _PLANNED}
    return [*rows, *([f"`{line}`", outcome.answer, *outcome.figures] for line, outcome in outcomes.items())]
