"""Each bus's voltage angle, against its island's reference."""

import math

from pmuplace.declaring import Option
from pmuplace.planning.model.quantity import Quantity, QuantityKind, Watching
from pmuplace.sensing.sigmas import VAGUE_ANGLE_DEG


def _angles(watching: Watching) -> Quantity:
    case = watching.case
    siting = watching.siting
    rows = case.rows_of("relative_angle")
    assert rows is not None
    return Quantity(
        rows=rows * (180 / math.pi),
        places=siting.buses[:, None],
        label=lambda bus: f"bus {case.grid.numbers[bus]}",
        weights=watching.bus_weights * ~siting.is_reference,
        own_targets=siting.angle_std,
        ignored=(siting.weight == 0) | siting.is_reference,
        known_count=int((siting.is_reference & siting.in_area).sum()),
    )


KIND = QuantityKind(
    name="angle",
    unit="°",
    target="angle_std",
    target_option=Option("number", "DEG", "The largest standard deviation of a watched angle."),
    counts_as="angle",
    field="angle_std_deg",
    vague=VAGUE_ANGLE_DEG,
    build=_angles,
)
