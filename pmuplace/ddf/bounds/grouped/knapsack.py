"""One pattern from each group under a cost limit, solved exactly among those that lose little to the best."""

from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Floats, Ints

_MOST_STATES = 400  # beyond them, neighbours merge into one that is as cheap and as good as both


class Front(NamedTuple):
    """Partial choices that none beats in both cost and value, the cheapest first. Both count from the best patterns."""

    costs: Floats
    values: Floats


class Choices(NamedTuple):
    """Patterns, group after group. Costs and values count from the group's best at the worth of money."""

    starts: Ints
    costs: Floats
    values: Floats


def best_with_each(choices: Choices, spare: float, worth: float, most_loss: float) -> Floats:
    """By pattern, at least the largest sum of values among the choices that have it and cost at most `spare`.

    A choice loses worth · spare less that sum. Those that lose more than `most_loss` may be passed over.
    """
    groups = [slice(*ends) for ends in zip(choices.starts.tolist(), [*choices.starts[1:].tolist(), None], strict=True)]
    nothing = Front(np.zeros(1), np.zeros(1))
    ahead = [nothing]
    for own in groups[:-1]:
        ahead.append(_extended(ahead[-1], choices.costs[own], choices.values[own], worth, most_loss))
    best, behind = np.empty(len(choices.costs)), nothing
    for own, before in zip(reversed(groups), reversed(ahead), strict=True):
        costs, values = choices.costs[own], choices.values[own]
        fitting = behind.costs.searchsorted(spare - costs[:, None] - before.costs, side="right")
        best[own] = values + (np.append(-np.inf, behind.values)[fitting] + before.values).max(axis=1)
        behind = _extended(behind, costs, values, worth, most_loss)
    return best


def _extended(front: Front, costs: Floats, values: Floats, worth: float, most_loss: float) -> Front:
    costs, values = (costs[:, None] + front.costs).ravel(), (values[:, None] + front.values).ravel()
    # No pattern gains at this worth of money, so what is lost so far stays lost.
    hopeful = np.flatnonzero(worth * costs - values <= most_loss)
    order = hopeful[np.argsort(costs[hopeful], kind="stable")]
    costs, values = costs[order], np.maximum.accumulate(values[order])
    rising = np.flatnonzero(np.append(True, values[1:] > values[:-1]))
    costs, values = costs[rising], values[rising]
    if len(costs) <= _MOST_STATES:
        return Front(costs, values)
    # Those far from the best patterns' cost seldom matter, so that is where the steps are widest.
    steps = np.arcsinh(costs * (worth / max(most_loss, 1e-12)))
    bins = np.floor((steps - steps[0]) * (_MOST_STATES / max(steps[-1] - steps[0], 1e-300)))
    firsts = np.flatnonzero(np.diff(bins, prepend=-1))
    return Front(costs[firsts], values[np.append(firsts[1:], len(costs)) - 1])
