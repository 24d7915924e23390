"""One module for each command, under the first word of its name. Its class has the last: `place.PlacePresenter`."""

from importlib import import_module
from typing import Any

from pmuplace.planning.results.records import Result


def presenter_of(result: Result) -> Any:
    """A `GridPresenter` if the command is drawn, and otherwise a `Presenter`."""
    words = result.command.split()
    return getattr(import_module(f"{__name__}.{words[0]}"), f"{words[-1].capitalize()}Presenter")(result)
