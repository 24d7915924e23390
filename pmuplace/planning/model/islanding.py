"""What an outage cuts off."""

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.grid.model import island_labels
from pmuplace.planning.model.study import Study
from pmuplace.sensing.contingency import Contingency


def parts_cut_off(study: Study, contingency: Contingency) -> list[Ints]:
    """The buses of each part that it splits from the larger rest of its island, the smallest first."""
    if not contingency.branches:
        return []
    count = study.grid.bus_count
    terminals = study.wiring.terminals
    lost = np.isin(terminals.element, list(contingency.branches))
    links = np.column_stack([terminals.bus, count + terminals.element])
    labels = island_labels(int(links.max(initial=count)) + 1, links[~lost])[:count]
    parts = sorted((np.flatnonzero(labels == label) for label in np.unique(labels[terminals.bus[lost]])), key=len)
    largest = {int(study.case.island[part[0]]): place for place, part in enumerate(parts)}
    return [part for place, part in enumerate(parts) if place not in largest.values()]
