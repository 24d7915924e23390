"""The fewest or the cheapest new PMUs within the accuracy targets."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf import Options, Progress
from pmuplace.ddf.accuracy import first_selection, target_improver
from pmuplace.ddf.constraints import NotFoundError, NothingAllowedError
from pmuplace.ddf.runtime import Clock
from pmuplace.planning.choosing import rulebook
from pmuplace.planning.choosing.candidates import Candidates, whole_sites
from pmuplace.planning.choosing.choice import Allowance, Choice, positions
from pmuplace.planning.choosing.covering import Cover, Covering, CoverProgress, Minimise
from pmuplace.planning.choosing.observability import Survive, asked_observability
from pmuplace.planning.choosing.rewiring import any_wiring, is_real, likely_candidates
from pmuplace.planning.choosing.targets import TargetRule
from pmuplace.planning.choosing.wirings import Wirings
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.money import as_float
from pmuplace.planning.study.settings import Listener

_INFORMING_SHARE, _INFORMING_SECONDS = 0.15, 0.8  # of the proof's time, and at least
_LIKELY_SHARE = 0.4  # of the time, for the few likely wirings


class Meeting:
    """Raises InputError where even a PMU at every bus would not do."""

    def __init__(
        self, study: Study, survive: Survive | None, minimise: Minimise | None, cost_limit: float | None
    ) -> None:
        self._study, self._cost_limit, self._rule = study, cost_limit, TargetRule(study, survive)
        self._rule.require_reachable()
        self._covering = Covering(study, [self._rule.condition, *asked_observability(study)], minimise, cost_limit)

    def least(self, clock: Clock, seed: int, progress: Listener = None) -> Cover:
        sites = whole_sites(self._study)
        try:
            if self._study.wiring.has_choices and sites.count:
                wirings = Wirings(self._study, sites, self._covering.is_priced)
                return self._with_any_wiring(wirings, clock, seed, progress)
            return self._among(sites, clock, seed, progress=progress)
        except NothingAllowedError:
            if self._rule.survive:
                self._rule.require_survivable(Clock(overtime=1.5))
            raise self._covering.conflict() from None

    def _among(
        self, candidates: Candidates, clock: Clock, seed: int, start: Ints | None = None, progress: Listener = None
    ) -> Cover:
        others = rulebook.for_engine(rulebook.side_conditions(self._study, self._cost_limit), candidates)
        targets = self._rule.on(candidates)
        if start is None and candidates.count:
            prices = self._covering.rough_prices(candidates)
            start = candidates.parts(first_selection(targets, others, prices, seed, clock))
        return self._covering.solve(candidates, clock, target_improver(targets, others, seed), start, progress)

    def _with_any_wiring(self, wirings: Wirings, clock: Clock, seed: int, progress: Listener) -> Cover:
        """A few likely wirings first, and then the covering list, which gives the bound."""
        study, covering = self._study, self._covering
        listener = progress and (lambda now: progress(_unbounded(now)))
        try:
            cover = self._among(wirings.likely(), clock.share(_LIKELY_SHARE), seed, progress=listener)
        except (NothingAllowedError, NotFoundError):
            covering.require_eligible()
            plan = any_wiring(study, wirings.sites, covering.named)
            cover = self._among(wirings.likely(plan.tolist()), clock.share(_LIKELY_SHARE), seed, plan, listener)
        cover = replace(cover, lower_bound=Fraction(0))
        with suppress(NotFoundError):
            if not clock.expired and cover.value:
                bounding = self._among(wirings.covering(), clock, seed, np.array(wirings.covered(cover.parts)))
                cover = replace(cover, lower_bound=bounding.lower_bound, nodes=cover.nodes + bounding.nodes)
                if is_real(study, bounding.parts, covering.limits):
                    cover = self._better(cover, bounding.parts)
        return cover

    def _better(self, cover: Cover, parts: Ints) -> Cover:
        value = self._covering.value_of(parts)
        return replace(cover, parts=parts, value=value) if value <= cover.value else cover

    def most_informative(self, cover: Cover, clock: Clock, seed: int) -> Cover:
        """Among the plans that are no worse than this one, for a short while."""
        if clock.expired:
            return cover
        study, counting = self._study, cover.minimised == "count"
        allowance = (
            Allowance(int(cover.value), self._cost_limit) if counting else Allowance(None, as_float(cover.value))
        )
        plan = tuple(cover.parts.tolist())
        choice = Choice(study, likely_candidates(study, self._covering.is_priced, plan), [self._rule.condition])
        choice.prepare()
        seconds = max(min(clock.left, max(_INFORMING_SHARE * clock.elapsed, _INFORMING_SECONDS)), 0)
        options = Options(time_limit=seconds, workers=1, seed=seed)
        return self._better(cover, positions(choice.solve(allowance, options, None, plan)))


def _unbounded(now: Progress) -> Progress:
    """What holds for the likely wirings need not hold for all."""
    return replace(now, lower_bound=0.0) if isinstance(now, CoverProgress) else now
