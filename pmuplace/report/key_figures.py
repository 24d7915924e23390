"""The few figures that open a report: degrees and money first, nats last."""

from typing import NamedTuple

from pmuplace.planning.study.results import Context, Effect
from pmuplace.report.aims import angle_errors, watched_word
from pmuplace.report.wording import counted, money, three_digits


class KeyFigure(NamedTuple):
    name: str
    value: str
    note: str


def error_figures(result: Context, effect: Effect, before: str = "now") -> list[KeyFigure]:
    old, new, watched = angle_errors(result, None), angle_errors(result, effect), watched_word(result)
    return [
        KeyFigure(f"{kind} {watched}angle error", f"{three_digits(after)}°", f"{before} {three_digits(first)}°")
        for kind, first, after in (("Typical", old.mean, new.mean), ("Worst", old.worst, new.worst))
    ]


def cost_figure(effect: Effect) -> KeyFigure:
    if effect.cost is not None:
        return KeyFigure("Cost", money(effect.cost), f"for {counted(len(effect.buses), 'PMU')}")
    priced = any(site.cost is not None for site in effect.sites)
    return KeyFigure("PMUs", f"{len(effect.buses):,}", "some without a price" if priced else "no prices given")


def plan_figures(result: Context, effect: Effect, gain: float) -> list[KeyFigure]:
    observed = f"{effect.observed_bus_count:,} of {len(result.network.numbers):,}"
    return [
        *error_figures(result, effect),
        cost_figure(effect),
        KeyFigure("Buses observed", observed, "by PMUs alone"),
        KeyFigure("Information gain", f"{gain:.2f}", "nats"),
    ]
