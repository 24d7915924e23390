"""The one error that users are meant to see."""

import math
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message names the cause and, where it can, what to do."""


def require_number(value: object, what: str, *, zero_allowed: bool = False) -> float:
    """`value` as a finite float above zero (or from zero)."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (zero_allowed and number == 0)):
            return number
    wanted = "a finite number, zero or more" if zero_allowed else "a finite positive number"
    raise InputError(f"{what} must be {wanted}, not {value}.")


def require_count(value: object, what: str, *, least: int = 0) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{what} must be a whole number, {least} or more, not {value}.")


def brief_list(items: Iterable[object], most: int = 10) -> str:
    """'1, 2, 3 and 40 more', for messages."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def require_choice(value: object, choices: tuple[str, ...], what: str) -> None:
    if value not in choices:
        raise InputError(f"There is no {what} named '{value}'. Choose from: {', '.join(choices)}.")
