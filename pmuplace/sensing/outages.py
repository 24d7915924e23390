"""What the loss of one branch or three-winding transformer does to the meters, at the same operating point."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import norm

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.errors import brief_list
from pmuplace.grid.model import Grid, island_labels
from pmuplace.sensing.readings import Readings
from pmuplace.sensing.scada import Meters
from pmuplace.sensing.terminals import Terminals

_HEAVIEST = 1e7


def branch_outages(readings: Readings, meters: Meters, phasors: Meters) -> Iterator[tuple[Ints, Ints, Sparse]]:
    """For each element: the meters and the phasors that no longer read as they did, and the meters' new rows.

    Readings on the element are lost. An injection at one of its buses is still metered, without the element's flow.
    """
    terminals, elements = readings.terminals, readings.elements()
    # Each pair of a terminal and a meter of its bus's injection, with the terminal's own flow of that kind.
    pairs = []
    for kind in ("p", "q"):
        if len(injections := readings.of_kind(f"{kind}_injection")):
            metering = sp.csr_array(
                (np.ones(len(meters.readings)), (meters.readings, np.arange(len(meters.readings)))),
                (len(elements), len(meters.readings)),
            )
            terminal, meter = metering[injections[terminals.bus]].nonzero()
            pairs.append(
                np.column_stack([terminals.element[terminal], meter, readings.of_kind(f"{kind}_flow")[terminal]])
            )
    element, meter, flow = np.vstack(pairs).T
    changed, row = np.unique(np.column_stack([element, meter]), axis=0, return_inverse=True)
    shape = len(changed), len(elements)
    own = sp.csr_array((np.ones(len(changed)), (np.arange(len(changed)), meters.readings[changed[:, 1]])), shape)
    mixes = own - sp.csr_array((np.ones(len(flow)), (row.ravel(), flow)), shape)
    rows = _whitened(sp.csr_array(mixes @ readings.jacobian), meters.sigmas[changed[:, 1]], readings.tight_below)
    intact = readings.jacobian[meters.readings]
    softened = _whitened(intact, meters.sigmas, readings.tight_below)
    tight = np.flatnonzero((meters.sigmas < readings.tight_below) & (norm(intact, axis=1) > _HEAVIEST * meters.sigmas))
    cluster = connected_components(abs(intact[tight]) @ abs(intact[tight]).T, directed=False)[1]
    every = np.unique(terminals.element)
    on_meters, on_phasors, renewed = (
        places_of(every, part) for part in (elements[meters.readings], elements[phasors.readings], changed[:, 0])
    )
    for dead_meters, dead_phasors, new in zip(on_meters, on_phasors, renewed, strict=True):
        touched, added = np.append(dead_meters, changed[new, 1]), rows[new]
        if (hit := np.isin(tight, touched)).any():
            mates = tight[np.isin(cluster, cluster[hit]) & ~hit]
            touched, added = np.append(touched, mates), sp.vstack([added, softened[mates]], format="csr")
        yield touched, dead_phasors, added


def element_name(grid: Grid, terminals: Terminals, place: int) -> str:
    """Of the element at this place among the outages."""
    numbers = sorted(grid.numbers[terminals.bus[_on_element(terminals, place)]].tolist())
    if len(numbers) == 2:
        return f"the branch from bus {numbers[0]} to bus {numbers[1]}"
    return f"the transformer at buses {brief_list(numbers)}"


def cut_off_words(grid: Grid, terminals: Terminals, place: int) -> str:
    """Where that element's loss splits its island, a clause that names the smaller side."""
    lost = _on_element(terminals, place)
    links = np.column_stack([terminals.bus, grid.bus_count + terminals.element])
    labels = island_labels(int(links.max()) + 1, links[~lost])[: grid.bus_count]
    sides = [np.flatnonzero(labels == label) for label in np.unique(labels[terminals.bus[lost]])]
    if len(sides) == 1:
        return ""
    side = min(sides, key=len)
    if len(references := np.intersect1d(side, grid.references)):
        return f", which cuts off the reference bus {grid.numbers[references[0]]}"
    return f", which cuts off {'bus' if len(side) == 1 else 'buses'} {brief_list(grid.numbers[side].tolist(), 5)}"


def _on_element(terminals: Terminals, place: int) -> Flags:
    return terminals.element == np.unique(terminals.element)[place]


def _whitened(rows: Sparse, sigmas: Floats, tight_below: float) -> Sparse:
    """The states suit tight meters only in the intact grid. After a loss, they weigh no more than rounding allows."""
    least = np.minimum(norm(rows, axis=1) / _HEAVIEST, tight_below)
    return sp.csr_array(sp.diags_array(1 / np.maximum(sigmas, least)) @ rows)


def places_of(elements: Ints, owners: Ints) -> list[Ints]:
    order = np.argsort(owners, kind="stable")
    starts, ends = (owners[order].searchsorted(elements, side) for side in ("left", "right"))
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]
