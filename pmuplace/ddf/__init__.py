"""The engine: arrays in, a certified solution out. It knows nothing of grids.

Only the names below are public. The rest of pmuplace may also use `options`, and what the `__init__` of a folder names.
"""

from typing import TYPE_CHECKING

from pmuplace.ddf.options import Options, Tuning
from pmuplace.ddf.solution import CutCounts, Progress, Solution
from pmuplace.lazy import lazy_attributes

if TYPE_CHECKING:
    from pmuplace.ddf.constraints.side_constraints import Constraints
    from pmuplace.ddf.design.solving import DesignSolution, solve_design
    from pmuplace.ddf.fusion.kernels import entropy_kernel, fusion_kernel
    from pmuplace.ddf.modes.solving import solve_modes
    from pmuplace.ddf.partition.solving import PartitionSolution, solve_partition
    from pmuplace.ddf.solver.driver import solve
    from pmuplace.ddf.solver.survey import Survey, survey
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            ".constraints.side_constraints": ("Constraints",),
            ".design.solving": ("DesignSolution", "solve_design"),
            ".modes.solving": ("solve_modes",),
            ".partition.solving": ("PartitionSolution", "solve_partition"),
            ".fusion.kernels": ("entropy_kernel", "fusion_kernel"),
            ".solver.driver": ("solve",),
            ".solver.survey": ("Survey", "survey"),
        },
    )

__all__ = [
    "Constraints",
    "CutCounts",
    "DesignSolution",
    "Options",
    "PartitionSolution",
    "Progress",
    "Solution",
    "Survey",
    "Tuning",
    "entropy_kernel",
    "fusion_kernel",
    "solve",
    "solve_design",
    "solve_modes",
    "solve_partition",
    "survey",
]
