"""What `--realistic` stands for. An option that is given wins."""

from dataclasses import replace
from typing import Any

from pmuplace.declaring import is_given
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas

# By the names of the flags.
REALISTIC = {"pmu_tve": 1.0, "sigma_scada_share": 0.01, "reference": "free", "sigma_impedance": 0.01}


def made_realistic(device: Device, sigmas: Sigmas) -> tuple[Device, Sigmas]:
    return replace(device, **_left_open(device, "")), replace(sigmas, **_left_open(sigmas, "sigma_"))


def _left_open(settings: object, prefix: str) -> dict[str, Any]:
    return {
        name: REALISTIC[prefix + name]
        for name, value in vars(settings).items()
        if prefix + name in REALISTIC and not is_given(value)
    }
