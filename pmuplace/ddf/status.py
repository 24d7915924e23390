"""When an answer is called optimal, and otherwise why its search ended. Nothing heavy is imported here."""

from fractions import Fraction

from pmuplace.ddf.options import Status


def status_of(gap: float | Fraction, tolerance: float, stopped: Status) -> Status:
    """`stopped` may be the status under an earlier bound, whose proof no longer counts."""
    if gap <= tolerance:
        return "optimal"
    return "heuristic" if stopped == "optimal" else stopped


def why_stopped(*, interrupted: bool, proving: bool, gap_reached: bool, out_of_time: bool) -> Status:
    """A proof that ends for none of these reasons has run out of digits, and counts as a heuristic."""
    if interrupted:
        return "interrupted"
    if not proving:
        return "heuristic"
    if gap_reached:
        return "gap_reached"
    return "time_limit" if out_of_time else "heuristic"
