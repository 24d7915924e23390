"""Plans for the errors of chosen quantities: within targets, the least worst, and the least mean."""

from pmuplace.ddf.accuracy.aims import Mean, Worst
from pmuplace.ddf.accuracy.attaining import TargetImprover, first_selection
from pmuplace.ddf.accuracy.contingencies import aftermaths
from pmuplace.ddf.accuracy.estimation import Estimation, Outage
from pmuplace.ddf.accuracy.solving import least, quick_selection
from pmuplace.ddf.accuracy.targets import Targets
from pmuplace.ddf.solution import AimProgress

__all__ = [
    "AimProgress",
    "Estimation",
    "Mean",
    "Outage",
    "TargetImprover",
    "Targets",
    "Worst",
    "aftermaths",
    "first_selection",
    "least",
    "quick_selection",
]
