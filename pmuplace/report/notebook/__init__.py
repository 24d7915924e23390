"""What a result's own methods give a notebook: a summary, a data frame and a plot."""

from pmuplace.report.notebook.display import summary_html
from pmuplace.report.notebook.frames import frame_of
from pmuplace.report.notebook.plots import plot

__all__ = ["frame_of", "plot", "summary_html"]
