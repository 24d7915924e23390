"""How well the other measurements check the SCADA meters, before and after a plan."""

import math
from collections import Counter

from pmuplace.errors import brief_list
from pmuplace.planning.model.names import meter_words
from pmuplace.planning.model.quantities.meter import ALARM, CRITICAL_REDUNDANCY
from pmuplace.planning.results.records import BadData, Context, Detection, Effect, MeterName
from pmuplace.report.content import area
from pmuplace.report.document import Column, Figure, Section, Table, text_column
from pmuplace.report.wording import capitalised, counted, printable

MEANING = (
    "This is about one bad meter at a time. An error counts in the meter's own σ, and is caught if it alone gives a "
    "normalised residual of 3. A meter is critical if even 30 σ show as less than one."
)
_CAUGHT = "least error that is always caught"
_BEYOND_ANY = 3000  # σ; a result records no size from there on
_MOST_NAMED = 3
_MOST_LISTED = 40


def to_report(effect: Effect) -> BadData | None:
    """None unless it was asked for, or some meter is critical before or after."""
    record = effect.bad_data
    if record and (record.target is not None or record.before.critical_meters or record.after.critical_meters):
        return record
    return None


def meter_name(meter: MeterName) -> str:
    return printable(meter_words(meter.kind, meter.bus, meter.to_bus, meter.circuit))


def meters_noun(result: Context, record: BadData | None = None) -> str:
    """In the singular. Only the meters at watched buses count."""
    assumptions = result.assumptions
    is_all = record.meter_count == assumptions.scada_meter_count if record else False
    is_selective = (assumptions.watch.watch_kv or assumptions.site_table) and assumptions.watched_count and not is_all
    return "watched SCADA meter" if is_selective else "SCADA meter"


def caught(result: Context, detection: Detection) -> str:
    """Rounded up, as a smaller error may pass. What little checks a critical meter may be only the weak prior."""
    if detection.critical_meters and result.assumptions.weak_prior:
        return f"over {math.floor(ALARM / math.sqrt(CRITICAL_REDUNDANCY))} σ"
    if (sigmas := detection.least_caught_sigmas) is None:
        return f"over {_BEYOND_ANY:,} σ"
    digits = 2 if sigmas < 10 else 1 if sigmas < 100 else 0
    return f"{math.ceil(sigmas * 10**digits - 1e-4) / 10**digits:,.{digits}f} σ"


def _before_and_after(result: Context, record: BadData) -> tuple[str, str]:
    return caught(result, record.before), caught(result, record.after)


def change_clause(result: Context, record: BadData) -> str:
    """For the opening sentence."""
    old, new = _before_and_after(result, record)
    name = f"the {_CAUGHT} in a single {meters_noun(result, record)}"
    # With a critical meter left, the figure may be only a floor.
    if record.after.critical_meters:
        return f"{name} is {new}, and was {old}"
    return f"{name} stays at {old}" if old == new else f"{name} falls from {old} to {new}"


def sentences(result: Context, record: BadData) -> str:
    before, after = record.before.critical_meters, record.after.critical_meters
    meters = counted(record.meter_count, meters_noun(result, record)) + area.in_it(result)
    if before or after:
        left = f"{len(after):,} after: {brief_list(map(meter_name, after), _MOST_NAMED)}" if after else "none after"
        critical = f"Of the {meters}, {counted(len(before), 'is', 'are')} critical before and {left}."
    else:
        critical = f"None of the {meters} is critical, before or after."
    old, new = _before_and_after(result, record)
    return f"{critical} With one bad meter at a time, the {_CAUGHT} is {old} before and {new} after."


def figures(result: Context, record: BadData) -> list[Figure]:
    old, new = _before_and_after(result, record)
    before = len(record.before.critical_meters)
    return [
        Figure("Least meter error always caught", new, note=f"now {old}"),
        Figure("Critical meters", len(record.after.critical_meters), note=f"now {before:,} of {record.meter_count:,}"),
    ]


def summary_table(result: Context, record: BadData) -> Table:
    states = (record.before, record.after)
    rows = [
        [capitalised(_CAUGHT), *_before_and_after(result, record)],
        ["Critical meters", *(f"{len(state.critical_meters):,}" for state in states)],
        ["Least checked", *(meter_name(state.weakest_meter) for state in states)],
    ]
    return Table.by_rows([text_column("One bad meter at a time"), text_column("Before"), text_column("After")], rows)


def critical_meters(record: BadData) -> list[tuple[MeterName, bool]]:
    """Each with whether it is still critical after, those first. Two meters may have one name."""
    left = record.after.critical_meters
    mended = Counter(record.before.critical_meters) - Counter(left)
    return [*((meter, True) for meter in left), *((meter, False) for meter in mended.elements())]


def critical_section(record: BadData, featuring: str) -> Section:
    every = critical_meters(record)
    listed = every[:_MOST_LISTED]
    lead = "The meters that are critical before any new PMU, and whether the plan checks them."
    if len(every) > len(listed):
        lead += f" These are {len(listed)} of {len(every):,}; an .xlsx report lists all."
    table = Table.of(
        text_column("Meter", [meter_name(meter) for meter, _ in listed]),
        text_column("After", ["still critical" if is_left else "checked" for _, is_left in listed]),
    )
    return Section(f"Critical meters{featuring}", lead, table)


def series_columns(effects: list[Effect]) -> list[Column]:
    """Empty unless some plan has something to report."""
    records = [effect.bad_data for effect in effects if any(map(to_report, effects))]
    return [
        Column(
            "Critical",
            [f"{len(record.after.critical_meters):,}" if record else "" for record in records],
            meaning="Critical counts the SCADA meters that no other measurement checks.",
        )
    ]
