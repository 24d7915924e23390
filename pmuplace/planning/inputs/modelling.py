"""The model, and what is known before any new PMU."""

import os
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pmuplace.declaring import Heading, documented, option

Model = Literal["ac", "dc"]
OperatingPoint = Literal["flow", "stored", "limits"]
ScadaKind = Literal["full", "injections", "flows", "none", "net", "file"]
ScadaChoice: TypeAlias = str | os.PathLike[str] | None


@documented
@dataclass(frozen=True, kw_only=True)
class Modelling:
    """What is measured before there is any new PMU, and in which model."""

    model: Model = option("text", "ac|dc", "ac: voltage and current phasors. dc: angles only.", Heading.DEVICES, "ac")
    operating_point: OperatingPoint = option(
        "text",
        "flow|stored|limits",
        "Linearise ac at the power flow, at the file's own voltages, or at a power flow within the reactive limits.",
        Heading.DEVICES,
        "flow",
    )
    scada: str | os.PathLike[str] | None = option(
        "text or file",
        "FILE|PRESET",
        "The meters in service: a table, or full, injections, flows or none. By default a net's own, or else full.",
        Heading.DEVICES,
        usual=True,
    )
    realistic: bool = option(
        "flag", "", "1% errors in PMUs, SCADA and line data, and a free reference.", Heading.DEVICES, False, usual=True
    )


@dataclass(frozen=True, kw_only=True)
class WeakPrior:
    """What is assumed of the `buses` that the meters in service leave unobservable, in angle or in magnitude."""

    buses: tuple[int, ...]
    angle_buses: tuple[int, ...]
    magnitude_buses: tuple[int, ...]
    angle_std_deg: float
    magnitude_std_pu: float
