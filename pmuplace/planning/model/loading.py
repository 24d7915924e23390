"""From a case and its settings to a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pmuplace.ddf.runtime import Clock
from pmuplace.errors import InputError, require_choice
from pmuplace.grid.loading import load_grid
from pmuplace.grid.model import Grid
from pmuplace.logs import Log
from pmuplace.planning.inputs.modelling import Model, Modelling, OperatingPoint, ScadaChoice
from pmuplace.planning.inputs.realism import made_realistic
from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.inputs.territory import Territory
from pmuplace.planning.inputs.watch import Watch
from pmuplace.planning.model.balanced_case import BalancedCase
from pmuplace.planning.model.siting import Siting
from pmuplace.planning.model.study import Study
from pmuplace.planning.model.watched import Watched
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas

_log = Log(__name__)


def load_study(
    case: object,
    model: Model = "ac",
    sigmas: Sigmas | None = None,
    device: Device | None = None,
    rules: Rules | None = None,
    scada: ScadaChoice = None,
    divided: Sequence[int] = (),
    targets: Mapping[str, float] | None = None,
    operating_point: OperatingPoint = "flow",
    failed: Sequence[int] = (),
    realistic: bool = False,
    area: Sequence[str] = (),
    reference_bus: int | None = None,
    **watching: Any,
) -> Study:
    """By bus number, existing PMUs that are `divided` count as new, and those that have `failed` as none."""
    watch = Watch(**watching)
    territory = Territory(area=area, reference_bus=reference_bus)
    modelling = Modelling(model=model, operating_point=operating_point, scada=scada, realistic=bool(realistic))
    device = device or Device()
    sigmas = sigmas or Sigmas()
    rules = rules or Rules()
    if realistic:
        device, sigmas = made_realistic(device, sigmas)
    _check_model(model, device, rules, operating_point)
    if isinstance(case, Grid):
        grid = case
    else:
        grid = load_grid(case, power_flow=model == "ac", operating_point=operating_point)

    @_log.phase("Building the model")
    def built(territory: Territory) -> Study:
        clock = Clock()
        siting = Siting(grid, rules, device, model, territory, divided, failed)
        operating_case = BalancedCase(siting.grid, modelling, sigmas, siting)
        watched = Watched(operating_case, siting, watch, targets or {})
        if not siting.meterable.any():
            raise InputError(f"{grid.name} has only reference buses, so the dc model has no candidate.")
        return Study(siting, operating_case, watched, clock, lambda bus: built(replace(territory, reference_bus=bus)))

    return built(territory)


def _check_model(model: Model, device: Device, rules: Rules, operating_point: str) -> None:
    require_choice(model, ("ac", "dc"), "model")
    if model == "dc" and operating_point != "flow":
        raise InputError(
            "The dc model has no operating point, so it does not take --operating-point. Use the ac model."
        )
    for given, option in (
        (device.wiring == "best", "--wiring best"),
        (rules.channel_cost is not None, "--channel-cost"),
    ):
        if given and model == "dc":
            raise InputError(f"The dc model measures no currents, so it does not take {option}. Use the ac model.")
