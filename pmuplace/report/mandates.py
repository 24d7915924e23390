"""Which rule put each PMU there, and what the others add."""

from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.results.records import Context, Effect, Site
from pmuplace.report import aims, prior
from pmuplace.report.wording import counted, money, three_digits


def mandate_parts(rules: Rules) -> list[str]:
    site = "substation" if rules.per_substation else "bus"
    parts = [f"a PMU at every bus from {rules.require_kv:g} kV up"] if rules.require_kv else []
    if rules.require_generation:
        parts.append(f"a PMU at every {site} with {rules.require_generation:g} MW of generation or more")
    return parts + ["a PMU at one end of every tie between areas"] * rules.require_ties


def required_by(rules: Rules, site: Site) -> str:
    """Empty where there are no mandates."""
    words = {"require": "name", "require_kv": "voltage", "require_generation": "generation", "require_ties": "tie"}
    return (", ".join(words[rule] for rule in site.required_by if rule in words) or "no rule") * rules.has_mandates


def mandated_sentence(result: Context, effect: Effect) -> str:
    if not (mandated := effect.mandated) or not effect.buses:
        return ""
    if not mandated.buses:
        return "The mandates ask for no new PMU."
    if not (free := len(effect.buses) - len(mandated.buses)):
        return "The rules put every one of these PMUs there."
    cost = "" if mandated.cost is None else f", for {money(mandated.cost)}"
    lead = f"The rules put {counted(len(mandated.buses), 'PMU')} there{cost}, with"
    gain, others = f"a gain of {mandated.gain:.2f} nats", f"With the {counted(free, 'freely chosen one')},"
    alone: prior.MeanAndWorst | None = mandated
    if prior.has_unobservable(result):
        alone = mandated.apart.observable_before if mandated.apart else None
    if not (alone and (whole := aims.metered_errors(result, effect))):
        return f"{lead} {gain}. {others} the gain is {mandated.free_gain:.2f} nats more."
    return (
        f"{lead} a typical {aims.watched_word(result)}angle error{aims.whose_errors(result)} of "
        f"{three_digits(alone.mean)}° and {gain}. {others} that error is {three_digits(whole.mean)}° and the gain "
        f"{mandated.free_gain:.2f} nats more."
    )
