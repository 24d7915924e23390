"""What given PMUs bring, without a search: the best of a search under way, or a plan of which some PMUs have failed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.ddf.options import Options
from pmuplace.ddf.runtime import engine_running
from pmuplace.planning.commands.preparing import prepare
from pmuplace.planning.inputs.keywords import WatchSettings
from pmuplace.planning.model.quantities import checked_targets
from pmuplace.planning.model.study import Study
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.plan import effect_fields
from pmuplace.planning.results.records import Context, Effect, Site
from pmuplace.planning.results.sites import parts_of


@dataclass(frozen=True, kw_only=True, repr=False)
class Unproven(Context, Effect):
    """New PMUs, with no claim about any others."""


def unproven(study: Study, parts: Ints, options: Options) -> Unproven:
    return Unproven(
        **effect_fields(study, parts), gain=study.gain(parts).value, **context_fields(study, options, [parts])
    )


def surviving(
    case: object,
    sites: Sequence[Site] = (),
    failed: Sequence[int] = (),
    *,
    angle_std: float | None = None,
    magnitude_std: float | None = None,
    flow_std: float | None = None,
    loading_std: float | None = None,
    bad_data: float | None = None,
    **settings: Unpack[WatchSettings],
) -> Unproven:
    """Of these sites and the existing PMUs, all but those at the `failed` buses. The rest keep their wiring."""
    with engine_running():
        targets = checked_targets(
            {
                "angle_std": angle_std,
                "magnitude_std": magnitude_std,
                "flow_std": flow_std,
                "loading_std": loading_std,
                "bad_data": bad_data,
            }
        )
        study, options, _ = prepare(case, settings, targets=targets, failed=failed)
        parts = parts_of(study.grid, study.siting, sites)
        lost = study.siting.positions(failed, "failed PMUs")
        return unproven(study, parts[~np.isin(study.wiring.home[parts], lost)], options)
