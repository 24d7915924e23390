"""Plans that each contain the one before."""

from contextlib import suppress
from dataclasses import dataclass, replace

from pmuplace.ddf import Options, Solution
from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError
from pmuplace.logs import Log
from pmuplace.planning.criteria.budgeted import positions
from pmuplace.planning.criteria.scoring import merit
from pmuplace.planning.inputs.aims import AimName
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.budget import Allowance
from pmuplace.planning.search.within_budget import search_for

_log = Log(__name__)


@_log.phase("Nesting the stages")
def best_chain(
    study: Study, aim: AimName, options: Options, allowances: list[Allowance], bests: list[Solution], clock: Clock
) -> list[Solution]:
    """Each stage's own best is tried as the anchor of a chain."""
    chains = _Chains(study, aim, replace(options, checkpoint=None), allowances, bests, clock)
    chain = chains.through(0)
    for anchor in reversed(range(1, len(bests))):
        if not (clock.expired or chain[anchor].selected == bests[anchor].selected):
            # A later stage may have no subset that keeps the rules.
            with suppress(InputError):
                chain = max(chain, chains.through(anchor), key=lambda chain: sum(map(merit, chain)))
    return chain


@dataclass(frozen=True, eq=False)
class _Chains:
    study: Study
    aim: AimName
    options: Options
    allowances: list[Allowance]
    bests: list[Solution]
    clock: Clock

    def through(self, anchor: int) -> list[Solution]:
        """Earlier stages are the best subsets of the next one; later ones, the best extensions."""
        chain = [self.bests[anchor]]
        for stage in reversed(range(anchor)):
            chain.insert(0, self._nested(stage, chain[0]))
        for stage in range(anchor + 1, len(self.bests)):
            chain.append(self._nested(stage, chain[-1]))
        return chain

    def _nested(self, stage: int, neighbour: Solution) -> Solution:
        best = self.bests[stage]
        beside = set(neighbour.selected)
        if beside >= set(best.selected) or beside <= set(best.selected):
            return best
        flags = self.study.wiring.flags(positions(neighbour))
        count = self.study.siting.count
        grows = count(flags) < count(positions(best))
        search = search_for(self.study, self.aim, *((flags, None) if grows else (None, flags)))
        seconds = max(self.clock.left, 0) / len(self.bests)
        return search.solve(self.allowances[stage], replace(self.options, time_limit=seconds))
