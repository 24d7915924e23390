"""The command line that computes a result again."""

from collections.abc import Iterable, Mapping

from pmuplace.ddf.options import SEVERAL_TIME_LIMIT, Options, Tuning
from pmuplace.planning.capturing import ModePlacement
from pmuplace.planning.comparing import Comparison
from pmuplace.planning.designing import MeterPlan
from pmuplace.planning.evaluating import Evaluation
from pmuplace.planning.observing import Observation
from pmuplace.planning.rolling_out import Rollout
from pmuplace.planning.rules import EVERY_AREA, Rules
from pmuplace.planning.splitting import Split
from pmuplace.report import shells
from pmuplace.report.outline import Drawable
from pmuplace.report.wording import printable
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas

_SAVED_NET = "net.json"
_NOT_REPEATED = ("tuning", "scheduler", "checkpoint")


def repeat_sections(result: Drawable, width: int = 10**9) -> list[tuple[str, str]]:
    """A lead and a command: one where all shells take the same, otherwise one for each."""
    arguments, saving = repeat_arguments(result), f"save the net as {_SAVED_NET} with pandapower.to_json, and "
    lead = f"To repeat this study, {saving * result.input.in_memory}run"
    posix, windows = shells.for_posix(arguments, width), shells.for_cmd(arguments, width)
    if posix == windows:
        return [(f"{lead}:", posix)]
    return [(f"{lead} this on Linux or macOS:", posix), ("Or this in the Windows Command Prompt (cmd.exe):", windows)]


def repeat_arguments(result: Drawable) -> list[str]:
    """Options that have their default values are left out."""
    assumptions, options = result.assumptions, result.options
    defaults = Options(time_limit=SEVERAL_TIME_LIMIT) if isinstance(result, Comparison | Rollout) else Options()
    # Where the search ran and was saved is no part of the question.
    search = _changed(options, defaults) | _changed(options.tuning, Tuning()) | dict.fromkeys(_NOT_REPEATED)
    case, table = _SAVED_NET if result.input.in_memory else result.input.name, assumptions.scada_table
    may_have_meters = case.lower().endswith((".json", ".xlsx")) or case.startswith("pandapower:")
    given = {
        **_question(result),
        "model": None if assumptions.model == "ac" else assumptions.model,
        # A net's own meters come first by default, so there even `full` is a choice.
        "scada": table.name if table else assumptions.scada if assumptions.scada != "full" or may_have_meters else None,
        **_changed(assumptions.rules, Rules()),
        **_changed(assumptions.device, Device()),
        **{f"sigma_{name}": sigma for name, sigma in _changed(assumptions.sigmas, Sigmas()).items()},
        **search,
    }
    if isinstance(result, Observation):
        given |= dict.fromkeys({*search, "observable"} - {"time_limit"})
    if isinstance(result, Split):
        given |= dict.fromkeys(set(vars(Rules())) - {"existing", "sites"})
    if isinstance(result, MeterPlan):
        given |= dict.fromkeys(("model", "scada"))
    arguments = ["pmuplace", result.command, "./" * case.startswith("-") + case]
    for name, value in given.items():
        if value is not None:
            arguments += [f"--{name.replace('_', '-')}", *([] if value is True else [_typed(value)])]
    return [printable(argument) for argument in arguments]


def _question(result: Drawable) -> dict[str, object]:
    if isinstance(result, Comparison):
        budgets = sorted({plan.budget for plan in result.placements if plan.budget is not None})
        limits = sorted({plan.cost_limit for plan in result.placements if plan.cost_limit is not None})
        target = result.target.angle_std_deg if result.target else None
        return {"budgets": budgets or None, "cost_limits": limits or None, "target_angle_std": target}
    if isinstance(result, Rollout):
        return {"stages": [stage.budget for stage in result.placements]}
    if isinstance(result, Evaluation):
        return {"at": result.buses, "simulate": result.simulation.runs if result.simulation else None}
    if isinstance(result, Observation):
        return {"survive": result.survive, "minimise": result.minimised, "cost_limit": result.cost_limit}
    if isinstance(result, ModePlacement):
        return {"budget": result.budget, "top": result.top}
    if isinstance(result, Split):
        return {"at": result.buses}
    if isinstance(result, MeterPlan):
        return {"budget": result.budget, "max_per_point": result.max_per_point}
    return {"budget": result.budget, "cost_limit": result.cost_limit}


def _changed(settings: object, defaults: object) -> dict[str, object]:
    return {name: value for name, value in vars(settings).items() if value != getattr(defaults, name)}


def _typed(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(str(count) if area == EVERY_AREA else f"{area}={count}" for area, count in value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(_typed, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
