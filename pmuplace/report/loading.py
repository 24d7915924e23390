"""Saved results back to objects, checked as any other input is."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from pmuplace.ddf.options import MOST_COPIES
from pmuplace.errors import InputError
from pmuplace.files.reading import decode, parsed_json, read_bytes
from pmuplace.planning.commands.compare.record import Comparison
from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.planning.commands.modes.answer import ModePlacement
from pmuplace.planning.commands.observe.record import Observation
from pmuplace.planning.results.records import FORMAT_VERSION
from pmuplace.report.outline import Drawable, aim_of, outline_of

_KINDS = {kind.command: kind for kind in get_args(Drawable)}


def read_result(path: str | os.PathLike[str]) -> Drawable:
    """The result of a planning command, from the file that `--json` or `write_json` wrote."""
    from pydantic import TypeAdapter, ValidationError

    text = decode(read_bytes(Path(path)), os.fspath(path))
    content = parsed_json(text, path, parse_constant=_finite, parse_float=_finite)
    if not isinstance(content, dict) or not isinstance(command := content.get("command"), str):
        raise InputError(f"{path} is not a result of pmuplace. Give a file that --json wrote.")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; this pmuplace reads {FORMAT_VERSION}. Update pmuplace.")
    if command not in _KINDS:
        raise InputError(f"{path} is a result of '{command}'. Only those of {', '.join(_KINDS)} can be drawn.")
    if not _is_moderate(content):
        raise InputError(f"{path} is damaged: a number beyond 1e200 is no usable number.")
    try:
        result: Drawable = TypeAdapter(_KINDS[command]).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path} is damaged: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
    for fault in _contradictions(result):
        raise InputError(f"{path} is damaged: {fault}.")
    return result


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is no usable number")
    return number


def _is_moderate(value: object) -> bool:
    """Drawing overflows on huge numbers. But a setting may be the largest float, to say that there is no limit."""
    if isinstance(value, dict):
        return all(_is_moderate(part) for name, part in value.items() if name not in ("options", "rules", "cost_limit"))
    if isinstance(value, list):
        return all(map(_is_moderate, value))
    return not isinstance(value, int | float) or abs(value) < 1e200


def _contradictions(result: Drawable) -> Iterator[str]:
    network, assumptions = result.network, result.assumptions
    count, known = len(network.numbers), set(network.numbers)
    if not count or len(known) < count:
        yield "network.numbers is empty or repeats a bus"
    if not (plans := getattr(result, "placements", [result])):
        yield "placements is empty"
    target = result.target if isinstance(result, Comparison) else None
    if target and not {target.met_at_every_bus, target.met_on_average} <= {None, *range(len(plans))}:
        yield "target names no placement"
    effects = [step.effect for step in outline_of(result).steps]
    accuracies = [result.before, *(effect.after for effect in effects)]
    spreads = [spread for accuracy in accuracies for spread in vars(accuracy).values() if spread]
    by_bus = [network.names, network.kv, network.coordinates or network.numbers, *(s.by_bus for s in spreads)]
    if any(len(values) != count for values in by_bus):
        yield f"a list by bus does not have {count} entries"
    if len(spreads) != len(accuracies) * (2 if assumptions.model == "ac" else 1):
        yield "magnitude_std_pu does not fit the model"
    if min(min(s.mean, s.worst, *s.by_bus) for s in spreads) < 0 or any((kv or 0) < 0 for kv in network.kv):
        yield "a standard deviation or a voltage is negative"
    lists = [*network.links, assumptions.reference_buses, assumptions.existing_buses, *(e.buses for e in effects)]
    if isinstance(result, MeterPlan):
        lists += [result.buses, tuple(point.bus for point in result.meters)]
        if not result.meters or sum(abs(point.count) for point in result.meters) != result.budget:
            yield "the meters do not add up to the budget"
        if not result.budget <= MOST_COPIES:
            yield "the budget is beyond any design"
    if isinstance(result, ModePlacement) and not all(0 <= gain < 1000 for gain in result.mode_gains):
        yield "a mode's gain is impossible"
    if isinstance(result, Observation) and (coverage := result.coverage):
        lists.append(coverage.missed_buses)
        if not 0 <= coverage.weight <= coverage.upper_bound or len(coverage.missed_buses) > coverage.bus_count:
            yield "the coverage's figures contradict each other"
    lists += [spread.unobservable_buses or () for spread in spreads]
    lists += [prior.angle_buses, prior.magnitude_buses] if (prior := assumptions.weak_prior) else []
    lists += [effect.mandated.buses for effect in effects if effect.mandated]
    watched = [errors for errors in (result.watched_before, *(e.watched for e in effects)) if errors]
    lists += [errors.missed_buses for errors in watched]
    if len({len(errors.pairs) for errors in watched}) > 1:
        yield "the plans do not have the same pairs"
    if any(min(errors.mean, errors.worst) < 0 for errors in watched):
        yield "a standard deviation is negative"
    aims = [aim_of(effect) for effect in effects]
    if len({aim and aim.name for aim in aims}) > 1 or any(
        aim and not 0 <= aim.lower_bound <= aim.value for aim in aims
    ):
        yield "an aim's figures contradict each other"
    if unknown := {bus for buses in lists for bus in buses} - known:
        yield f"bus {min(unknown)} is not in the network"
    for effect in effects:
        listed = [effect.sites, getattr(effect, "losses", effect.sites)]
        if any(tuple(item.bus for item in items) != effect.buses for items in listed):
            yield "the sites are not those of the buses"
        if not set(getattr(effect, "added", ())) <= set(effect.buses):
            yield "a stage adds a bus that it does not have"
