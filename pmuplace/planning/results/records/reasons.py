"""Why a plan has a site. Errors are in the unit of the result's leading quantity, and of the intact grid."""

from dataclasses import dataclass

from pmuplace.planning.results.records.errors import MeterName


@dataclass(frozen=True, kw_only=True)
class Help:
    """What a PMU does for one watched bus, pair, branch or interface.

    Attributes:
        name: such as `bus 12`, `branch 4 to 7` or `interface north`.
        was_unobservable: before any new PMU, so that `error_without` may be an assumed prior's.
    """

    name: str
    error: float
    error_without: float
    was_unobservable: bool = False


@dataclass(frozen=True, kw_only=True)
class Substitute:
    """The best found to take a site's place within the rules, with the fixed wiring. The rest of the plan stays.

    Attributes:
        buses: several where whole substations are equipped. `name` is the first's.
        gain_lost: in nats; negative where the substitute is the better one.
        mean, worst: of the watched errors with it; of those that were observable before, where only some were.
        extra_cost: None where a price is missing.
        missed_target_count: the targets that the plan meets, and that it would miss with the substitute.
    """

    buses: tuple[int, ...]
    name: str
    gain_lost: float
    mean: float
    worst: float
    extra_cost: float | None
    missed_target_count: int


@dataclass(frozen=True, kw_only=True)
class Reason:
    """What goes if this PMU, or its whole substation, is left out and the rest of the plan stays.

    Attributes:
        helps: the few watched places whose errors would grow most.
        needed_by: the first few of the `needed_count` targets that would then be missed, the furthest first.
        checked_meters: the first few of the `checked_count` watched meters that would become critical.
        substitute: None where no other site was found that keeps the rules, as for a required one.
    """

    helps: tuple[Help, ...]
    needed_by: tuple[str, ...]
    needed_count: int
    checked_meters: tuple[MeterName, ...]
    checked_count: int
    substitute: Substitute | None
