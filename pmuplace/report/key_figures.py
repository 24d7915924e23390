"""The few figures that open a report: degrees and money first, nats last."""

from typing import NamedTuple

from pmuplace.planning.results.records import Context, Effect
from pmuplace.report import aims, prior
from pmuplace.report.wording import counted, money


class KeyFigure(NamedTuple):
    name: str
    value: str
    note: str


def error_figures(result: Context, effect: Effect, before: str = "now") -> list[KeyFigure]:
    old, new = (aims.metered_errors(result, when) for when in (None, effect))
    values = prior.mean_and_worst(new, "°") if new else ("–", "–")
    whose = aims.whose_errors(result) if new else ""
    return [
        KeyFigure(f"{kind} {aims.metered_word(result)}angle error{whose}", value, f"{before} {first}")
        for kind, first, value in zip(("Typical", "Worst"), prior.mean_and_worst(old, "°"), values, strict=True)
    ]


def observable_figures(result: Context, effect: Effect) -> list[KeyFigure]:
    """Empty where every bus was observable, or the result does not say."""
    if not (change := prior.change_of(result, effect)):
        return []
    left = counted(len(change.unobservable), "stays", "stay") if change.unobservable else "none stays"
    return [KeyFigure("Buses that become observable", f"{len(change.observable):,}", f"{left} unobservable")]


def cost_figure(effect: Effect) -> KeyFigure:
    if effect.cost is not None:
        return KeyFigure("Cost", money(effect.cost), f"for {counted(len(effect.buses), 'PMU')}")
    priced = any(site.cost is not None for site in effect.sites)
    return KeyFigure("PMUs", f"{len(effect.buses):,}", "some without a price" if priced else "no prices given")


def plan_figures(result: Context, effect: Effect, gain: float) -> list[KeyFigure]:
    observed = f"{effect.observed_bus_count:,} of {len(result.network.numbers):,}"
    return [
        *observable_figures(result, effect),
        *error_figures(result, effect),
        cost_figure(effect),
        KeyFigure("Buses observed", observed, "by PMUs alone"),
        KeyFigure(
            "Information gain",
            f"{gain:.2f}",
            "nats, from an assumed prior" if prior.gain_rests_on_prior(result) else "nats",
        ),
    ]
