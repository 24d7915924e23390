"""What every saved result about a grid must keep, or else it is damaged. Each yields what is wrong."""

from collections.abc import Iterable, Iterator, Sequence

from pmuplace.planning.results.errors import spreads_in
from pmuplace.planning.results.records import Accuracy, Context
from pmuplace.report.content import term_checks
from pmuplace.report.content.steps import Step


def contradictions(result: Context, steps: Sequence[Step]) -> Iterator[str]:
    network = result.network
    assumptions = result.assumptions
    count = len(network.numbers)
    if not count or len(set(network.numbers)) < count:
        yield "network.numbers is empty or repeats a bus"
    effects = [step.effect for step in steps]
    accuracies = [result.before, *(effect.after for effect in effects)]
    spreads = [spread for accuracy in accuracies for spread in spreads_in(accuracy).values()]
    if any(len(values) != count for values in (network.names, network.kv, network.coordinates or network.numbers)):
        yield f"a list by bus does not have {count} entries"
    if any((kv or 0) < 0 for kv in network.kv):
        yield "a standard deviation or a voltage is negative"
    yield from term_checks.of_network(result)
    yield from unlike_accuracies(result, accuracies)
    watched = [errors for errors in (result.watched_before, *(e.watched for e in effects)) if errors]
    if len({len(errors.pairs) for errors in watched}) > 1:
        yield "the plans do not have the same pairs"
    if any(min(errors.mean, errors.worst) < 0 for errors in watched):
        yield "a standard deviation is negative"
    aims = [step.aim for step in steps]
    is_mixed = len({aim and aim.name for aim in aims}) > 1
    if is_mixed or any(aim and not 0 <= aim.lower_bound <= aim.value for aim in aims):
        yield "an aim's figures contradict each other"
    lists = [*network.links, assumptions.reference_buses, assumptions.existing_buses, *(e.buses for e in effects)]
    lists += [spread.unobservable_buses or () for spread in spreads]
    lists += [prior.angle_buses, prior.magnitude_buses] if (prior := assumptions.weak_prior) else []
    lists += [effect.mandated.buses for effect in effects if effect.mandated]
    lists += [errors.missed_buses for errors in watched]
    lists += term_checks.bus_lists(result, effects)
    yield from strangers(result, (bus for buses in lists for bus in buses))
    for effect in effects:
        yield from other_sites(effect.buses, (site.bus for site in effect.sites))
    yield from term_checks.of_watched(result, effects)
    for effect in effects:
        yield from term_checks.of_bad_data(effect)
        yield from term_checks.of_reasons(effect)


def unlike_accuracies(result: Context, accuracies: Sequence[Accuracy]) -> Iterator[str]:
    count = len(result.network.numbers)
    spreads = [spread for accuracy in accuracies for spread in spreads_in(accuracy).values()]
    if any(len(spread.by_bus) != count for spread in spreads):
        yield f"a list by bus does not have {count} entries"
    if any((accuracy.magnitude_std_pu is None) == (result.assumptions.model == "ac") for accuracy in accuracies):
        yield "magnitude_std_pu does not fit the model"
    if min(min(s.mean, s.worst, *s.by_bus) for s in spreads) < 0:
        yield "a standard deviation or a voltage is negative"
    yield from term_checks.of_branch_errors(result, accuracies)


def strangers(result: Context, buses: Iterable[int]) -> Iterator[str]:
    if unknown := set(buses) - set(result.network.numbers):
        yield f"bus {min(unknown)} is not in the network"


def other_sites(buses: tuple[int, ...], listed: Iterable[int]) -> Iterator[str]:
    if tuple(listed) != buses:
        yield "the sites are not those of the buses"
