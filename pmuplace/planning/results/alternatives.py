"""What the other aims would give at the same budget, by quick searches."""

from contextlib import suppress
from dataclasses import replace

from pmuplace.arrays import Ints
from pmuplace.ddf import Solution
from pmuplace.ddf.runtime import Clock, engine_running, interrupted
from pmuplace.errors import InputError
from pmuplace.logs import Log
from pmuplace.planning.criteria.budgeted import BudgetedSearch, positions
from pmuplace.planning.criteria.error import LeastError
from pmuplace.planning.inputs.aims import AIMS, AimName
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.errors import aimed_errors
from pmuplace.planning.results.records import Alternative
from pmuplace.planning.rules.budget import Allowance

_log = Log(__name__)
_SHARE, _LEAST_SECONDS = 0.07, 0.4  # of the time so far
_FACTORISATIONS = 12  # for one plan's alternatives, whatever the clock says


@_log.phase("The aims side by side")
def alternatives(
    search: BudgetedSearch, aim: AimName, solved: dict[Allowance, Solution], seed: int
) -> dict[Allowance, tuple[Alternative, ...]]:
    """The three aims side by side, for as many of the plans as a small share of the time allows, the first first."""
    study = search.study
    found: dict[Allowance, tuple[Alternative, ...]] = {}
    if interrupted() or not len(study.watched.aimed):
        return found
    clock = Clock(max(_SHARE * study.clock.elapsed, _LEAST_SECONDS))
    # They are an extra: where rounding defeats them, the plan itself must not be lost.
    with suppress(InputError), engine_running():
        others = {name: LeastError(search.rule_set, name, search.candidates) for name in AIMS[1:] if name != aim}
        for allowance, solution in solved.items():
            if clock.left < _FACTORISATIONS * study.factor_before.seconds or not solution.selected:
                _log.note("A plan of size %d gets no aims side by side", len(solution.selected))
                continue
            plans: dict[AimName, Ints | None] = {aim: positions(solution)}
            plans["information"] = search.most_informative.get(allowance, plans[aim])
            for done, (name, other) in enumerate(others.items()):
                plans[name] = other.quick_plan(allowance, seed, clock.share(0.8 / (len(others) - done)))
            proven = aim if solution.status == "optimal" else None
            rows = [_row(study, name, buses, name == proven) for name in AIMS if (buses := plans[name]) is not None]
            if len(rows) == len(AIMS):
                found[allowance] = tuple(row if row.aim == aim else _best_for(row.aim, rows) for row in rows)
    return found


def _row(study: Study, aim: AimName, parts: Ints, proven: bool) -> Alternative:
    errors = aimed_errors(study, parts)
    return Alternative(
        aim=aim,
        buses=study.numbers(parts),
        gain=study.gain(parts).value,
        mean=errors.mean,
        worst=errors.worst,
        proven=proven,
        apart=errors.apart,
    )


def _best_for(aim: AimName, rows: list[Alternative]) -> Alternative:
    """A quick search may lose to another aim's plan."""
    best = min(rows, key=lambda row: (-row.gain if aim == "information" else getattr(row, aim), row.aim != aim))
    return replace(best, aim=aim, proven=False)
