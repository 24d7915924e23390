"""What a saved result must keep of its branches, area, bad data and reasons. Each check yields what is wrong."""

from collections.abc import Iterator, Sequence

from pmuplace.planning.results.errors import branch_spreads_in
from pmuplace.planning.results.records import Accuracy, BranchName, Context, Effect, MeterName, WatchedErrors
from pmuplace.report.content import asked


def of_network(result: Context) -> Iterator[str]:
    network = result.network
    if (network.area_buses is None) == bool(result.assumptions.territory.area):
        yield "network.area_buses does not fit the area that was asked for"
    if network.area_buses is not None and not 0 < len(network.area_buses) == len(set(network.area_buses)):
        yield "network.area_buses is empty or repeats a bus"
    if not (branches := network.branches):
        return
    count = len(branches.from_bus)
    if any(len(column) != count for column in (branches.to_bus, branches.circuit, branches.rating_mva)):
        yield f"a list by branch does not have {count} entries"
    if any(rating is not None and rating <= 0 for rating in branches.rating_mva):
        yield "a rating is not positive"
    if not all(0 <= place < count for places in branches.watched.values() for place in places):
        yield "a watched branch is not in the network"


def of_branch_errors(result: Context, accuracies: Sequence[Accuracy]) -> Iterator[str]:
    count = len(result.network.branches.from_bus) if result.network.branches else 0
    first = branch_spreads_in(result.before)
    for accuracy in accuracies:
        spreads = branch_spreads_in(accuracy)
        if spreads.keys() != first.keys():
            yield "the plans do not have the same quantities"
        for kind, spread in spreads.items():
            if not count or len(spread.by_branch) != count:
                yield f"a list by branch does not have {count} entries"
            if [error is None for error in spread.by_branch] != [error is None for error in first[kind].by_branch]:
                yield f"the plans do not have a {kind.name} for the same branches"
            if min(spread.mean, spread.worst, *(error or 0 for error in spread.by_branch)) < 0:
                yield "a branch's standard deviation is negative"
            if not all(0 <= place < count for place in spread.unobservable_branches or ()):
                yield "an unobservable branch is not in the network"
    for kind in (asked.leading_kind(result), asked.aimed_kind(result)):
        if kind not in asked.kinds_in(result):
            yield f"it is about {kind.name}s, and has none"


def of_watched(result: Context, effects: Sequence[Effect]) -> Iterator[str]:
    watched = _watched_in(result, effects)
    if len({tuple(one.name for one in errors.interfaces) for errors in watched}) > 1:
        yield "the plans do not have the same interfaces"
    if len({frozenset(errors.quantities) for errors in watched}) > 1:
        yield "the plans do not watch the same quantities"
    for errors in watched:
        if any(min(one.count, one.mean, one.worst) < 0 for one in errors.quantities.values()):
            yield "a watched quantity's figure is negative"
        if any(min(one.flow_std_mw, one.target or 0) < 0 for one in errors.interfaces):
            yield "an interface's standard deviation or target is negative"


def of_bad_data(effect: Effect) -> Iterator[str]:
    if not (record := effect.bad_data):
        return
    states = (record.before, record.after)
    if record.meter_count < max(1, *(len(state.critical_meters) for state in states)):
        yield "bad_data has fewer meters than it names"
    if any(size is not None and size <= 0 for size in (record.target, *(s.least_caught_sigmas for s in states))):
        yield "an error in bad_data is not positive"


def of_reasons(effect: Effect) -> Iterator[str]:
    for site in effect.sites:
        if not (reason := site.reason):
            continue
        if reason.needed_count < len(reason.needed_by) or reason.checked_count < len(reason.checked_meters):
            yield f"the reason for bus {site.bus} counts fewer targets or meters than it names"
        figures = [figure for helped in reason.helps for figure in (helped.error, helped.error_without)]
        if other := reason.substitute:
            figures += [other.mean, other.worst, other.missed_target_count]
            if not other.buses:
                yield f"the substitute for bus {site.bus} has no bus"
        if min(figures, default=0) < 0:
            yield f"a figure in the reason for bus {site.bus} is negative"


def bus_lists(result: Context, effects: Sequence[Effect]) -> list[tuple[int, ...]]:
    """All the buses that these records name."""
    network = result.network
    watched = _watched_in(result, effects)
    reasons = [site.reason for effect in effects for site in effect.sites if site.reason]
    detections = [
        one for effect in effects if effect.bad_data for one in (effect.bad_data.before, effect.bad_data.after)
    ]
    accuracies = [result.before, *(effect.after for effect in effects)]
    branches: list[BranchName] = [s.worst_branch for one in accuracies for s in branch_spreads_in(one).values()]
    branches += [branch for errors in watched for branch in errors.missed_branches]
    branches += [branch for errors in watched for one in errors.interfaces for branch in one.branches]
    meters: list[MeterName] = [meter for errors in watched for meter in errors.missed_meters]
    meters += [meter for one in detections for meter in (one.weakest_meter, *one.critical_meters)]
    meters += [meter for reason in reasons for meter in reason.checked_meters]
    ends = [bus for one in branches for bus in (one.from_bus, one.to_bus)]
    ends += [bus for one in meters for bus in (one.bus, one.to_bus)]
    ends += [*network.branches.from_bus, *network.branches.to_bus] if network.branches else []
    substitutes = [reason.substitute.buses for reason in reasons if reason.substitute]
    return [network.area_buses or (), tuple(bus for bus in ends if bus is not None), *substitutes]


def _watched_in(result: Context, effects: Sequence[Effect]) -> list[WatchedErrors]:
    return [errors for errors in (result.watched_before, *(effect.watched for effect in effects)) if errors]
