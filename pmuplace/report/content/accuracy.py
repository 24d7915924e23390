"""Tables of standard deviations, for every kind of quantity that a result has."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from pmuplace.planning.results.records import Accuracy, Apart, Context, Effect, PairError
from pmuplace.report.content import area, asked, prior
from pmuplace.report.content.errors import UNOBSERVABLE, Estimates, MeanAndWorst, statistic_of
from pmuplace.report.document import Column, Table, Unit, number_column, text_column

_Rows: TypeAlias = list[list[str]]

PAIRS_LEAD = "The standard deviation of the difference between two buses' angles, in degrees."
_BEFORE_AND_AFTER = ("Before", "After", "Change")


def accuracy_table(
    all_estimates: list[Estimates], first: Accuracy, second: Accuracy, titles: Sequence[str] = _BEFORE_AND_AFTER
) -> Table:
    return _table([row for estimates in all_estimates for row in _rows_alike(estimates, first, second)], titles)


def before_and_after(result: Context, all_estimates: list[Estimates], effect: Effect) -> Table:
    """Of each quantity, what is watched comes first, where that is not every place alike."""
    asked_kinds = asked.asked_kinds(result)
    rows: _Rows = []
    for estimates in all_estimates:
        if estimates.is_of_angles or estimates.kind in asked_kinds:
            rows += _watched_rows(estimates, effect)
        if estimates.rests_on_prior:
            both = estimates.apart(result.before), estimates.apart(effect.after)
            rows += _rows_apart(estimates.kind.name.capitalize(), estimates.unit, *both)
        else:
            rows += _rows_alike(estimates, result.before, effect.after)
    if prior.is_recorded(result):
        counts = unobservable_column(result, [result.before, effect.after]).cells
        rows.append(["Unobservable buses, which have none", *counts, ""])
    return _table(rows)


def _watched_rows(estimates: Estimates, effect: Effect) -> _Rows:
    """A lone interface has a table of its own."""
    if not estimates.metered_word or estimates.lone_interface:
        return []
    name = f"Watched {estimates.kind.name}"
    if before := estimates.watched_apart(None):
        return _rows_apart(name, estimates.unit, before, estimates.watched_apart(effect))
    return _change_rows(name, estimates.unit, estimates.watched(None), estimates.watched(effect))


def observable_table(all_estimates: list[Estimates], first: Accuracy, second: Accuracy, titles: Sequence[str]) -> Table:
    """Of what is observable in the `first`."""
    rows: _Rows = []
    for estimates in all_estimates:
        observable = (estimates.apart(accuracy, first).observable_before for accuracy in (first, second))
        rows += _change_rows(estimates.kind.name.capitalize(), estimates.unit, *observable)
    return _table(rows, titles)


def _table(rows: _Rows, titles: Sequence[str] = _BEFORE_AND_AFTER) -> Table:
    return Table.by_rows([text_column("Standard deviation"), *map(Column, titles)], rows)


def _rows_alike(estimates: Estimates, first: Accuracy, second: Accuracy) -> _Rows:
    name = estimates.kind.name.capitalize()
    return _change_rows(name, estimates.unit, estimates.spread(first), estimates.spread(second))


def _change_rows(quantity: str, unit: Unit, before: MeanAndWorst | None, after: MeanAndWorst | None) -> _Rows:
    if not (before and after):
        return []
    return [
        [
            f"{quantity}, {statistic} ({unit.name})",
            unit.digits(old),
            unit.digits(new),
            f"{100 * (new / old - 1):+z.0f}%" if old else "",
        ]
        for statistic, old, new in (("mean", before.mean, after.mean), ("worst", before.worst, after.worst))
    ]


def _rows_apart(quantity: str, unit: Unit, before: Apart | None, after: Apart | None) -> _Rows:
    if not (before and after):
        return []
    if not before.unobservable_count:
        return _change_rows(quantity, unit, before.observable_before, after.observable_before)
    rows = _change_rows(f"{quantity}, if observable before", unit, before.observable_before, after.observable_before)
    if newly := after.newly_observable:
        for statistic, error in (("mean", newly.mean), ("worst", newly.worst)):
            name = f"{quantity}, if newly observable, {statistic} ({unit.name})"
            rows.append([name, UNOBSERVABLE, unit.digits(error), ""])
    return rows


def error_column(
    statistic: str, unit: Unit, errors: Sequence[MeanAndWorst | None], meaning: str = "", missing: str = UNOBSERVABLE
) -> Column:
    values = (statistic_of(one, statistic) for one in errors)
    return number_column(f"{statistic.capitalize()} {unit.symbol}", values, unit, meaning, missing)


def error_columns(estimates: Estimates, effects: Sequence[Effect | None], missing: str = UNOBSERVABLE) -> list[Column]:
    """The mean and the worst of the metered errors."""
    unit = estimates.unit
    errors = [estimates.metered(effect) for effect in effects]
    if estimates.lone_interface:
        meaning = f"Error {unit.symbol} is the standard deviation of the flow over {estimates.lone_interface}."
        return [replace(error_column("worst", unit, errors, meaning, missing), title=f"Error {unit.symbol}")]
    which = f"the watched {estimates.kind.name}s (by default all)"
    meaning = f"Mean {unit.symbol} and Worst {unit.symbol} are the standard deviations of {which}, in {unit.name}."
    return [error_column("mean", unit, errors, meaning, missing), error_column("worst", unit, errors, missing=missing)]


def unobservable_column(result: Context, accuracies: Sequence[Accuracy]) -> Column:
    """Empty where every bus was observable, or the result does not say."""
    is_recorded = prior.is_recorded(result)
    cells = [f"{len(prior.unobservable_buses(result, one)):,}" if is_recorded else "" for one in accuracies]
    meaning = "Unobservable counts the buses that SCADA and the PMUs together leave undetermined."
    return Column("Unobservable", cells, meaning=meaning)


def observed_column(result: Context, effects: Sequence[Effect | None]) -> Column:
    cells = [f"{effect.observed_bus_count}/{area.bus_count(result)}" if effect else "" for effect in effects]
    return Column("Observed", cells, meaning="Observed counts the buses that the PMUs determine without SCADA.")


def pair_table(result: Context, effect: Effect) -> Table:
    if not (result.watched_before and effect.watched):
        return Table()
    angles = Estimates(result)
    unit = angles.unit
    pairs = effect.watched.pairs
    # Of an older result, a pair may rest on the prior if one of its ends did.
    doubtful = set() if prior.is_recorded(result) else set(angles.unobservable(None))

    def cell(pair: PairError) -> str:
        if pair.unobservable:
            return UNOBSERVABLE
        return unit.digits(pair.angle_std_deg) + (" with the prior" if {pair.from_bus, pair.to_bus} & doubtful else "")

    return Table.of(
        Column("From", [str(pair.from_bus) for pair in pairs]),
        Column("To", [str(pair.to_bus) for pair in pairs]),
        Column(f"Before {unit.symbol}", [cell(pair) for pair in result.watched_before.pairs], unit),
        Column(f"After {unit.symbol}", [cell(pair) for pair in pairs], unit),
        Column(f"Target {unit.symbol}", ["" if pair.target is None else f"{pair.target:g}" for pair in pairs], unit),
        text_column("Note", ["misses its target" if pair.missed else "" for pair in pairs]),
    )
