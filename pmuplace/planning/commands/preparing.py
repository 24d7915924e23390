"""From a planning function's keywords to its study and the options of its search."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, cast, runtime_checkable

from pmuplace.ddf import Progress
from pmuplace.ddf.options import TIME_LIMIT, Options, Tuning
from pmuplace.ddf.runtime import engine_running, signals_deferred
from pmuplace.logs import Log
from pmuplace.planning.inputs.keywords import Listener, Settings, WatchSettings, search_of
from pmuplace.planning.inputs.option_groups import GROUPS
from pmuplace.planning.inputs.watch import Watch
from pmuplace.planning.model.loading import load_study
from pmuplace.planning.model.quantities import checked_targets, target_options
from pmuplace.planning.model.study import Study

_log = Log(__name__)


@runtime_checkable
class Monitor(Protocol):
    """A `progress` that also wants to see the study, before any search."""

    def __call__(self, progress: Progress) -> None: ...

    def loaded(self, study: Study) -> None: ...


@contextmanager
def answering() -> Iterator[None]:
    """For all the work on a question: once its search has begun, a stop signal no longer costs the answer."""
    with _log.run(), signals_deferred(from_search_on=True), engine_running():
        yield


def targets_apart(settings: WatchSettings, **named: float | None) -> tuple[dict[str, float], WatchSettings]:
    """The common targets that are given, by name or among the settings; and the other settings."""
    others: dict[str, Any] = dict(settings)
    given = {name: others.pop(name) for name in target_options() if name in others}
    return checked_targets(named | given), cast(WatchSettings, others)


def prepare(
    case: object,
    settings: Settings,
    time_limit: float = TIME_LIMIT,
    divided: Sequence[int] = (),
    targets: Mapping[str, float] | None = None,
    failed: Sequence[int] = (),
) -> tuple[Study, Options, Listener]:
    """Only a question that gives `targets`, which may be empty, takes the options of what is watched."""
    given: dict[str, Any] = dict(settings)
    about_the_grid: dict[str, Any] = {}
    for group in GROUPS:
        if group.settings not in (Options, Tuning) and (group.settings is not Watch or targets is not None):
            names = group.options if group.flat else [group.keyword]
            about_the_grid |= {name: given.pop(name) for name in names if name in given}
    options, progress = search_of(given, time_limit)
    study = load_study(case, **about_the_grid, divided=divided, targets=targets, failed=failed)
    if isinstance(progress, Monitor):
        progress.loaded(study)
    return study, options, progress
