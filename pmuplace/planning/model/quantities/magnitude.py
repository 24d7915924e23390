"""Each bus's voltage magnitude, in the ac model."""

from pmuplace.declaring import Option
from pmuplace.errors import InputError
from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching
from pmuplace.sensing.sigmas import VAGUE_MAGNITUDE_PU


def _magnitudes(watching: Watching) -> Quantity | None:
    siting = watching.siting
    if (rows := watching.case.rows_of("magnitude")) is None:
        if watching.is_asked_for("magnitude"):
            what = "no target for them" if watching.target else "no --quantity magnitude"
            raise InputError(f"The dc model has no magnitudes, so it takes {what}. Use the ac model.")
        return None
    return Quantity(
        rows=rows,
        places=siting.buses[:, None],
        label=lambda bus: f"bus {siting.grid.numbers[bus]}",
        weights=watching.bus_weights,
        own_targets=siting.magnitude_std,
        ignored=siting.weight == 0,
    )


KIND = QuantityKind(
    name="magnitude",
    unit=" pu",
    target="magnitude_std",
    target_option=Option("number", "PU", "Likewise for the watched voltage magnitudes."),
    counts_as="magnitude",
    field="magnitude_std_pu",
    vague=VAGUE_MAGNITUDE_PU,
    build=_magnitudes,
)
