"""The sheets of a workbook beside those of the sites and the plans. Their columns are public."""

from collections.abc import Mapping, Sequence
from itertools import compress

from pmuplace.arrays import Flags
from pmuplace.planning.results.errors import branch_spreads_in, spreads_in
from pmuplace.planning.results.records import Accuracy, Alternative, Context, Effect, InterfaceError, PairError
from pmuplace.report.content import area, bad_data, flows, prior
from pmuplace.report.content.errors import Estimates, aimed_estimates
from pmuplace.report.content.records import apart_record, plan_key
from pmuplace.report.content.steps import Step
from pmuplace.report.content.wiring import wiring_records
from pmuplace.report.document import Record, Records


def bus_records(result: Context, steps: Sequence[Step]) -> Records:
    """Every standard deviation, before and with each plan."""
    network = result.network
    columns: dict[str, Sequence[object]] = {"bus": network.numbers, "name": network.names, "kv": network.kv}
    states = _states(result, steps)
    for kind in spreads_in(result.before):
        columns |= {f"{kind.field}_{when}": spreads_in(accuracy)[kind].by_bus for when, accuracy in states.items()}
    if prior.has_unobservable(result):
        for when in states if prior.is_recorded(result) else ["before"]:
            flags = prior.flags_of(result, prior.unobservable_buses(result, states[when]))
            columns[f"unobservable_{when}"] = flags.tolist()
    return _rows(columns, area.bus_flags(result))


def branch_sheets(result: Context, steps: Sequence[Step]) -> dict[str, Records]:
    """The same for the branches. An older result has none."""
    kinds = branch_spreads_in(result.before)
    if not ((branches := result.network.branches) and kinds):
        return {}
    columns: dict[str, Sequence[object]] = {name: getattr(branches, name) for name in _BRANCH_COLUMNS}
    states = _states(result, steps)
    for kind in kinds:
        estimates = Estimates(result, kind)
        for when, accuracy in states.items():
            columns[f"{estimates.field}_{when}"] = branch_spreads_in(accuracy)[kind].by_branch
    for kind, spread in kinds.items():
        for when, accuracy in states.items() if spread.unobservable_branches else ():
            columns[f"{kind.name}_unobservable_{when}"] = Estimates(result, kind).blind(accuracy).tolist()
    return {"Branches": _rows(columns, area.branch_flags(result))}


_BRANCH_COLUMNS = ("from_bus", "to_bus", "circuit", "rating_mva")


def _states(result: Context, steps: Sequence[Step]) -> dict[str, Accuracy]:
    return {"before": result.before} | {f"plan_{number}": step.effect.after for number, step in enumerate(steps, 1)}


def _rows(columns: Mapping[str, Sequence[object]], kept: Flags) -> Records:
    rows = compress(zip(*columns.values(), strict=True), kept.tolist())
    return Records(list(columns), [dict(zip(columns, row, strict=True)) for row in rows])


def further_sheets(result: Context, steps: Sequence[Step]) -> dict[str, Records]:
    """Those that the result has something for."""
    sheets: dict[str, list[Record]] = {"Wiring": [], "Aims": [], "Pairs": [], "Interfaces": [], "Critical meters": []}
    for number, step in enumerate(steps, 1):
        key = plan_key(number, step.effect)
        watched = step.effect.watched
        sheets["Wiring"] += [key | record for record in wiring_records(result, step.effect)]
        sheets["Aims"] += [key | _alternative(result, row) for row in step.alternatives]
        sheets["Pairs"] += [key | _stated(pair) for pair in (watched.pairs if watched else ())]
        sheets["Interfaces"] += [key | record for record in _interfaces(result, step.effect)]
        if record := step.effect.bad_data:
            meters = bad_data.critical_meters(record)
            sheets["Critical meters"] += [key | vars(meter) | {"still_critical": is_left} for meter, is_left in meters]
    return {title: Records.of(rows) for title, rows in sheets.items() if rows}


def _stated(error: PairError | InterfaceError) -> Record:
    return {name: value for name, value in vars(error).items() if name != "unobservable" or value is not None}


def _interfaces(result: Context, effect: Effect) -> list[Record]:
    if not (result.watched_before and effect.watched):
        return []
    return [
        _stated(after)
        | {"branches": "; ".join(map(flows.branch_ends, after.branches)), "flow_std_mw_before": before.flow_std_mw}
        | ({} if before.unobservable is None else {"unobservable_before": before.unobservable})
        for before, after in zip(result.watched_before.interfaces, effect.watched.interfaces, strict=True)
    ]


def _alternative(result: Context, row: Alternative) -> Record:
    record = {name: value for name, value in vars(row).items() if name != "apart"} | apart_record(row.apart)
    record |= {"unobservable_count": row.apart.unobservable_count} if row.apart else {}
    return record | ({"aim_quantity": aimed_estimates(result).field} if result.assumptions.watch.quantity else {})
