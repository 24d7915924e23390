"""The sentences about accuracy targets, and the contingencies that they hold after."""

from pmuplace.errors import brief_list
from pmuplace.planning.model.contingencies import LOSS_KINDS
from pmuplace.planning.model.quantities import quantity_kinds
from pmuplace.planning.results.records import Context, Effect
from pmuplace.report.content import prior
from pmuplace.report.wording import counted, printable


def after_loss(survive: str | None) -> str:
    """A result of a later release may name a kind that this one lacks."""
    if not survive:
        return ""
    noun = LOSS_KINDS[survive].noun if survive in LOSS_KINDS else printable(survive)
    return f", also after the loss of any one {noun}"


def binding_targets(result: Context) -> str:
    """Of a result that has the common targets under their keywords. Empty where there are none."""
    watched = "watched " if result.assumptions.watched_count else ""
    own = result.assumptions.own_target_count
    parts = [
        f"{target:g}{kind.unit} for every {watched}{kind.name}"
        for kind in quantity_kinds()
        if kind.target_option and (target := getattr(result, kind.target, None))
    ]
    if not parts:
        return f"{counted(own, 'target')} from the tables" if own else ""
    return " and ".join(parts) + (f", except where the tables give their own ({own:,})" if own else "")


def met_clause(result: Context, effect: Effect, survive: str | None = None) -> str:
    if not (targets := binding_targets(result)):
        return ""
    if missed_sentence(effect):
        return f"rounding leaves it open whether the plan meets the targets: {targets}"
    return f"the plan meets the targets{after_loss(survive)}{by_the_prior(result, effect)}: {targets}"


def by_the_prior(result: Context, effect: Effect) -> str:
    """To follow the claim that targets are met. Empty where the meters alone meet them."""
    if prior.has_unobservable(result) and not prior.is_recorded(result):
        return " (counting the assumed prior)"
    count = effect.watched.met_by_prior_count if effect.watched else 0
    return f" ({counted(count, 'target')} only by the assumed prior)" if count else ""


def missed_sentence(effect: Effect) -> str:
    if not (watched := effect.watched):
        return ""
    pairs = [f"{pair.from_bus} to {pair.to_bus}" for pair in watched.pairs if pair.missed]
    parts = [
        f"{counted(len(missed), *nouns)} a target: {brief_list(missed)}."
        for missed, nouns in (
            (watched.missed_buses, ("bus misses", "buses miss")),
            (pairs, ("pair misses", "pairs miss")),
        )
        if missed
    ]
    return " ".join(parts)
