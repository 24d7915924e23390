"""The meters that a study has after a plan, and what else its errors rest on."""

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.errors import InputError
from pmuplace.planning.model.balanced_case import measurements_of
from pmuplace.planning.model.study import Study
from pmuplace.sensing.inventory import Meter, inventory
from pmuplace.sensing.sigmas import Sigmas


def meters_after(study: Study, new: Ints) -> list[Meter]:
    parts = np.flatnonzero(study.with_existing(new))
    names = {
        bus: f"{'Existing' if study.existing[bus] else 'New'} PMU {study.grid.numbers[bus]}"
        for bus in study.wiring.buses(parts).tolist()
    }
    meters = inventory(measurements_of(study.case), parts, names, study.case.basis.sigmas.scada_share > 0)
    if not meters:
        raise InputError("There is no meter to hand on: the study has no SCADA, and the plan has no PMU.")
    return meters


def options_beyond(study: Study, meters: list[Meter]) -> dict[str, object]:
    """By the names of the flags, the options in use that no list of meters can stand for."""
    basis = study.case.basis
    siting = study.siting
    # Where a bus has no voltage, a sigma in kA cannot be written.
    has_defaults = any(meter.type == "i" and not study.grid.kv[meter.bus] for meter in meters)
    options: dict[str, object] = {
        "model": basis.model != "ac" and basis.model,
        "operating_point": basis.operating_point != "flow" and basis.operating_point,
        "reference": siting.device.reference != "slack" and siting.device.reference,
        "area": tuple(name.replace(",", " ") for name in siting.territory.area),  # a comma would part the name
        "zero_injection": bool(siting.passive.any()),
        "sigma_zero_injection": siting.passive.any() and _unless_default(basis.sigmas, "zero_injection"),
        "sigma_impedance": basis.sigmas.impedance,
        "sigma_scada_flow": has_defaults and _unless_default(basis.sigmas, "scada_flow"),
    }
    options = {name: value for name, value in options.items() if value}
    if siting.territory.reference_bus is not None:
        options["reference_bus"] = siting.territory.reference_bus
    has_own_zeros = siting.device.zero_injection and (siting.passive != study.grid.passive).any()
    if siting.table_source and (has_own_zeros or (siting.territory.area and siting.areas != study.grid.areas)):
        options["sites"] = siting.table_source.name
    return options


def _unless_default(sigmas: Sigmas, name: str) -> float | None:
    return None if (value := getattr(sigmas, name)) == getattr(Sigmas(), name) else value
