"""Numbers, names and verdicts as every output words them."""

import math
import re
import unicodedata
from typing import Protocol

from pmuplace.ddf.options import Status
from pmuplace.planning.inputs.money import written
from pmuplace.planning.inputs.source import Source
from pmuplace.planning.results.records import Assumptions
from pmuplace.report.wiring import optimality, with_wiring

_UNPRINTABLE = ("Cc", "Cf", "Cs", "Cn", "Zl", "Zp")
_OPERATING_POINTS = {
    "power flow": "the solved power flow, without reactive limits",
    "stored": "the voltages stored with the grid, as the power flow failed",
    "flat": "a flat voltage profile, as the power flow failed",
}
_CHOSEN_POINTS = {"stored": "the voltages stored with the grid", "limits": "the power flow within the reactive limits"}
SUBSTATION_SOURCES = {
    "site table": "as the site table names them",
    "file": "as the grid's file names them",
    "file and branches": "as the grid's file names them, or else joined by transformers and near-zero impedances",
    "branches": "joined by transformers and near-zero impedances",
}
STOP_REASONS = {
    "gap_reached": "Stopped at the gap asked for",
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
}


class Searched(Protocol):
    @property
    def status(self) -> Status: ...
    @property
    def gap(self) -> float: ...
    @property
    def seconds(self) -> float: ...
    @property
    def nodes(self) -> int: ...


def printable(text: str) -> str:
    """Users' text without the signs that could move a cursor, reorder a line or spoil an XML file."""
    if text.isprintable():
        return text
    return "".join("\ufffd" if unicodedata.category(sign) in _UNPRINTABLE else sign for sign in text)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def operating_point(used: str, asked_for: str) -> str:
    return _CHOSEN_POINTS.get(asked_for) or _OPERATING_POINTS[used]


def after_outage(survive: str | None) -> str:
    return f", also after the loss of any one {survive.replace('pmu', 'PMU')}" if survive else ""


def budget_unit(assumptions: Assumptions) -> str:
    return "substation" if assumptions.rules.per_substation else "PMU"


def rounded_up(value: float, digits: int = 4) -> str:
    """A bound stays a bound when it is printed."""
    return f"{math.ceil(value * 10**digits) / 10**digits:.{digits}f}"


def money(amount: float | None) -> str:
    return "" if amount is None else written(amount)


def short_name(source: Source) -> str:
    """For a title: a file without its folder."""
    name = source.name if source.in_memory else re.split(r"[/\\]", source.name)[-1]
    return printable(name if len(name) <= 70 else f"{name[:40]}…{name[-25:]}")


def capitalised(clause: str) -> str:
    return clause[:1].upper() + clause[1:]


def verdict(result: Searched, noun: str = "placement", assumptions: Assumptions | None = None, gain: float = 0) -> str:
    """With the `assumptions` of a question about PMUs, it says which wirings it is about.

    With a `gain`, it gives the gap as a share of that too.
    """
    if result.status == "optimal":
        proven, wired = optimality(assumptions) if assumptions else ("proven optimal", "")
        return f"The result is {proven}: no allowed {noun}{wired} is better by more than 0.001 nats."
    share, wired = "", with_wiring(assumptions) if assumptions else ""
    if gain > 0:
        share = f" ({rounded_up(100 * result.gap / gain, 2)}% of the gain)"
    reason = f"{STOP_REASONS[result.status]}: at" if result.status in STOP_REASONS else "At"
    return f"{reason} most {rounded_up(result.gap)} nats{share} could still be gained{wired}."


def effort(result: Searched) -> str:
    return f"The search took {result.seconds:.2f} s and {counted(result.nodes, 'node')}."


def three_digits(value: float) -> str:
    return f"{value:.{max(2 - math.floor(math.log10(value)), 0)}f}" if value > 0 else "0"


def three_digits_down(value: float) -> str:
    """A lower bound stays one when it is printed."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2) if value > 0 else 1
    return three_digits(math.floor(value / step) * step)
