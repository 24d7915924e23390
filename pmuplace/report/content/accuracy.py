"""Tables of standard deviations, for every kind of quantity that a result has."""

from collections.abc import Sequence
from typing import TypeAlias

from pmuplace.planning.results.errors import spreads_in
from pmuplace.planning.results.records import Accuracy, Apart, Context, Effect, PairError
from pmuplace.report.content import prior
from pmuplace.report.content.errors import STATISTICS, UNOBSERVABLE, Estimates, MeanAndWorst, statistic_of
from pmuplace.report.document import Column, Table, Unit, error_unit, number_column, text_column

_Rows: TypeAlias = list[list[str]]

PAIRS_LEAD = "The standard deviation of the difference between two buses' angles, in degrees."
_BEFORE_AND_AFTER = ("Before", "After", "Change")


def accuracy_table(first: Accuracy, second: Accuracy, titles: Sequence[str] = _BEFORE_AND_AFTER) -> Table:
    return _table(_accuracy_rows(first, second), titles)


def before_and_after(result: Context, all_estimates: list[Estimates], effect: Effect) -> Table:
    """What is watched comes first, where that is not every bus alike."""
    angles = Estimates(result)
    watched = f"Watched {angles.kind.name}"
    rows: _Rows = []
    if not prior.has_unobservable(result):
        if result.assumptions.watched_count:
            rows += _change_rows(watched, angles.unit, result.watched_before, effect.watched)
        return _table(rows + _accuracy_rows(result.before, effect.after))
    states = [result.before, effect.after]
    if prior.is_recorded(result) and result.assumptions.watched_count:
        rows += _rows_apart(watched, angles.unit, angles.watched_apart(None), angles.watched_apart(effect))
    for estimates in all_estimates:
        rows += _rows_apart(estimates.kind.name.capitalize(), estimates.unit, *map(estimates.apart, states))
    if prior.is_recorded(result):
        rows.append(["Unobservable buses, which have none", *unobservable_column(result, states).cells, ""])
    return _table(rows)


def observable_table(all_estimates: list[Estimates], first: Accuracy, second: Accuracy, titles: Sequence[str]) -> Table:
    """Of the buses that are observable in the `first`."""
    rows: _Rows = []
    for estimates in all_estimates:
        both = (estimates.apart(accuracy, first) for accuracy in (first, second))
        observable = (apart.observable_before if apart else None for apart in both)
        rows += _change_rows(estimates.kind.name.capitalize(), estimates.unit, *observable)
    return _table(rows, titles)


def _table(rows: _Rows, titles: Sequence[str] = _BEFORE_AND_AFTER) -> Table:
    return Table.by_rows([text_column("Standard deviation"), *map(Column, titles)], rows)


def _accuracy_rows(first: Accuracy, second: Accuracy) -> _Rows:
    later = spreads_in(second)
    return [
        row
        for kind, spread in spreads_in(first).items()
        for row in _change_rows(kind.name.capitalize(), error_unit(kind.unit), spread, later.get(kind))
    ]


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
    which = f"the watched {estimates.kind.name}s (by default all)" if estimates.is_of_angles else "all buses"
    meaning = f"Mean {unit.symbol} and Worst {unit.symbol} are the standard deviations of {which}, in {unit.name}."
    mean, worst = STATISTICS
    return [error_column(mean, unit, errors, meaning, missing), error_column(worst, unit, errors, missing=missing)]


def unobservable_column(result: Context, accuracies: Sequence[Accuracy]) -> Column:
    """Empty where every bus was observable, or the result does not say."""
    is_recorded = prior.is_recorded(result)
    cells = [f"{len(prior.unobservable_buses(result, one)):,}" if is_recorded else "" for one in accuracies]
    meaning = "Unobservable counts the buses that SCADA and the PMUs together leave undetermined."
    return Column("Unobservable", cells, meaning=meaning)


def observed_column(result: Context, effects: Sequence[Effect | None]) -> Column:
    cells = [f"{effect.observed_bus_count}/{len(result.network.numbers)}" if effect else "" for effect in effects]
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
