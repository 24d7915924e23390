"""The rules that tie the measured currents to their PMUs."""

import numpy as np
import scipy.sparse as sp

from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.linear_rule import LinearRule


def channel_rules(study: Study) -> list[LinearRule]:
    """For single currents as candidates: each needs its PMU, and a channel of that."""
    wiring = study.wiring
    if not wiring.has_choices:
        return []
    each = sp.eye_array(wiring.count, format="csr")
    currents = np.arange(wiring.bus_count, wiring.count)
    buses = np.unique(wiring.home[currents])
    used = wiring.gathered(currents) - sp.diags_array(np.minimum(wiring.channels[buses], wiring.count)) @ each[buses]
    rows = sp.vstack([each[currents] - each[wiring.home[currents]], used[np.flatnonzero(wiring.rationed[buses])]])
    return [LinearRule("the PMUs' channels", rows, np.zeros(rows.shape[0]))]


def rivalry_rules(candidates: Candidates) -> list[LinearRule]:
    """A PMU or a substation gets at most one of its wirings, and a required one gets one."""
    leads, rivals = np.unique(candidates.lead, return_counts=True)
    each = sp.eye_array(len(candidates.taken), format="csr")
    contested = leads[rivals > 1]
    owed = candidates.owed
    limits = np.append(np.ones(len(contested)), -np.ones(owed.sum()))
    rows = sp.vstack([each[contested], -each[np.flatnonzero(owed)]])
    return [LinearRule("one wiring for each PMU", rows, limits)] if len(limits) else []
