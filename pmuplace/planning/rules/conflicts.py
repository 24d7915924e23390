"""The message that names the rules which cannot hold together."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError, any_allowed
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.channels import channel_rules
from pmuplace.planning.rules.engine_form import for_engine
from pmuplace.planning.rules.linear_rule import LinearRule
from pmuplace.planning.rules.locations import status_rules, substation_rules

_DIAGNOSIS_SECONDS = 10.0
_DIAGNOSIS_OVERTIME = 1.5


def conflict(study: Study, rules: list[LinearRule]) -> NothingAllowedError:
    """For rules that are proven not to hold together. One is left unnamed if the rest provably fail without it."""
    guilty = [*rules, *status_rules(study)]
    guilty += [*substation_rules(study), *channel_rules(study)]
    count = study.wiring.count
    clock = Clock(_DIAGNOSIS_SECONDS, _DIAGNOSIS_OVERTIME)
    every_part = Candidates.of_parts(np.zeros(count, bool), np.arange(count))
    for name in reversed(dict.fromkeys(rule.name for rule in guilty)):
        rest = [other for other in guilty if other.name != name]
        try:
            with suppress(NotFoundError):
                if not clock.expired:
                    any_allowed(for_engine(rest, every_part), count, range(count + 1), clock=clock.share(0.7))
        except NothingAllowedError:
            guilty = rest
    names = list(dict.fromkeys(rule.name for rule in guilty))
    wiring = fixed_wiring_words(study, guilty)
    if len(names) == 1:
        return NothingAllowedError(f"This rule cannot hold in this grid{wiring}: {names[0]}.")
    return NothingAllowedError(f"These rules cannot all hold{wiring}: {'; '.join(names)}. Ease one of them.")


def fixed_wiring_words(study: Study, rules: Sequence[LinearRule]) -> str:
    """Where another wiring might keep these rules."""
    matters = any(rule.on_wiring or (rule.prices and study.siting.channel_price) for rule in rules)
    return " with the fixed wiring" if study.siting.has_fixed_wiring and matters else ""
