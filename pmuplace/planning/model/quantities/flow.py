"""The active power into each branch, at the file's from end."""

from pmuplace.declaring import Option
from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching


def _flows(watching: Watching) -> Quantity | None:
    import numpy as np

    branches = watching.branches
    if not len(branches):
        return None
    powers = watching.case.rows_of("p_flow")
    assert powers is not None
    rows = powers[branches.terminal] * watching.case.grid.base_mva
    every = np.arange(len(branches))
    table = watching.flows
    weights = table.weights if table else watching.bus_weights[branches.ends].max(axis=1)
    return Quantity(
        rows=rows,
        places=branches.ends,
        label=branches.name,
        weights=weights,
        own_targets=table.targets if table else np.full(len(branches), np.nan),
        ignored=weights == 0,
        branch=every,
        scales=watching.case.basis.power_unit_mva,
        terms=lambda: watching.flow_terms(rows, every),
        warnings=table.warnings if table else [],
    )


KIND = QuantityKind(
    name="flow",
    unit=" MW",
    target="flow_std",
    target_option=Option("number", "MW", "The largest standard deviation of a watched flow."),
    counts_as="flow",
    branch_field="flow_std_mw",
    vague=None,
    build=_flows,
)
