"""What each contingency does to the meters, at the same operating point."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import norm

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.sensing.contingency import Contingency
from pmuplace.sensing.readings import Readings
from pmuplace.sensing.scada import Meters

_HEAVIEST = 1e7


def changes_by(
    contingencies: Sequence[Contingency], readings: Readings, meters: Meters, first_pmu: int, phasors: Meters
) -> Iterator[tuple[Ints, Ints, Sparse]]:
    """For each: the meters and the phasors that no longer read as they did, and the meters' new rows.

    The meters from `first_pmu` on belong to devices, as all the phasors do. Readings on a lost branch are lost. An
    injection at one of its buses is still metered, without the branch's flow.
    """
    elements, buses = readings.elements(), readings.buses()
    branches = _marking([one.branches for one in contingencies], int(elements.max(initial=0)) + 1)
    devices = _marking([one.devices for one in contingencies], len(readings.island))

    def lost(some: Meters, first_device: int) -> Sparse:
        owners = np.where(np.arange(len(some.readings)) >= first_device, buses[some.readings], -1)
        marks = branches @ _owning(elements[some.readings], branches.shape[1])
        marks = sp.csr_array(marks + devices @ _owning(owners, devices.shape[1]))
        marks.sort_indices()
        return marks

    lost_meters, lost_phasors = lost(meters, first_pmu), lost(phasors, 0)
    changed, rows = _injections_without(branches, readings, meters)
    renewed = changed[:, 0].searchsorted(np.arange(len(contingencies) + 1))
    intact = readings.jacobian[meters.readings]
    softened = _whitened(intact, meters.sigmas, readings.tight_below)
    tight = np.flatnonzero((meters.sigmas < readings.tight_below) & (norm(intact, axis=1) > _HEAVIEST * meters.sigmas))
    cluster = connected_components(abs(intact[tight]) @ abs(intact[tight]).T, directed=False)[1]
    for place, contingency in enumerate(contingencies):
        new = slice(*renewed[place : place + 2])
        touched = np.append(_marked(lost_meters, place), changed[new, 1])
        added = rows[new]
        if contingency.branches and (hit := np.isin(tight, touched)).any():
            mates = tight[np.isin(cluster, cluster[hit]) & ~hit]
            touched = np.append(touched, mates)
            added = sp.vstack([added, softened[mates]], format="csr")
        yield touched, _marked(lost_phasors, place), added


def branch_terms(readings: Readings, meters: Meters) -> tuple[Ints, Ints, Sparse]:
    """Each part of a meter's row that a branch gives: the meter, the element, and the part.

    That is all of a reading on the branch, and its flow in an injection.
    """
    terminals, elements = readings.terminals, readings.elements()
    metering = _owning(meters.readings, readings.jacobian.shape[0])
    owners = [np.flatnonzero(elements[meters.readings] >= 0)]
    parts = [meters.readings[owners[0]]]
    for kind in ("p", "q"):
        if len(injections := readings.of_kind(f"{kind}_injection")):
            terminal, meter = metering[injections[terminals.bus]].nonzero()
            owners.append(meter)
            parts.append(readings.of_kind(f"{kind}_flow")[terminal])
    owner, part = np.concatenate(owners), np.concatenate(parts)
    return owner, elements[part], sp.csr_array(sp.diags_array(1 / meters.sigmas[owner]) @ readings.jacobian[part])


def _injections_without(branches: Sparse, readings: Readings, meters: Meters) -> tuple[Ints, Sparse]:
    """Each pair of a contingency and a meter whose injection loses a flow, ascending; and that meter's new row."""
    terminals, reading_count = readings.terminals, readings.jacobian.shape[0]
    metering = _owning(meters.readings, reading_count)
    contingency, terminal = (branches @ _owning(terminals.element, branches.shape[1])).nonzero()
    triples = []
    for kind in ("p", "q"):
        if len(injections := readings.of_kind(f"{kind}_injection")):
            pair, meter = metering[injections[terminals.bus[terminal]]].nonzero()
            flows = readings.of_kind(f"{kind}_flow")[terminal[pair]]
            triples.append(np.column_stack([contingency[pair], meter, flows]))
    lost_flows = np.vstack(triples)
    changed, row = np.unique(lost_flows[:, :2], axis=0, return_inverse=True)
    own = _owning(meters.readings[changed[:, 1]], reading_count).T
    mixes = own - sp.csr_array((np.ones(len(lost_flows)), (row.ravel(), lost_flows[:, 2])), own.shape)
    rows = sp.csr_array(sp.csr_array(mixes) @ readings.jacobian)
    return changed, _whitened(rows, meters.sigmas[changed[:, 1]], readings.tight_below)


def _whitened(rows: Sparse, sigmas: Floats, tight_below: float) -> Sparse:
    """The states suit tight meters only in the intact grid. After a loss, they weigh no more than rounding allows."""
    least = np.minimum(norm(rows, axis=1) / _HEAVIEST, tight_below)
    return sp.csr_array(sp.diags_array(1 / np.maximum(sigmas, least)) @ rows)


def _marking(sets: Sequence[frozenset[int]], width: int) -> Sparse:
    """A row for each set."""
    columns = np.array([member for members in sets for member in members], int)
    rows = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
    return sp.csr_array((np.ones(len(columns)), (rows, columns)), (len(sets), width))


def _owning(owners: Ints, count: int) -> Sparse:
    """A row for each possible owner, which marks what it owns. What has the owner -1 is in none."""
    owned = np.flatnonzero(owners >= 0)
    return sp.csr_array((np.ones(len(owned)), (owners[owned], owned)), (count, len(owners)))


def _marked(marks: Sparse, row: int) -> Ints:
    return marks.indices[marks.indptr[row] : marks.indptr[row + 1]].astype(int)
