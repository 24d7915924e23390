"""The messages for targets that even a PMU at every bus would miss."""

from contextlib import suppress

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.accuracy import Targets
from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError, brief_list
from pmuplace.grid.model import island_labels
from pmuplace.planning.model.candidates import whole_candidates
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.accuracy import AccuracyRule
from pmuplace.planning.rules.conflicts import fixed_wiring_words
from pmuplace.sensing.contingency import Contingency

_ADVICE = "Ease the targets, or give these buses a weight of 0 or a target of their own in the site table."


def require_reachable(accuracy: AccuracyRule) -> None:
    """In the intact grid."""
    everyone = whole_candidates(accuracy.study)
    targets = accuracy.on(everyone)
    if len(targets.missed(variances := targets.estimation.variances(np.arange(everyone.count)))):
        raise InputError(f"{_even_with_all(accuracy)}: {_misses(accuracy.study, targets, variances)}. {_ADVICE}")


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
    advice = "Allow a PMU in the part that is cut off, or ease the targets." if cut_off else _ADVICE
    more = f" Nor can they after the loss of {brief_list((other.name for other in others), 5)}." if others else ""
    raise InputError(
        f"{_even_with_all(accuracy)}, after the loss of {worst.name}{cut_off}: "
        f"{_misses(study, targets, variances)}.{more} {advice}"
    )


def _even_with_all(accuracy: AccuracyRule) -> str:
    if accuracy.study.wiring.has_choices:
        wired = " and wired to all its branches"
    else:
        wired = fixed_wiring_words(accuracy.study, [accuracy.rule])
    return f"The targets cannot be met even with a PMU at every bus that may have one{wired}"


def _misses(study: Study, targets: Targets, variances: Floats) -> str:
    reached = np.sqrt(variances)
    asked = np.sqrt(targets.limits)
    entries = study.watched.targeted
    return brief_list(
        f"{name} ({_rounded_up(reached[place])}{unit} at best, for {asked[place]:g}{unit})"
        for place in targets.missed(variances)
        for name, unit in [study.watched.name(int(entries[place]))]
    )


def _cut_off_words(study: Study, contingency: Contingency) -> str:
    """Where it splits an island, a clause that names the smallest side."""
    grid = study.grid
    terminals = study.wiring.terminals
    lost = np.isin(terminals.element, list(contingency.branches))
    links = np.column_stack([terminals.bus, grid.bus_count + terminals.element])
    labels = island_labels(int(links.max(initial=grid.bus_count)) + 1, links[~lost])[: grid.bus_count]
    ends = terminals.bus[lost]
    if len(np.unique(labels[ends])) == len(np.unique(study.case.island[ends])):
        return ""
    side = min((np.flatnonzero(labels == label) for label in np.unique(labels[ends])), key=len)
    if len(references := np.intersect1d(side, grid.references)):
        return f", which cuts off the reference bus {grid.numbers[references[0]]}"
    return f", which cuts off {'bus' if len(side) == 1 else 'buses'} {brief_list(grid.numbers[side].tolist(), 5)}"


def _rounded_up(value: float) -> str:
    """So that it can be given back as a target."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.ceil(value / step) * step:.3g}"
