"""The one error that users are meant to see."""

import sys
from collections.abc import Iterable
from numbers import Integral, Real

MOST_DIGITS = 40  # of a whole number; a seed may have 128 bits
NO_MEMORY = "There is not enough memory to build this model. Try the dc model, or a larger computer."
_LARGEST_FLOAT = sys.float_info.max


class InputError(ValueError):
    """Bad input. The message names the cause and, where it can, what to do."""


def require_number(value: object, what: str, *, zero_allowed: bool = False) -> float:
    """`value` as a finite float above zero (or from zero)."""
    if isinstance(value, Real) and not isinstance(value, bool) and -_LARGEST_FLOAT <= value <= _LARGEST_FLOAT:  # type: ignore[operator]
        number = float(value)
        if number > 0 or (zero_allowed and number == 0):
            return number
    wanted = "a finite number, zero or more" if zero_allowed else "a finite positive number"
    raise InputError(f"{what} must be {wanted}, not {_shown(value)}.")


def require_deviation(value: object, what: str) -> float:
    """Wide enough for any meter or target; beyond it the squares of the weights overflow or vanish."""
    if not 1e-12 <= (deviation := require_number(value, what)) <= 1e12:
        raise InputError(f"{what} must lie between 1e-12 and 1e+12, not {deviation:g}.")
    return deviation


def require_count(value: object, what: str, *, least: int = 0) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        if int(value) < 10**MOST_DIGITS:
            return int(value)
        raise InputError(f"{what} is too large: it has more than {MOST_DIGITS} digits.")
    raise InputError(f"{what} must be a whole number, {least} or more, not {_shown(value)}.")


def _shown(value: object) -> str:
    """Python refuses to print an integer of thousands of digits."""
    return (
        f"a number of over {MOST_DIGITS} digits"
        if isinstance(value, int) and abs(value) >= 10**MOST_DIGITS
        else str(value)[:60]
    )


def brief_list(items: Iterable[object], most: int = 10) -> str:
    """'1, 2, 3 and 40 more', for messages."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def require_choice(value: object, choices: tuple[str, ...], what: str) -> None:
    if value not in choices:
        raise InputError(f"There is no {what} named '{value}'. Choose from: {', '.join(choices)}.")


def installing_extra(name: str) -> str:
    """Double quotes are the only ones that cmd.exe, PowerShell and the POSIX shells all take."""
    return f'In pmuplace\'s folder, run: pip install ".[{name}]"'
