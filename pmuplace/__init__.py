"""Where to put a grid's next phasor measurement units, with a proof.

The names below and those of `pmuplace.ddf` are public. All else may change.
"""

from typing import TYPE_CHECKING

from pmuplace.errors import InputError
from pmuplace.lazy import lazy_attributes

if TYPE_CHECKING:
    from pmuplace.planning.commands.compare.answer import compare
    from pmuplace.planning.commands.compare.record import Comparison
    from pmuplace.planning.commands.evaluate.answer import evaluate
    from pmuplace.planning.commands.evaluate.record import Evaluation
    from pmuplace.planning.commands.meet.answer import Attainment, meet
    from pmuplace.planning.commands.meters.answer import MeterPlan, meters
    from pmuplace.planning.commands.modes.answer import ModePlacement, modes
    from pmuplace.planning.commands.observe.answer import observe
    from pmuplace.planning.commands.observe.record import Observation
    from pmuplace.planning.commands.place.answer import Placement, place
    from pmuplace.planning.commands.rollout.answer import Rollout, rollout
    from pmuplace.planning.commands.split.answer import Split, split
    from pmuplace.planning.inputs.rules import Rules
    from pmuplace.report.handing_on import with_meters, write_meters
    from pmuplace.report.loading import read_result
    from pmuplace.report.saving import write_json, write_report
    from pmuplace.sensing.device import Device
    from pmuplace.sensing.sigmas import Sigmas
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            ".planning.commands.modes.answer": ("ModePlacement", "modes"),
            ".planning.commands.compare.answer": ("compare",),
            ".planning.commands.compare.record": ("Comparison",),
            ".planning.commands.meet.answer": ("Attainment", "meet"),
            ".planning.commands.meters.answer": ("MeterPlan", "meters"),
            ".planning.commands.evaluate.answer": ("evaluate",),
            ".planning.commands.evaluate.record": ("Evaluation",),
            ".planning.commands.observe.answer": ("observe",),
            ".planning.commands.observe.record": ("Observation",),
            ".planning.commands.place.answer": ("Placement", "place"),
            ".planning.commands.rollout.answer": ("Rollout", "rollout"),
            ".planning.inputs.rules": ("Rules",),
            ".planning.commands.split.answer": ("Split", "split"),
            ".report.handing_on": ("with_meters", "write_meters"),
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
    "with_meters",
    "write_json",
    "write_meters",
    "write_report",
]
