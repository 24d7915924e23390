"""What a result's own methods give a notebook: a summary, a data frame and a plot."""

from matplotlib.axes import Axes
from pandas import DataFrame

from pmuplace.planning.results.records import GridResult
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.notebook import display, frames, plots


def summary_html(result: GridResult) -> str:
    return display.summary_html(presenter_of(result).document())


def frame_of(result: GridResult) -> DataFrame:
    return frames.frame_of(presenter_of(result).frame())


def plot(result: GridResult, axes: Axes | None) -> Axes:
    return plots.plot(presenter_of(result).document(), axes)
