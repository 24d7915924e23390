"""Where should the next PMUs go?"""

from collections.abc import Callable

import numpy as np

from pmuplace.ddf.options import OPTIMAL_GAP, TIME_LIMIT, Method, Options, Tuning
from pmuplace.ddf.solution import Progress
from pmuplace.ddf.solver import solve
from pmuplace.errors import require_count
from pmuplace.planning.results import Model, Placement, versions
from pmuplace.planning.study import Study
from pmuplace.sensing.sigmas import Sigmas


def place(
    case: object,
    budget: int,
    *,
    model: Model = "ac",
    sigmas: Sigmas | None = None,
    time_limit: float = TIME_LIMIT,
    gap: float = OPTIMAL_GAP,
    method: Method = "exact",
    workers: int | None = None,
    seed: int = 0,
    tuning: Tuning | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Placement:
    """The `budget` buses whose PMUs add most information to the SCADA meters.

    Args:
        case: a case name, the path of a MATPOWER file, or a pandapower net, which is left unchanged.
        budget: the number of new PMUs.
        model: `ac` has voltage and current phasors; `dc` has angles only.
        sigmas: the measurements' standard deviations.
        time_limit, gap, method, workers, seed, tuning: see `pmuplace.ddf.Options`.
        progress: called about ten times a second while the search runs.

    Raises:
        InputError: with a message that names the cause.
    """
    options = Options(
        time_limit=time_limit, gap=gap, method=method, workers=workers, seed=seed, tuning=tuning or Tuning()
    )
    require_count(budget, "The budget")
    return place_in(Study(case, model, sigmas or Sigmas()), budget, options, progress)


def place_in(study: Study, budget: int, options: Options, progress: Callable[[Progress], None] | None) -> Placement:
    budget = study.checked_budget(budget)
    solution = solve(study.kernel, budget, options, progress=progress)
    selection = np.array(solution.selected, int)
    sites = study.sites(selection)
    return Placement(
        buses=tuple(site.bus for site in sites),
        gain=solution.value,
        upper_bound=solution.upper_bound,
        gap=solution.gap,
        status=solution.status,
        seconds=solution.seconds,
        nodes=solution.nodes,
        budget=budget,
        candidate_count=study.kernel.blocks.count,
        bound=solution.bound,
        cuts=solution.cuts,
        sites=sites,
        before=study.accuracy(selection[:0]),
        after=study.accuracy(selection),
        assumptions=study.assumptions,
        options=options,
        input=study.source,
        versions=versions(),
        notes=study.grid.notes,
        warnings=(*study.grid.warnings, *solution.warnings),
        network=study.network(),
    )
