"""How do the bounds and heuristics compare on one problem?"""

from dataclasses import replace
from typing import Unpack

from pmuplace.ddf import survey
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing.choice import Allowance, Choice
from pmuplace.planning.study.engine_results import BoundsResult
from pmuplace.planning.study.model import answering
from pmuplace.planning.study.results import versions
from pmuplace.planning.study.settings import Settings, prepare, refuse


@answering()
def bounds(case: object, budget: int, **settings: Unpack[Settings]) -> BoundsResult:
    """It takes no rules."""
    refuse("bounds", settings, "wiring")
    study, options, _ = prepare(case, settings)
    choice, allowance = Choice(study), Allowance(budget)
    with choice.naming_conflicts(allowance, Clock()):
        found = survey(choice.kernel, choice.sizes(allowance)[0], options)

    def buses(selected: tuple[int, ...]) -> tuple[int, ...]:
        return study.numbers(choice.candidates.members[list(selected)].indices)

    return BoundsResult(
        command="bounds",
        survey=replace(
            found,
            best=replace(found.best, selected=buses(found.best.selected)),
            heuristics=tuple(replace(record, selected=buses(record.selected)) for record in found.heuristics),
        ),
        budget=budget,
        assumptions=study.assumptions,
        options=options,
        input=study.source,
        versions=versions(),
        warnings=(*study.warnings, *found.best.warnings),
    )
