"""Two groups of PMUs, of which either can stand in for both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from pmuplace.ddf.partition import fusion_partition, partitioned
from pmuplace.ddf.problem import DENSE_ROWS, DenseKernel
from pmuplace.ddf.runtime import engine_running
from pmuplace.ddf.solver import rebounded
from pmuplace.errors import InputError
from pmuplace.planning.certificate import SPLIT_GAIN, Certificate, Scope
from pmuplace.planning.commands.preparing import answering, prepare
from pmuplace.planning.inputs.keywords import Settings, refuse
from pmuplace.planning.inputs.rules import bus_numbers
from pmuplace.planning.model.candidates import Candidates
from pmuplace.planning.model.engine_view import kernel_of
from pmuplace.planning.results.certificates import certificates_of, gain_certificate
from pmuplace.planning.results.context import context_fields
from pmuplace.planning.results.plan import effect_of, plan_fields
from pmuplace.planning.results.records import Context, Effect, GridResult, Plan
from pmuplace.planning.rules.budget import Allowance


@dataclass(frozen=True, kw_only=True, repr=False)
class Split(Context, Plan, GridResult):
    """`gain` is the sum of the two groups' gains, each with SCADA alone. No other split has more than `upper_bound`.

    Attributes:
        groups: what each brings when the other has failed. The first holds the lowest bus number.
        whole_gain: with both at work, which is also what `after` and `sites` describe.
        random_gain: to compare with, the best of ten splits by drawing lots.
    """

    command: str = "split"
    groups: tuple[Effect, Effect]
    whole_gain: float
    random_gain: float | None


@certificates_of.register
def _of_split(record: Split, scope: Scope) -> tuple[Certificate, ...]:
    return (gain_certificate(record, scope, SPLIT_GAIN),)


@answering()
def split(case: object, at: Sequence[int], **settings: Unpack[Settings]) -> Split:
    """Divides the PMUs `at` these buses into two groups, with the largest sum of the gains that each has alone.

    Other existing PMUs count as safe, as SCADA does. The other arguments are those of `place`.
    """
    at = bus_numbers(at, "at")
    refuse("split", settings, "per_substation", "wiring", "area")
    study, options, progress = prepare(case, settings, divided=at)
    buses = np.sort(study.new_pmus(at, "buses to split"))
    if len(buses) < 2:
        raise InputError("Two groups need at least two PMUs. List more buses.")
    with engine_running():
        kernel = kernel_of(study, Candidates.of_parts(np.zeros(study.wiring.count, bool), buses)).compact
        if not isinstance(kernel, DenseKernel):
            raise InputError(
                f"These PMUs take {kernel.blocks.row_count:,} measurements, and a split can hold {DENSE_ROWS:,}. "
                "Split one area at a time, or use the dc model."
            )
        whole = fusion_partition(kernel)
    found = partitioned(whole, None, options, progress)
    # No group is empty: by submodularity, one PMU more in an empty one never lowers the sum.
    smaller = buses[list(found.selected or (0,))]
    parts = sorted((smaller, np.setdiff1d(buses, smaller)), key=study.numbers)
    first, second = (effect_of(study, part) for part in parts)
    otherwise = "gap_reached" if found.status == "optimal" else found.status
    both = replace(found, selected=tuple(buses.tolist()), value=first.gain + second.gain)
    return Split(
        **plan_fields(study, Allowance(len(buses)), rebounded(both, found.upper_bound, otherwise)),
        groups=(first, second),
        whole_gain=study.gain(buses).value,
        random_gain=found.pivotal_value,
        **context_fields(study, options, [*parts, buses], found.warnings),
    )
