"""The active and the reactive power into each branch, as a share of its rating. The larger error counts."""

from pmuplace.declaring import Option
from pmuplace.errors import InputError, brief_list
from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching


def _loadings(watching: Watching) -> Quantity | None:
    import numpy as np
    import scipy.sparse as sp

    case = watching.case
    branches = watching.branches
    weights = watching.flows.member_weights if watching.flows else watching.bus_weights[branches.ends].max(axis=1)
    is_rated = ~np.isnan(branches.rating_mva)
    warnings = []
    if watching.is_asked_for("loading"):
        if not (is_rated & (weights > 0)).any():
            which = "watched branch" if is_rated.any() else "branch"
            raise InputError(
                f"No {which} of {case.grid.name} has a rating, so there are no loadings. "
                "Give ratings in the grid's file, or ask about flows in MW."
            )
        if len(unrated := np.flatnonzero(~is_rated & (weights > 0))):
            warnings.append(
                f"Watched branches without a rating have no loading: {len(unrated):,} "
                f"({brief_list(map(branches.name, unrated[:3]))}{', ...' * (len(unrated) > 3)})."
            )
    if not len(rated := np.flatnonzero(is_rated)):
        return None
    powers = [
        rows[branches.terminal[rated]] for kind in ("p_flow", "q_flow") if (rows := case.rows_of(kind)) is not None
    ]
    branch = rated.repeat(len(powers))
    side_by_side = np.arange(len(branch)).reshape(len(powers), -1).T.ravel()
    percent_per_mva = 100 / branches.rating_mva[branch]
    shares = sp.diags_array(percent_per_mva * case.grid.base_mva) @ sp.vstack(powers, format="csr")[side_by_side]
    return Quantity(
        rows=shares,
        places=branches.ends[branch],
        label=lambda entry: branches.name(int(branch[entry])),
        weights=weights[branch],
        own_targets=np.full(len(branch), np.nan),
        ignored=weights[branch] == 0,
        sides=len(powers),
        branch=branch,
        scales=percent_per_mva * case.basis.power_unit_mva,
        terms=lambda: watching.flow_terms(shares, branch),
        warnings=warnings,
    )


KIND = QuantityKind(
    name="loading",
    unit="%",
    target="loading_std",
    target_option=Option("number", "PERCENT", "Likewise, in percent of each branch's rating."),
    counts_as="loading",
    branch_field="loading_std_percent",
    vague=None,
    build=_loadings,
)
