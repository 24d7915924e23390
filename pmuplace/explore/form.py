"""The page's fields: their labels, and which of them show with what in them."""

from typing import Any

from pmuplace.explore.asked import KINDS, SETTINGS, Asked
from pmuplace.explore.entries import Unread
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.inputs.option_groups import SHARED_OPTIONS
from pmuplace.planning.inputs.realism import REALISTIC
from pmuplace.report.content.aims import AIM_TITLES
from pmuplace.report.shells import as_typed
from pmuplace.report.wording import printable

_QUESTION = {
    "budget": "New PMUs",
    "cost_limit": "Cost limit",
    "default_cost": "Cost of a PMU",
    "angle_std": "Angle error (°)",
    "magnitude_std": "Magnitude error (pu)",
    "flow_std": "Flow error (MW)",
    "loading_std": "Loading error (%)",
    "bad_data": "Bad data caught (σ)",
    "aim": "Aim",
    "survive": "Also after losing",
    "skip_islanding": "Skip outages that split the grid",
    "minimise": "Minimise",
    "most_observed": "Observe the most",
    "most_redundant": "Most redundant",
    "with_scada": "Count SCADA",
    "zero_injection": "Use zero injections",
    "time_limit": "Time limit (s)",
}
_DEVICES = {
    "pmu_tve": "PMU TVE (%)",
    "channels": "PMU channels",
    "sigma_pmu_angle": "PMU angle σ (°)",
    "sigma_pmu_magnitude": "PMU voltage σ (pu)",
    "sigma_pmu_current": "PMU current σ (pu)",
    "sigma_scada_injection": "SCADA injection σ",
    "sigma_scada_flow": "SCADA flow σ",
    "sigma_scada_share": "SCADA share",
    "sigma_scada_magnitude": "SCADA voltage σ (pu)",
    "sigma_impedance": "Impedance σ",
}
# The first is the default.
_CHOICES = {
    "aim": [("" if aim == "information" else aim, title) for aim, title in AIM_TITLES.items()],
    "survive": [("", "Nothing"), ("pmu", "Any one PMU"), ("line", "Any one line")],
    "minimise": [("", "Cost, if given"), ("count", "Count"), ("cost", "Cost")],
}
_WITHOUT_VALUE = {"pmu_tve": "ideal", "channels": "all"}
_SET_BY_TVE = ("sigma_pmu_angle", "sigma_pmu_magnitude")


def form_of(asked: Asked, unit: str) -> dict[str, Any]:
    """`unit` is what a budget counts."""
    kind = KINDS[asked.kind]
    values = asked.values
    options = SHARED_OPTIONS | COMMANDS[kind.command].options
    # What was given stays in sight, so that it can be taken back.
    shown = {*kind.fields, *values, *_DEVICES, "time_limit"} & {*COMMANDS[kind.command].question, *SETTINGS}

    def field(name: str) -> dict[str, Any]:
        declared = options[name]
        value = values.get(name)
        is_default = value is None or value is False or (name in _CHOICES and value == declared.default)
        usual = _WITHOUT_VALUE.get(name, "" if declared.default is None else as_typed(declared.default))
        if values.get("realistic") and name in REALISTIC:
            usual = as_typed(REALISTIC[name])
        return {
            "name": name,
            "label": _label(name, unit),
            "help": declared.help,
            "kind": declared.kind,
            "choices": _CHOICES.get(name),
            "text": "" if is_default else printable(value.text if isinstance(value, Unread) else as_typed(value)),
            "isUnread": isinstance(value, Unread),
            "placeholder": "by the TVE" if name in _SET_BY_TVE and values.keys() & {"pmu_tve", "realistic"} else usual,
        }

    return {
        "kind": asked.kind,
        "kinds": [(name, one.title) for name, one in KINDS.items()],
        "question": [field(name) for name in _QUESTION if name in shown],
        "devices": [field(name) for name in _DEVICES],
    }


def problems_of(asked: Asked, unit: str) -> dict[str, str]:
    """By their labels, what is wrong with the fields that cannot be read."""
    problems = {_label(name, unit): unread.problem for name, unread in asked.unread.items()}
    return {label: f"The field '{label}' {problem}" for label, problem in problems.items()}


def _label(name: str, unit: str) -> str:
    return "Substations" if (name, unit) == ("budget", "substation") else (_QUESTION | _DEVICES)[name]
