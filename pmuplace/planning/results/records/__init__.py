"""What the commands' results are made of. Field names are those of the JSON. Nothing heavy is imported here."""

from pmuplace.planning.results.records.context import Assumptions, Branches, Context, Network
from pmuplace.planning.results.records.errors import (
    Accuracy,
    Apart,
    BadData,
    BranchName,
    BranchSpread,
    Detection,
    Errors,
    InterfaceError,
    MeterName,
    PairError,
    QuantityErrors,
    Spread,
    WatchedErrors,
)
from pmuplace.planning.results.records.losses import Harm, LossTest, TriedLosses, UnderLosses
from pmuplace.planning.results.records.plans import Aim, Alternative, Channel, Effect, LeastPlan, Mandated, Plan, Site
from pmuplace.planning.results.records.reasons import Help, Reason, Substitute
from pmuplace.planning.results.records.result import FORMAT_VERSION, GridResult, Result, versions

__all__ = [
    "FORMAT_VERSION",
    "Accuracy",
    "Aim",
    "Alternative",
    "Apart",
    "Assumptions",
    "BadData",
    "BranchName",
    "BranchSpread",
    "Branches",
    "Channel",
    "Context",
    "Detection",
    "Effect",
    "Errors",
    "GridResult",
    "Harm",
    "Help",
    "InterfaceError",
    "LeastPlan",
    "LossTest",
    "Mandated",
    "MeterName",
    "Network",
    "PairError",
    "Plan",
    "QuantityErrors",
    "Reason",
    "Result",
    "Site",
    "Spread",
    "Substitute",
    "TriedLosses",
    "UnderLosses",
    "WatchedErrors",
    "versions",
]
