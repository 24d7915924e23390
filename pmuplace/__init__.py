"""Where to put a grid's next phasor measurement units, with a proof.

The names below and those of `pmuplace.ddf` are public. All else may change.
"""

from typing import TYPE_CHECKING

from pmuplace.errors import InputError
from pmuplace.lazy import lazy_attributes

if TYPE_CHECKING:
    from pmuplace.planning.capturing import ModePlacement, modes
    from pmuplace.planning.comparing import Comparison, compare
    from pmuplace.planning.designing import MeterPlan, meters
    from pmuplace.planning.evaluating import Evaluation, evaluate
    from pmuplace.planning.observing import Observation, observe
    from pmuplace.planning.placing import place
    from pmuplace.planning.results import Placement
    from pmuplace.planning.rolling_out import Rollout, rollout
    from pmuplace.planning.rules import Rules
    from pmuplace.planning.splitting import Split, split
    from pmuplace.report.loading import read_result
    from pmuplace.report.saving import write_json, write_report
    from pmuplace.sensing.device import Device
    from pmuplace.sensing.sigmas import Sigmas
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            ".planning.capturing": ("ModePlacement", "modes"),
            ".planning.comparing": ("Comparison", "compare"),
            ".planning.designing": ("MeterPlan", "meters"),
            ".planning.evaluating": ("Evaluation", "evaluate"),
            ".planning.observing": ("Observation", "observe"),
            ".planning.placing": ("place",),
            ".planning.results": ("Placement",),
            ".planning.rolling_out": ("Rollout", "rollout"),
            ".planning.rules": ("Rules",),
            ".planning.splitting": ("Split", "split"),
            ".report.loading": ("read_result",),
            ".report.saving": ("write_json", "write_report"),
            ".sensing.device": ("Device",),
            ".sensing.sigmas": ("Sigmas",),
        },
    )

__all__ = [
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
