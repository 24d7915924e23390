"""Every bound and heuristic on one grid."""

from dataclasses import replace
from typing import Unpack

from pmuplace.ddf import survey
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.inputs.keywords import Settings, refuse
from pmuplace.planning.model.candidates import whole_candidates
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.results.context import assumptions_of, source_of_grid
from pmuplace.planning.results.engine_records import BoundsResult
from pmuplace.planning.results.records import versions
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.rules.rule_set import RuleSet


@answering()
def bounds(case: object, budget: int, **settings: Unpack[Settings]) -> BoundsResult:
    """It takes no rules."""
    refuse("bounds", settings, "wiring")
    study, options, _ = prepare(case, settings)
    rule_set = RuleSet(study)
    candidates = whole_candidates(study)
    allowance = Allowance(budget)
    with rule_set.naming_conflicts(allowance, Clock()):
        size = rule_set.sizes(candidates, allowance)[0]
        found = survey(kernel_of(study, candidates), size, options)

    def buses(selected: tuple[int, ...]) -> tuple[int, ...]:
        return study.numbers(candidates.members[list(selected)].indices)

    return BoundsResult(
        command="bounds",
        survey=replace(
            found,
            best=replace(found.best, selected=buses(found.best.selected)),
            heuristics=tuple(replace(record, selected=buses(record.selected)) for record in found.heuristics),
        ),
        budget=budget,
        assumptions=assumptions_of(study),
        options=options,
        input=source_of_grid(study),
        versions=versions(),
        warnings=(*study.warnings, *found.best.warnings),
    )
