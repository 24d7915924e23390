"""The command line that computes a result again."""

from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.commands.compare.record import Comparison
from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.commands.rollout.answer import Rollout
from pmuplace.planning.commands.split.answer import Split
from pmuplace.planning.results.recorded_options import values_in
from pmuplace.planning.results.records import LeastPlan
from pmuplace.report import shells
from pmuplace.report.outline import Drawable, aim_of, outline_of
from pmuplace.report.wording import printable
from pmuplace.sensing.sigmas import PER_TVE

_SAVED_NET = "net.json"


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
    assumptions, case = result.assumptions, _SAVED_NET if result.input.in_memory else result.input.name
    values, table = values_in(result) | _question(result), assumptions.scada_table
    aim = aim_of(outline_of(result).featured.effect)
    values["aim"] = aim.name if aim else "information"
    # A net's own meters come first by default, so there even `full` is a choice.
    may_have_meters = case.lower().endswith((".json", ".xlsx")) or case.startswith("pandapower:")
    values["scada"] = (
        table.name if table else assumptions.scada if assumptions.scada != "full" or may_have_meters else None
    )
    # Under a total vector error, a sigma stands where it was given, whatever its value.
    under_tve = assumptions.device.pmu_tve or assumptions.own_tve_count
    stated = {f"sigma_{name}": name in assumptions.given_sigmas for name in PER_TVE if under_tve}
    arguments = ["pmuplace", result.command, "./" * case.startswith("-") + case]
    for name, declared in COMMANDS[result.command].options.items():
        value = values[name] if name in values else getattr(result, name)
        if declared.repeated and stated.get(name, value != declared.default):
            arguments += [shells.flag_of(name), *([] if value is True else [shells.as_typed(value)])]
    return [printable(argument) for argument in arguments]


def _question(result: Drawable) -> dict[str, object]:
    """The options of the question that the result has under no field of their name."""
    if isinstance(result, Comparison):
        budgets = sorted({plan.budget for plan in result.placements if plan.budget is not None})
        limits = sorted({plan.cost_limit for plan in result.placements if plan.cost_limit is not None})
        target = result.target.angle_std_deg if result.target else None
        return {"budgets": budgets or None, "cost_limits": limits or None, "target_angle_std": target}
    if isinstance(result, Rollout):
        return {"stages": [stage.budget for stage in result.placements]}
    if isinstance(result, Evaluation):
        return {"at": result.buses, "simulate": result.simulation.runs if result.simulation else None}
    if isinstance(result, LeastPlan):
        return {"minimise": result.minimised}
    return {"at": result.buses} if isinstance(result, Split) else {}
