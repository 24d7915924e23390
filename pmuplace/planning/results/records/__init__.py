"""What the commands' results are made of. Field names are those of the JSON. Nothing heavy is imported here."""

from pmuplace.planning.results.records.context import Assumptions, Context, Network
from pmuplace.planning.results.records.errors import Accuracy, Apart, Errors, PairError, Spread, WatchedErrors
from pmuplace.planning.results.records.plans import Aim, Alternative, Channel, Effect, LeastPlan, Mandated, Plan, Site
from pmuplace.planning.results.records.result import FORMAT_VERSION, GridResult, Result, versions

__all__ = [
    "FORMAT_VERSION",
    "Accuracy",
    "Aim",
    "Alternative",
    "Apart",
    "Assumptions",
    "Channel",
    "Context",
    "Effect",
    "Errors",
    "GridResult",
    "LeastPlan",
    "Mandated",
    "Network",
    "PairError",
    "Plan",
    "Result",
    "Site",
    "Spread",
    "WatchedErrors",
    "versions",
]
