"""The classes that hold the shared options, and how their fields become flags and Python keywords."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pmuplace.ddf.options import Options, Tuning
from pmuplace.declaring import Option, options_of
from pmuplace.planning.inputs.modelling import Modelling
from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.inputs.territory import Territory
from pmuplace.planning.inputs.watch import Watch
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas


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
    Group(Territory, "territory", flat=True),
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
