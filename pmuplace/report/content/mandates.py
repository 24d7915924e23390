"""Which rule put each PMU there, and what the others add."""

from pmuplace.planning.inputs.rules import Rules
from pmuplace.planning.results.records import Context, Effect, Site
from pmuplace.report.content.errors import MeanAndWorst, aimed_estimates
from pmuplace.report.document import NATS
from pmuplace.report.wording import counted, money


def mandate_parts(rules: Rules) -> list[str]:
    place = "substation" if rules.per_substation else "bus"
    parts = [f"a PMU at every bus from {rules.require_kv:g} kV up"] if rules.require_kv else []
    if rules.require_generation:
        parts.append(f"a PMU at every {place} with {rules.require_generation:g} MW of generation or more")
    if rules.require_ties:
        parts.append("a PMU at one end of every tie between areas")
    return parts


def required_by(site: Site) -> str:
    words = {"require": "name", "require_kv": "voltage", "require_generation": "generation", "require_ties": "tie"}
    return ", ".join(words[rule] for rule in site.required_by if rule in words) or "no rule"


def mandated_sentence(result: Context, effect: Effect) -> str:
    if not (mandated := effect.mandated) or not effect.buses:
        return ""
    if not mandated.buses:
        return "The mandates ask for no new PMU."
    if not (free := len(effect.buses) - len(mandated.buses)):
        return "The rules put every one of these PMUs there."
    cost = "" if mandated.cost is None else f", for {money(mandated.cost)}"
    lead = f"The rules put {counted(len(mandated.buses), 'PMU')} there{cost}, with"
    gain = f"a gain of {NATS.written(mandated.gain)}"
    more = f"{NATS.written(mandated.free_gain)} more"
    others = f"With the {counted(free, 'freely chosen one')},"
    aimed = aimed_estimates(result)
    alone: MeanAndWorst | None = mandated
    if aimed.rests_on_prior:
        alone = mandated.apart.observable_before if mandated.apart else None
    if not (alone and (whole := aimed.metered(effect))):
        return f"{lead} {gain}. {others} the gain is {more}."
    return (
        f"{lead} a {aimed.name('mean')} of {aimed.written(alone.mean)} and {gain}. "
        f"{others} that error is {aimed.written(whole.mean)} and the gain {more}."
    )
