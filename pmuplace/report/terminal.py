"""A search's result and progress as plain text. Nothing here is read as markup."""

from collections.abc import Sequence

from pmuplace.ddf import Progress
from pmuplace.ddf.accuracy import AimProgress
from pmuplace.planning.criteria.count_or_cost import CheapestProgress
from pmuplace.planning.results.engine_records import BoundsResult, DesignResult, MatrixResult, PartitionResult
from pmuplace.planning.results.records import Assumptions
from pmuplace.report import wording
from pmuplace.report.columns import listing, table
from pmuplace.report.outline import Drawable
from pmuplace.report.plans import summary_text
from pmuplace.report.wording import printable


def result_text(result: Drawable | MatrixResult | BoundsResult) -> str:
    if isinstance(result, MatrixResult):
        return matrix_text(result)
    return bounds_text(result) if isinstance(result, BoundsResult) else summary_text(result)


def matrix_text(result: MatrixResult) -> str:
    assumptions, name = result.assumptions, printable(result.input.name)
    what = "Gain" if assumptions.problem == "fusion" else "Log determinant"
    what = f"Log product of the {assumptions.top} largest eigenvalues" if assumptions.top else what
    lead, noun, notes = f"{result.budget} of the {result.candidate_count:,} candidates of {name}", "selection", []
    shown: Sequence[object] = result.selected
    if isinstance(result, DesignResult):
        lead, noun = f"{result.budget} measurements on the {result.candidate_count:,} rows of {name}", "design"
        shown = [f"{row}{f'×{result.counts[row]}' * (result.counts[row] > 1)}" for row in result.selected]
    if isinstance(result, PartitionResult):
        lead = f"The smaller group has {len(result.selected)} of the {result.candidate_count:,} rows of {name}"
        what, noun = "Sum of the two log determinants", "partition"
        drawn = f"{_nats(result.random_value)} by coin flips, {_nats(result.pivotal_value)} by pivotal sampling"
        notes.append(f"The best of ten at random: {drawn}.")
    lines = [f"{lead}, from 0:", listing(" ", shown), f"{what}: {result.value:.4f} nats", *notes]
    return "\n".join([*lines, wording.verdict(result, noun), wording.effort(result)])


def bounds_text(result: BoundsResult) -> str:
    found = result.survey
    bounds = [["Bound", "Upper bound", "Gap", "Seconds", "Note"]]
    bounds += [[r.name, _nats(r.upper_bound), _nats(r.gap), f"{r.seconds:.2f}", r.note or ""] for r in found.bounds]
    heuristics = [["Heuristic", "Value", "Gap", "Guaranteed gap", "Seconds"]]
    heuristics += [
        [r.name, _nats(r.value), _nats(r.gap), _nats(r.guarantee), f"{r.seconds:.2f}"] for r in found.heuristics
    ]
    probing = [["Probing", "Out", "In", "At least one", "At most one", "Implied", "Seconds", "Note"]]
    probing += [
        [r.name, *map(str, vars(r.cuts).values()), f"{r.seconds:.2f}", "closes the proof" * r.closed]
        for r in found.probing
    ]
    verdict = wording.verdict(
        found.best, "selection", result.assumptions if isinstance(result.assumptions, Assumptions) else None
    )
    return "\n\n".join(
        [
            f"Bounds and heuristics for {printable(result.input.name)} at a budget of {result.budget}, in nats",
            *(table(rows) for rows in (bounds, heuristics, probing) if len(rows) > 1),
            f"Gaps are from the best value found, {found.best.value:.4f}.\n{verdict}",
        ]
    )


def progress_text(progress: Progress) -> str:
    if isinstance(progress, AimProgress):
        least = wording.three_digits_down(progress.lower_bound)
        return f"{progress.seconds:6.1f} s  best {wording.three_digits(progress.value)}°  bound {least}°"
    if isinstance(progress, CheapestProgress):
        best, least = (wording.money(amount) for amount in (progress.value, progress.lower_bound))
        return f"{progress.seconds:6.1f} s  best {progress.minimised} {best}  bound {least}"
    gap = max(progress.upper_bound - progress.value, 0)
    return (
        f"{progress.seconds:6.1f} s  best {progress.value:.4f}  bound {progress.upper_bound:.4f}  "
        f"gap {gap:.4f}  nodes {progress.nodes:,}"
    )


def _nats(value: float | None) -> str:
    return "-" if value is None else f"{value:z.4f}"
