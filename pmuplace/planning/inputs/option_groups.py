"""The classes that hold the shared options, and how their fields become flags and Python keywords."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pmuplace.ddf.options import Options, Tuning
from pmuplace.declaring import Heading, Option, documented, option, options_of
from pmuplace.planning.study.results import Context, Model, OperatingPoint
from pmuplace.planning.study.rules import Rules
from pmuplace.planning.study.watch import Watch
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas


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
    )


@dataclass(frozen=True)
class Group:
    """A Python function takes the object under `keyword`, or each field by itself where the group is `flat`."""

    settings: type
    keyword: str
    flat: bool = False
    prefix: str = ""

    @property
    def options(self) -> dict[str, Option]:
        return {self.prefix + name: declared for name, declared in options_of(self.settings).items()}


GROUPS = (
    Group(Watch, "watch", flat=True),
    Group(Modelling, "modelling", flat=True),
    Group(Rules, "rules"),
    Group(Device, "device"),
    Group(Sigmas, "sigmas", prefix="sigma_"),
    Group(Options, "options", flat=True),
    Group(Tuning, "tuning"),
)
SHARED_OPTIONS = {name: declared for group in GROUPS for name, declared in group.options.items()}


def as_keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """For a planning function, from values by the names of the flags. Those that are in no group pass through."""
    keywords = dict(values)
    for group in GROUPS:
        own = {name.removeprefix(group.prefix): keywords.pop(name) for name in group.options if name in keywords}
        if own:
            keywords |= own if group.flat else {group.keyword: group.settings(**own)}
    return keywords


def values_in(result: Context) -> dict[str, Any]:
    """Of the shared options, by the names of the flags. `scada` is the kind of meters that the study had."""
    assumptions = result.assumptions
    holders = vars(assumptions) | {"modelling": assumptions, "options": result.options, "tuning": result.options.tuning}
    return {
        name: getattr(holders[group.keyword], name.removeprefix(group.prefix))
        for group in GROUPS
        for name in group.options
    }
