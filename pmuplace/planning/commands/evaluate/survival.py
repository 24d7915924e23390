"""A given plan after each loss: its worst error, and the targets that it then misses."""

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy import aftermaths
from pmuplace.logs import Log
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.model.engine_view import estimation_of, outages_of
from pmuplace.planning.model.islanding import parts_cut_off
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.records import Harm, LossTest
from pmuplace.sensing.contingency import Contingency

_log = Log(__name__)
_MOST_NAMED = 10


@_log.phase("Trying the losses")
def tested(study: Study, new: Ints, survival: Survival) -> LossTest | None:
    """None where no loss takes anything from this plan."""
    watched = study.watched
    equipped = set(study.wiring.home[study.with_existing(new)].tolist())
    if not (losses := [one for one in survival.contingencies if one.branches or one.devices & equipped]):
        return None
    watched.require_some(watched.leading)
    leading = watched.group(watched.leading)
    entries = np.union1d(leading.entries, watched.targeted)
    is_met = ~np.isnan(watched.targets) & ~watched.missed(study.deviations(new))
    plan = Candidates.of_parts(study.wiring.flags(new), np.empty(0, int))

    def harm(loss: Contingency, deviations: Floats, needs_prior: bool) -> Harm:
        worst = leading.entries[deviations[leading.entries].argmax()]
        missed = watched.newly_missed(deviations, is_met)
        return Harm(
            loss=loss.name,
            worst=float(deviations[worst]),
            place=watched.name(worst),
            missed=tuple(map(watched.target_name, missed[:_MOST_NAMED].tolist())),
            missed_count=len(missed),
            cut_off_buses=study.numbers(np.concatenate([missed[:0], *parts_cut_off(study, loss)])),
            # A free reference's prior on the common angle may stand in for the weak one.
            needs_prior=needs_prior or bool(deviations[worst] > (watched.kind_of(worst).vague or np.inf)),
        )

    breaking: dict[tuple[float, int], Harm] = {}
    worst: tuple[tuple[float, int], Floats, bool] | None = None
    outages = outages_of(study, plan, losses, entries)
    for place, variances, needs_prior in aftermaths(estimation_of(study, plan, entries), outages):
        deviations = np.full(len(is_met), np.nan)
        deviations[entries] = np.sqrt(variances)
        # Of losses that are alike but for rounding, the first in the file.
        rank = -float(f"{deviations[leading.entries].max():.6g}"), place
        if worst is None or rank < worst[0]:
            worst = rank, deviations, needs_prior
        if (watched.missed(deviations) & is_met).any():
            breaking[rank] = harm(losses[place], deviations, needs_prior)
    assert worst
    return LossTest(
        **vars(harm(losses[worst[0][1]], *worst[1:])),
        loss_count=len(losses),
        breaking=tuple(breaking[rank] for rank in sorted(breaking)),
    )
