"""The messages for targets that even a PMU at every bus would miss."""

from contextlib import suppress

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.accuracy import Targets
from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.model.area import hubs
from pmuplace.planning.model.candidates import whole_candidates
from pmuplace.planning.model.islanding import parts_cut_off
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.accuracy import AccuracyRule
from pmuplace.planning.rules.conflicts import fixed_wiring_words
from pmuplace.sensing.contingency import Contingency

_BUS_ADVICE = "Ease the targets, or give these buses a weight of 0 or a target of their own in the site table."
_ADVICE = {
    "flow": "Ease the targets, or list the flows that count, each with its own target, in a table for --flows.",
    "loading": "Ease the target, or list the branches that count in a table for --flows.",
    "meter": "Raise --bad-data, or give these meters' buses a weight of 0 in the site table.",
}


def require_reachable(accuracy: AccuracyRule) -> None:
    """In the intact grid."""
    targets, variances, missed = _with_every_pmu(accuracy)
    if len(missed):
        study = accuracy.study
        advice = _reference_advice(study, missed) or _advice(study, missed)
        raise InputError(f"{_even_with_all(accuracy)}: {_misses(study, targets, variances)}. {advice}")


def require_survivable(accuracy: AccuracyRule, clock: Clock) -> None:
    """Names the contingencies that no plan outlasts, of those that there is time to try."""
    study = accuracy.study
    everyone = whole_candidates(study)
    targets, contingencies = accuracy.with_contingencies(everyone)
    harms: dict[Contingency, float] = {}
    variances: Floats = np.empty(0)
    with suppress(TimeoutError):
        for place, after in targets.harmful_losses(np.arange(everyone.count), clock):
            harm = float((after / targets.limits).max())
            if harm > max(harms.values(), default=0):
                variances = after
            harms[contingencies[place]] = harm
    if not harms:
        return
    worst, *others = sorted(harms, key=harms.__getitem__, reverse=True)
    cut_off = _cut_off_words(study, worst)
    missed = study.watched.targeted[targets.missed(variances)]
    advice = (
        "Allow a PMU in the part that is cut off, ease the targets, or give --skip-islanding."
        if cut_off
        else _advice(study, missed)
    )
    more = f" Nor can they after the loss of {brief_list((other.name for other in others), 5)}." if others else ""
    raise InputError(
        f"{_even_with_all(accuracy)}, after the loss of {worst.name}{cut_off}: "
        f"{_misses(study, targets, variances)}.{more} {advice}"
    )


def _with_every_pmu(accuracy: AccuracyRule) -> tuple[Targets, Floats, Ints]:
    """The targets, their variances, and the watched entries that still miss theirs."""
    everyone = whole_candidates(accuracy.study)
    targets = accuracy.on(everyone)
    variances = targets.estimation.variances(np.arange(everyone.count))
    return targets, variances, accuracy.study.watched.targeted[targets.missed(variances)]


def _even_with_all(accuracy: AccuracyRule) -> str:
    if accuracy.study.wiring.has_choices:
        wired = " and wired to all its branches"
    else:
        wired = fixed_wiring_words(accuracy.study, [accuracy.rule])
    return f"The targets cannot be met even with a PMU at every bus that may have one{wired}"


def _advice(study: Study, missed: Ints) -> str:
    return _ADVICE.get(study.watched.kind_of(missed[0]).counts_as, _BUS_ADVICE)


def _reference_advice(study: Study, missed: Ints) -> str:
    """Empty unless the targets could be met with angles that count from a hub among the buses that have one."""
    watched = study.watched
    angles = watched.spans["angle"]
    if study.counting_from is None or missed.max() >= angles.stop:
        return ""
    near = ~np.isnan(watched.targets[angles]) & (study.case.island == study.case.island[missed[0] - angles.start])
    if (near & study.siting.eligible).any():
        near &= study.siting.eligible
    hub = int(study.grid.numbers[hubs(study.grid, near)[0]])
    try:
        other = study.counting_from(hub)
    except InputError:
        return ""
    if len(_with_every_pmu(AccuracyRule(other))[2]):
        return ""
    references = study.grid.references
    old = study.grid.numbers[references[study.case.island[references] == study.case.island[near.argmax()]][0]]
    return (
        f"The cause is the reference: angles count from bus {old}, which is too far from these buses. "
        f"With --reference-bus {hub}, the targets can be met."
    )


def _misses(study: Study, targets: Targets, variances: Floats) -> str:
    watched = study.watched
    entries = watched.targeted

    def words(entry: int) -> str:
        kind = watched.kind_of(entry)
        reached = float(np.sqrt(variances[entries.searchsorted(entry)]))
        asked = watched.targets[entry]
        if kind.shown:
            return f"{watched.name(entry)} ({kind.shown(reached)} at best, for {kind.shown(asked)})"
        return f"{watched.name(entry)} ({_rounded_up(reached)}{kind.unit} at best, for {asked:g}{kind.unit})"

    return brief_list(map(words, watched.one_per_place(entries[targets.missed(variances)]).tolist()))


def _cut_off_words(study: Study, contingency: Contingency) -> str:
    """Where it splits an island, a clause that names the smallest side."""
    grid = study.grid
    if not (parts := parts_cut_off(study, contingency)):
        return ""
    side = parts[0]
    if len(references := np.intersect1d(side, grid.references)):
        return f", which cuts off the reference bus {grid.numbers[references[0]]}"
    return f", which cuts off {'bus' if len(side) == 1 else 'buses'} {brief_list(grid.numbers[side].tolist(), 5)}"


def _rounded_up(value: float) -> str:
    """So that it can be given back as a target."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.ceil(value / step) * step:.3g}"
