"""The engine: arrays in, a certified solution out. It knows nothing of grids.

Only the names below are public.
"""

from typing import TYPE_CHECKING

from pmuplace.ddf.options import Options, Tuning
from pmuplace.ddf.solution import CutCounts, Progress, Solution
from pmuplace.lazy import lazy_attributes

if TYPE_CHECKING:
    from pmuplace.ddf.constraints import Constraints
    from pmuplace.ddf.problems import entropy_kernel, fusion_kernel
    from pmuplace.ddf.solver import solve
    from pmuplace.ddf.surveying import Survey, survey
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            ".constraints": ("Constraints",),
            ".problems": ("entropy_kernel", "fusion_kernel"),
            ".solver": ("solve",),
            ".surveying": ("Survey", "survey"),
        },
    )

__all__ = [
    "Constraints",
    "CutCounts",
    "Options",
    "Progress",
    "Solution",
    "Survey",
    "Tuning",
    "entropy_kernel",
    "fusion_kernel",
    "solve",
    "survey",
]
