"""The keywords that every planning function takes."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, runtime_checkable

from pmuplace.ddf import Progress
from pmuplace.ddf.options import TIME_LIMIT, Method, Options, Tuning
from pmuplace.errors import InputError
from pmuplace.planning.study.groups import GROUPS
from pmuplace.planning.study.metering import ScadaChoice
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import Model, OperatingPoint
from pmuplace.planning.study.rules import Rules
from pmuplace.planning.study.watch import Watch
from pmuplace.planning.study.watched import CommonTargets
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
    device: Device
    rules: Rules


class ObserveSettings(Settings, total=False):
    watch_kv: float | None


class WatchSettings(ObserveSettings, total=False):
    """Those of a question with an aim or with targets."""

    pairs: str | os.PathLike[str] | None


@runtime_checkable
class Monitor(Protocol):
    """A `progress` that also wants to see the study, before any search."""

    def __call__(self, progress: Progress) -> None: ...

    def loaded(self, study: Study) -> None: ...


def search_of(settings: Mapping[str, Any], time_limit: float = TIME_LIMIT) -> tuple[Options, Listener]:
    given = {"time_limit": time_limit, **settings}
    progress = given.pop("progress", None)
    return Options(**given), progress


def prepare(
    case: object,
    settings: Settings,
    time_limit: float = TIME_LIMIT,
    divided: Sequence[int] = (),
    targets: CommonTargets | None = None,
    failed: Sequence[int] = (),
) -> tuple[Study, Options, Listener]:
    """Only a question that gives `targets`, which may be empty, takes the options of what is watched."""
    given, about_the_grid = dict[str, Any](settings), dict[str, Any]()
    for group in (
        group for group in GROUPS if group.settings not in (Options, Tuning, Watch if targets is None else None)
    ):
        about_the_grid |= {
            name: given.pop(name) for name in (group.options if group.flat else [group.keyword]) if name in given
        }
    options, progress = search_of(given, time_limit)
    study = Study(case, **about_the_grid, divided=divided, targets=targets, failed=failed)
    if isinstance(progress, Monitor):
        progress.loaded(study)
    return study, options, progress


def refuse(command: str, settings: Settings, *options: Literal["per_substation", "wiring"]) -> None:
    """For the options that a command has no use for."""
    given = {
        "per_substation": "--per-substation" * bool((settings.get("rules") or Rules()).per_substation),
        "wiring": "--wiring best" * ((settings.get("device") or Device()).wiring == "best"),
    }
    for flag in filter(None, map(given.get, options)):
        raise InputError(f"{command} does not take {flag}. Leave it out.")
