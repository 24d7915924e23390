"""What given PMUs bring, without a search: the best of a search under way, or a plan of which some PMUs have failed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.options import Options
from pmuplace.ddf.runtime import engine_running
from pmuplace.planning.study.model import Study
from pmuplace.planning.study.results import Context, Effect, Site
from pmuplace.planning.study.settings import WatchSettings, prepare
from pmuplace.planning.study.sites import parts_of
from pmuplace.planning.study.watched import CommonTargets


@dataclass(frozen=True, kw_only=True, repr=False)
class Unproven(Context, Effect):
    """New PMUs, with no claim about any others."""


def unproven(study: Study, parts: Ints, options: Options) -> Unproven:
    return Unproven(**study.effect(parts), gain=study.gain(parts), **study.context(options))


def surviving(
    case: object,
    sites: Sequence[Site] = (),
    failed: Sequence[int] = (),
    *,
    angle_std: float | None = None,
    magnitude_std: float | None = None,
    **settings: Unpack[WatchSettings],
) -> Unproven:
    """Of these sites and the existing PMUs, all but those at the `failed` buses. The rest keep their wiring."""
    with engine_running():
        targets = CommonTargets(angle_std, magnitude_std).checked()
        study, options, _ = prepare(case, settings, targets=targets, failed=failed)
        parts, lost = parts_of(study.grid, study.siting, sites), study.siting.positions(failed, "failed PMUs")
        return unproven(study, parts[~np.isin(study.wiring.home[parts], lost)], options)
