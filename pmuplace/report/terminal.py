"""A result, and a search's progress, as plain text."""

from pmuplace.ddf import Progress
from pmuplace.planning.certificate import Scope
from pmuplace.planning.results.records import Result
from pmuplace.report import proof
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.terminal import text_of


def result_text(result: Result) -> str:
    return text_of(presenter_of(result).printout())


def progress_text(progress: Progress, error_unit: str = "°") -> str:
    # It imports the solver, which `cases` and `inspect` do without.
    from pmuplace.planning.results.certificates import certificates_of

    now = certificates_of(progress, Scope(error_unit=error_unit))[0]
    return proof.progress_line(now, progress.seconds, progress.nodes)
