"""The command line that computes a result again."""

from collections.abc import Mapping

from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.inputs.realism import REALISTIC
from pmuplace.planning.results.recorded_options import common_targets, values_in
from pmuplace.planning.results.records import Context
from pmuplace.report import shells
from pmuplace.report.document import Repeat
from pmuplace.report.wording import printable
from pmuplace.sensing.sigmas import PER_TVE

_SAVED_NET = "net.json"


def repeat_of(result: Context, command: str, question: Mapping[str, object]) -> Repeat:
    """`question` has the options that the result has under no field of their name. Defaults are left out.

    Under `--realistic`, the defaults are what that stands for.
    """
    assumptions = result.assumptions
    case = _SAVED_NET if result.input.in_memory else result.input.name
    values = {**values_in(result), "bad_data": common_targets(result).get("bad_data"), **question}
    # A comma would part the name, which matches without it too.
    values["area"] = tuple(name.replace(",", " ") for name in assumptions.territory.area)
    implied = REALISTIC if assumptions.realistic else {}
    # A net's own meters come first by default, so there even `full` is a choice.
    may_have_meters = case.lower().endswith((".json", ".xlsx")) or case.startswith("pandapower:")
    preset = assumptions.scada if assumptions.scada != "full" or may_have_meters else None
    values["scada"] = assumptions.scada_table.name if assumptions.scada_table else preset
    # Under a total vector error, a sigma stands where it was given, whatever its value.
    under_tve = assumptions.device.pmu_tve or assumptions.own_tve_count
    stated = {f"sigma_{name}": name in assumptions.given_sigmas for name in PER_TVE if under_tve}
    arguments = ["pmuplace", command, f"./{case}" if case.startswith("-") else case]
    for name, declared in COMMANDS[command].options.items():
        value = values[name] if name in values else getattr(result, name)
        if declared.repeated and stated.get(name, value != implied.get(name, declared.default)):
            arguments += [shells.flag_of(name), *([] if value is True else [shells.as_typed(value)])]
    saving = f"save the net as {_SAVED_NET} with pandapower.to_json, and " if result.input.in_memory else ""
    return Repeat(f"To repeat this study, {saving}run", [printable(argument) for argument in arguments])
