"""Where to put a grid's next phasor measurement units, with a proof.

The names below and those of `pmuplace.ddf` are public. All else may change.
"""

from typing import TYPE_CHECKING

from pmuplace.errors import InputError
from pmuplace.lazy import lazy_attributes

if TYPE_CHECKING:
    from pmuplace.planning.compare import Comparison, compare
    from pmuplace.planning.evaluate import Evaluation, evaluate
    from pmuplace.planning.meet import Attainment, meet
    from pmuplace.planning.meters import MeterPlan, meters
    from pmuplace.planning.modes import ModePlacement, modes
    from pmuplace.planning.observe import Observation, observe
    from pmuplace.planning.place import place
    from pmuplace.planning.rollout import Rollout, rollout
    from pmuplace.planning.split import Split, split
    from pmuplace.planning.study.results import Placement
    from pmuplace.planning.study.rules import Rules
    from pmuplace.report.loading import read_result
    from pmuplace.report.saving import write_json, write_report
    from pmuplace.sensing.device import Device
    from pmuplace.sensing.sigmas import Sigmas
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            ".planning.modes": ("ModePlacement", "modes"),
            ".planning.compare": ("Comparison", "compare"),
            ".planning.meet": ("Attainment", "meet"),
            ".planning.meters": ("MeterPlan", "meters"),
            ".planning.evaluate": ("Evaluation", "evaluate"),
            ".planning.observe": ("Observation", "observe"),
            ".planning.place": ("place",),
            ".planning.study.results": ("Placement",),
            ".planning.rollout": ("Rollout", "rollout"),
            ".planning.study.rules": ("Rules",),
            ".planning.split": ("Split", "split"),
            ".report.loading": ("read_result",),
            ".report.saving": ("write_json", "write_report"),
            ".sensing.device": ("Device",),
            ".sensing.sigmas": ("Sigmas",),
        },
    )

__all__ = [
    "Attainment",
    "Comparison",
    "Device",
    "Evaluation",
    "InputError",
    "MeterPlan",
    "ModePlacement",
    "Observation",
    "Placement",
    "Rollout",
    "Rules",
    "Sigmas",
    "Split",
    "compare",
    "evaluate",
    "meet",
    "meters",
    "modes",
    "observe",
    "place",
    "read_result",
    "rollout",
    "split",
    "write_json",
    "write_report",
]
