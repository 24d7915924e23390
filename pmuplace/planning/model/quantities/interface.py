"""The sum of several branches' active powers, for each interface in the table of flows."""

from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching


def _interfaces(watching: Watching) -> Quantity | None:
    if not watching.flows or not (interfaces := watching.flows.interfaces):
        return None
    import numpy as np
    import scipy.sparse as sp

    from pmuplace.planning.model.operating_case import Terms

    powers = watching.case.rows_of("p_flow")
    assert powers is not None
    members = np.array([terminal for one in interfaces for terminal in one.terminals])
    owner = np.repeat(np.arange(len(interfaces)), [len(one.terminals) for one in interfaces])
    parts = powers[members] * watching.case.grid.base_mva
    weights = np.array([one.weight for one in interfaces])
    branches = watching.branches
    return Quantity(
        rows=sp.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner))))) @ parts,
        places=branches.ends[branches.of_terminal[[one.terminals[0] for one in interfaces]]],
        label=lambda place: f"interface {interfaces[place].name}",
        weights=weights,
        own_targets=np.array([one.flow_std for one in interfaces]),
        ignored=weights == 0,
        is_local=False,
        scales=watching.case.basis.power_unit_mva,
        terms=lambda: Terms(owner, watching.siting.wiring.terminals.element[members], parts),
    )


KIND = QuantityKind(name="interface", unit=" MW", target="flow_std", counts_as="flow", vague=None, build=_interfaces)
