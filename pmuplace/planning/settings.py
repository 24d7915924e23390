"""The keywords that every planning function takes."""

import os
from collections.abc import Callable, Sequence
from typing import Any, TypedDict

from pmuplace.ddf.options import Method, Options, Tuning
from pmuplace.ddf.solution import Progress
from pmuplace.planning.choice import Listener
from pmuplace.planning.metering import ScadaChoice
from pmuplace.planning.results import Model
from pmuplace.planning.rules import Rules
from pmuplace.planning.study import Study
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas


class SearchSettings(TypedDict, total=False):
    """All are optional.

    Attributes:
        sigmas: the measurements' standard deviations.
        time_limit, gap, method, workers, scheduler, checkpoint, seed, tuning: see `pmuplace.ddf.Options`.
        progress: called about ten times a second while a search runs.
    """

    sigmas: Sigmas
    time_limit: float
    gap: float
    method: Method
    workers: int | None
    scheduler: str | None
    checkpoint: str | os.PathLike[str] | None
    seed: int
    tuning: Tuning
    progress: Callable[[Progress], None] | None


class Settings(SearchSettings, total=False):
    """Those of a question about PMUs.

    Attributes:
        model: `ac` has voltage and current phasors; `dc` has angles only.
        scada: a table of the meters in service, or `full`, `injections`, `flows` or `none`. By default a net's own
            measurement table, or else `full`.
        device: current channels, zero injections and the angle reference.
        rules: existing, required and excluded buses, costs, areas and observability.
    """

    model: Model
    scada: ScadaChoice
    device: Device
    rules: Rules


def prepare(
    case: object, settings: Settings, time_limit: float = Options.time_limit, divided: Sequence[int] = ()
) -> tuple[Study, Options, Listener]:
    given: dict[str, Any] = {"time_limit": time_limit, **settings}
    progress = given.pop("progress", None)
    about_the_grid = {
        name: given.pop(name) for name in ("model", "scada", "sigmas", "device", "rules") if name in given
    }
    options = Options(**given)
    return Study(case, **about_the_grid, divided=divided), options, progress
