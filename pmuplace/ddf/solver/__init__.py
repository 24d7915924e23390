"""From an instance to a certified solution: one, a series, or a survey of the methods."""

from pmuplace.ddf.solution import Underway, rebounded
from pmuplace.ddf.solver.driver import ROUNDING_WARNING, solved
from pmuplace.ddf.solver.series import UnanswerableError, solve_series

__all__ = ["ROUNDING_WARNING", "UnanswerableError", "Underway", "rebounded", "solve_series", "solved"]
