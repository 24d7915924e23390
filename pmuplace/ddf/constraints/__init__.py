"""Side constraints, and the linear and integer programs on HiGHS."""

from pmuplace.ddf.constraints.knapsack import Knapsack
from pmuplace.ddf.constraints.min_cost import Cheapest, Improver, any_allowed, cheapest
from pmuplace.ddf.constraints.rows import Rows
from pmuplace.ddf.constraints.side_constraints import NotFoundError, NothingAllowedError, Requirement, SideConstraints
from pmuplace.ddf.constraints.steering import LONG_ROW

__all__ = [
    "LONG_ROW",
    "Cheapest",
    "Improver",
    "Knapsack",
    "NotFoundError",
    "NothingAllowedError",
    "Requirement",
    "Rows",
    "SideConstraints",
    "any_allowed",
    "cheapest",
]
