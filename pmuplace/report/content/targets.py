"""The sentences about accuracy targets, and the contingencies that they hold after."""

from pmuplace.errors import brief_list
from pmuplace.planning.model.contingencies import LOSS_KINDS
from pmuplace.planning.model.quantities import flow, meter, quantity_kinds
from pmuplace.planning.model.quantity import QuantityKind
from pmuplace.planning.results.recorded_options import common_targets
from pmuplace.planning.results.records import Context, Effect
from pmuplace.report.content import area, asked, bad_data, flows, prior
from pmuplace.report.content.errors import Estimates
from pmuplace.report.wording import capitalised, counted, printable, shortened, with_and

_MOST_NAMED = 2  # interfaces
_LONGEST_NAME = 30  # signs
_WITHOUT_OWN_TARGETS = {"loading_std", "bad_data"}


def after_loss(result: Context) -> str:
    losses = any_loss(result)
    return losses and f", also after {losses}"


def any_loss(result: Context) -> str:
    """Empty where there is none. A result of a later release may name a kind that this one lacks."""
    survive = getattr(result, "survive", None)
    whole = " that does not split the grid" if getattr(result, "skip_islanding", False) else ""
    is_listed = getattr(result, "contingencies", None) is not None
    parts = []
    if survive and not (is_listed and survive == "line"):
        noun = LOSS_KINDS[survive].noun if survive in LOSS_KINDS else printable(survive)
        where = " at the area" if survive == "line" and result.assumptions.territory.area else ""
        parts.append(f"the loss of any one {noun}{where}{whole * (survive != 'pmu')}")
    if is_listed:
        parts.append(f"any one listed contingency{whole}")
    return " or ".join(parts)


def losses_line(result: Context) -> str:
    """For what an answer rests on."""
    if not (tried := getattr(result, "tried_losses", None)):
        return ""
    sentences = [f"{capitalised(any_loss(result))}, at the same operating point."]
    if tried.skipped_count:
        sentences.append(f"Left out, as they split the grid: {tried.skipped_count:,}.")
    if tried.table:
        sentences.append(f"They are listed in {tried.table.name} (SHA-256 {tried.table.sha256}).")
    return " ".join(sentences)


def binding_targets(result: Context) -> str:
    """Of a result that has the common targets under their keywords. Empty where there are none."""
    targets = common_targets(result)
    kinds = [kind for kind in quantity_kinds() if kind.target_option and kind.target in targets]
    kinds.sort(key=lambda kind: kind is not asked.leading_kind(result))
    parts = [_common_target(result, kind, targets[kind.target]) for kind in kinds]
    if not (own := result.assumptions.own_target_count):
        return with_and(parts)
    if len(named := [] if flow.KIND in kinds else _interface_targets(result)) == own <= _MOST_NAMED:
        return with_and([*named, *parts])
    if set(targets) <= _WITHOUT_OWN_TARGETS:
        return with_and([*parts, f"{counted(own, 'target')} from the tables"])
    return f"{with_and(parts)}, except where the tables give their own ({own:,})"


def _common_target(result: Context, kind: QuantityKind, target: float) -> str:
    if kind is meter.KIND:
        meters = bad_data.meters_noun(result, getattr(result, "bad_data", None))
        return f"an error of {target:g} σ caught in any one {meters}{area.in_it(result)}"
    estimates = Estimates(result, kind)
    # Of a quantity that is watched nowhere, the target holds for nothing.
    is_watched = kind in asked.kinds_in(result) and (estimates.is_of_angles or estimates.watched(None))
    word = estimates.watched_word if is_watched else "watched "
    return f"{target:g}{kind.unit} for every {word}{kind.name}{'' if word else area.in_it(result)}"


def _interface_targets(result: Context) -> list[str]:
    interfaces = result.watched_before.interfaces if result.watched_before else ()
    return [
        f"{one.target:g}{flow.KIND.unit} for interface {printable(shortened(one.name, _LONGEST_NAME))}"
        for one in interfaces
        if one.target is not None
    ]


def met_clause(result: Context, effect: Effect) -> str:
    if not (targets := binding_targets(result)):
        return ""
    if missed_sentence(effect):
        return f"rounding leaves it open whether the plan meets the targets: {targets}"
    return f"the plan meets the targets{after_loss(result)}{by_the_prior(result, effect)}: {targets}"


def by_the_prior(result: Context, effect: Effect) -> str:
    """To follow the claim that targets are met. Empty where the meters alone meet them."""
    if prior.is_left_open(result):
        return " (counting the assumed prior)"
    count = effect.watched.met_by_prior_count if effect.watched else 0
    return f" ({counted(count, 'target')} only by the assumed prior)" if count else ""


def missed_sentence(effect: Effect) -> str:
    if not (watched := effect.watched):
        return ""
    pairs = [f"{pair.from_bus} to {pair.to_bus}" for pair in watched.pairs if pair.missed]
    interfaces = [printable(one.name) for one in watched.interfaces if one.missed]
    parts = [
        f"{counted(len(missed), *nouns)} a target: {brief_list(missed)}."
        for missed, nouns in (
            (watched.missed_buses, ("bus misses", "buses miss")),
            (pairs, ("pair misses", "pairs miss")),
            (interfaces, ("interface misses", "interfaces miss")),
            ([*map(flows.branch_ends, watched.missed_branches)], ("branch misses", "branches miss")),
            ([*map(bad_data.meter_name, watched.missed_meters)], ("meter misses", "meters miss")),
        )
        if missed
    ]
    return " ".join(parts)
