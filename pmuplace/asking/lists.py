"""Lists as they are typed: on a command line, or as text in a study file."""

import re
from decimal import Decimal

from pmuplace.declaring import Kind
from pmuplace.errors import MOST_DIGITS, InputError
from pmuplace.files import limits
from pmuplace.planning.inputs.rules import EVERY_AREA

_LONGEST_RANGE, _LARGEST_EXPONENT = 1000, 308
_MOST_AMOUNTS = 100_000  # of all ranges together


def parsed(kind: Kind, text: str, option: str) -> object:
    """What is no list stays as it is."""
    parsers = {"buses": buses, "counts": counts, "amounts": amounts, "area counts": area_counts}
    if kind == "names":
        return tuple(name.strip() for name in text.split(","))
    if kind == "words":
        return tuple(word.strip() for word in text.split(",") if word.strip())
    return parsers[kind](text, option) if kind in parsers else text


def buses(text: str, option: str) -> list[int]:
    """4,6,9."""
    items = _items(text)
    limits.require_within(len(items), limits.BUSES, option, "buses")
    if bad := [item for item in items if not (item.isascii() and item.isdigit())]:
        raise InputError(f"{option} takes bus numbers such as 4,6,9, not '{bad[0][:40]}'.")
    return [_whole(item, option) for item in items]


def amounts(text: str, option: str) -> list[float]:
    """5,10,20 or 5:40:5, ends included."""
    found: list[float] = []
    for item in _items(text) or [""]:
        try:
            first, *rest = (Decimal(part) for part in item.split(":"))
            last, step = (*rest, Decimal(1))[:2] if rest else (first, Decimal(1))
            if len(rest) > 2 or step <= 0 or last < first or not all(n.is_finite() for n in (first, last, step)):
                raise ValueError
        except (ArithmeticError, ValueError):
            raise InputError(
                f"{option} takes a list such as 5,10,20 or a range such as 5:40:5, not '{item[:40]}'."
            ) from None
        if any(number and abs(number.adjusted()) > _LARGEST_EXPONENT for number in (first, last, step)):
            raise InputError(f"{option}: '{item[:40]}' holds a number that is too large or too small.")
        if (count := int((last - first) / step) + 1) > _LONGEST_RANGE:
            raise InputError(
                f"{option}: the range {item[:40]} has more than {_LONGEST_RANGE} values. Take larger steps."
            )
        found += dict.fromkeys(map(float, [*(first + step * place for place in range(count)), last]))
        limits.require_within(len(found), _MOST_AMOUNTS, option, "values")
    return found


def counts(text: str, option: str) -> list[int]:
    found = amounts(text, option)
    if bad := [amount for amount in found if not amount.is_integer()]:
        raise InputError(f"{option} takes whole numbers, not {bad[0]:g}.")
    return [int(amount) for amount in found]


def area_counts(text: str, option: str) -> dict[str, int]:
    """north=2,south=1. A bare number is for every other area."""
    found: dict[str, int] = {}
    for item in filter(None, (part.strip() for part in text.split(","))):
        area, _, count = (part.strip() for part in item.rpartition("="))
        if not (count.isascii() and count.isdigit()):
            raise InputError(f"{option} takes AREA=N, or N for every area, not '{item}'.")
        if found.setdefault(area or EVERY_AREA, number := _whole(count, option)) != number:
            raise InputError(f"{option} has two different counts for {area or 'every area'}.")
    return found


def _whole(digits: str, option: str) -> int:
    if len(digits.lstrip("0")) > MOST_DIGITS:
        raise InputError(f"{option} has a number of more than {MOST_DIGITS} digits.")
    return int(digits.lstrip("0") or 0)


def _items(text: str) -> list[str]:
    return [item for item in re.split(r"[,\s]+", text) if item]
