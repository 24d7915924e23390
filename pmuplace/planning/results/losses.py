"""The fields that say which losses an answer is about."""

import os
from typing import TypedDict

from pmuplace.planning.inputs.losses import Losses
from pmuplace.planning.inputs.source import source_of
from pmuplace.planning.model.contingencies import Survival
from pmuplace.planning.results.records import TriedLosses


class LossFields(TypedDict):
    survive: str | None
    skip_islanding: bool
    contingencies: str | None
    tried_losses: TriedLosses | None


def loss_fields(losses: Losses, survival: Survival) -> LossFields:
    path = losses.contingencies
    skipped_count = len(survival.considered) - len(survival.contingencies)
    tried = TriedLosses(skipped_count=skipped_count, table=None if path is None else source_of(path))
    return LossFields(
        survive=losses.survive,
        skip_islanding=bool(losses.skip_islanding),
        contingencies=None if path is None else os.fspath(path),
        tried_losses=tried if losses else None,
    )
