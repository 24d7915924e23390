"""What the losses do to a given plan."""

from pmuplace.errors import brief_list
from pmuplace.planning.results.records import Harm, LossTest
from pmuplace.report.content import prior
from pmuplace.report.content.errors import Estimates
from pmuplace.report.document import Column, Records, Table, text_column
from pmuplace.report.wording import capitalised, counted, printable

_MOST_NAMED = 3


def worst_clause(estimates: Estimates, test: LossTest) -> str:
    which = f"the worst of {test.loss_count:,} losses" if test.loss_count > 1 else "the one loss"
    lead = f"{which} is that of {printable(test.loss)}{_cutting_off(test)}"
    error = f"{estimates.written(test.worst)} at {printable(test.place)}"
    if test.needs_prior:
        name = estimates.kind.name
        return f"{lead}: it leaves a part unobservable, and with a prior for that, the worst {name} error is {error}"
    resting = " (counting the assumed prior)" if prior.has_unobservable(estimates.result) else ""
    return f"{lead}: it leaves {_an(estimates.kind.name)} error of {error}{resting}"


def breaking_clause(test: LossTest, meets_all: bool) -> str:
    """For a plan that has targets."""
    target = "a target" if meets_all else "a further target"
    if not test.breaking:
        return f"no loss breaks {target}"
    verb = "breaks" if len(test.breaking) == 1 else "break"
    return f"{len(test.breaking):,} of the {counted(test.loss_count, 'loss', 'losses')} {verb} {target}"


def breaking_table(estimates: Estimates, test: LossTest) -> Table:
    harms = test.breaking
    unit = estimates.unit
    return Table.of(
        text_column("Loss of", [capitalised(printable(one.loss).removeprefix("the ")) for one in harms]),
        Column(
            f"Worst {unit.symbol}",
            [unit.digits(one.worst) + " with the prior" * one.needs_prior for one in harms],
            unit,
            meaning=f"Worst is the largest watched {estimates.kind.name} error after the loss.",
        ),
        Column(
            "Missed", [f"{one.missed_count:,}" for one in harms], meaning="Missed counts the targets that it breaks."
        ),
        text_column("Furthest", [printable(one.missed[0]) if one.missed else "" for one in harms]),
        text_column("Cuts off", [brief_list(one.cut_off_buses, _MOST_NAMED) for one in harms]),
    )


def breaking_records(test: LossTest) -> Records:
    return Records.of([vars(one) | {"missed": "; ".join(one.missed)} for one in test.breaking])


def _cutting_off(harm: Harm) -> str:
    if not (buses := harm.cut_off_buses):
        return ""
    return f", which cuts off {'bus' if len(buses) == 1 else 'buses'} {brief_list(buses, _MOST_NAMED)}"


def _an(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
