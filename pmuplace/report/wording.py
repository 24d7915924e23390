"""Numbers and names as every output words them."""

import math
import re
import unicodedata
from collections.abc import Sequence

from pmuplace.planning.inputs.money import written
from pmuplace.planning.inputs.source import Source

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
MOST_IN_A_SENTENCE = 20  # buses; more are left to the tables
MOST_ON_PAGE_ONE = 32  # sites, with their names


def printable(text: str) -> str:
    """Users' text without the signs that could move a cursor, reorder a line or spoil an XML file."""
    if text.isprintable():
        return text
    return "".join("\ufffd" if unicodedata.category(sign) in _UNPRINTABLE else sign for sign in text)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def said(*texts: str) -> list[str]:
    """Those that are not empty."""
    return [text for text in texts if text]


def with_and(parts: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(said(", ".join(parts[:-1]), *parts[-1:]))


def operating_point(used: str, asked_for: str) -> str:
    return _CHOSEN_POINTS.get(asked_for) or _OPERATING_POINTS[used]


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


def uncapitalised(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def effort(seconds: float, nodes: int) -> str:
    return f"The search took {seconds:.2f} s and {counted(nodes, 'node')}."


def three_digits(value: float) -> str:
    return f"{value:.{max(2 - math.floor(math.log10(value)), 0)}f}" if value > 0 else "0"


def three_digits_down(value: float) -> str:
    """A lower bound stays one when it is printed."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2) if value > 0 else 1
    return three_digits(math.floor(value / step) * step)
