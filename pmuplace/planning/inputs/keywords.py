"""The keywords that every planning function takes."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from pmuplace.ddf import Progress
from pmuplace.ddf.options import TIME_LIMIT, Method, Options, Tuning
from pmuplace.errors import InputError
from pmuplace.planning.inputs.modelling import Model, OperatingPoint, ScadaChoice
from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.inputs.watch import QuantityName
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas

Listener: TypeAlias = Callable[[Progress], None] | None


class SearchSettings(TypedDict, total=False):
    """All are optional.

    Attributes:
        time_limit, gap, method, workers, scheduler, checkpoint, seed, tuning: see `pmuplace.ddf.Options`.
        progress: called about ten times a second while a search runs.
    """

    time_limit: float
    gap: float
    method: Method
    workers: int | None
    scheduler: str | None
    checkpoint: str | os.PathLike[str] | None
    seed: int
    tuning: Tuning
    progress: Callable[[Progress], None] | None


class MeterSettings(SearchSettings, total=False):
    sigmas: Sigmas


class Settings(MeterSettings, total=False):
    """Those of a question about PMUs, for type checkers. The classes of `GROUPS` declare and describe them."""

    model: Model
    operating_point: OperatingPoint
    scada: ScadaChoice
    realistic: bool
    area: str | int | Sequence[str | int]
    reference_bus: int | None
    device: Device
    rules: Rules


class ObserveSettings(Settings, total=False):
    watch_kv: float | None
    quantity: QuantityName | None


class WatchSettings(ObserveSettings, total=False):
    """Those of a question with an aim or with targets."""

    pairs: str | os.PathLike[str] | None
    flows: str | os.PathLike[str] | None


def search_of(settings: Mapping[str, Any], time_limit: float = TIME_LIMIT) -> tuple[Options, Listener]:
    given = {"time_limit": time_limit, **settings}
    progress = given.pop("progress", None)
    return Options(**given), progress


def refuse(command: str, settings: Settings, *options: Literal["per_substation", "wiring", "area"]) -> None:
    """For the options that a command has no use for."""
    if "per_substation" in options and (settings.get("rules") or Rules()).per_substation:
        raise InputError(f"{command} does not take --per-substation. Leave it out.")
    if "area" in options and settings.get("area"):
        raise InputError(f"{command} does not take --area. Leave it out.")
    if "wiring" in options and (settings.get("device") or Device()).wiring == "best":
        raise InputError(f"{command} does not take --wiring best. Leave it out.")
