"""The errors that users are meant to see, and the pieces of their messages."""

import re
import sys
from collections.abc import Iterable
from numbers import Integral, Real

MOST_DIGITS = 40  # of a whole number; a seed may have 128 bits
NO_MEMORY = "There is not enough memory to build this model. Try the dc model, or a larger computer."
_LARGEST_FLOAT = sys.float_info.max
_LONGEST_WORD, _LONGEST_MESSAGE = 300, 1500  # characters; a long path is still shown whole


class InputError(ValueError):
    """Bad input. The message names the cause and, where it can, what to do."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(abridged(arg) if isinstance(arg, str) else arg for arg in args))


class SolverError(Exception):
    """HiGHS failed, or cannot be used. No other input would help, and no answer may pass over it."""


def abridged(message: str) -> str:
    """For a message that quotes users' text, which may have any length. The cause and the advice stand at its ends."""
    words = re.split(r"(\s)", _without_middle(message, 100 * _LONGEST_MESSAGE))
    return _without_middle("".join(_without_middle(word, _LONGEST_WORD) for word in words), _LONGEST_MESSAGE)


def _without_middle(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 6]}…{text[-(most // 6) :]}"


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
        else abridged(str(value))
    )


def brief_list(items: Iterable[object], most: int = 10) -> str:
    """'1, 2, 3 and 40 more', for messages."""
    listed = list(items)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(map(_shown, listed[:most])) + rest


def require_choice(value: object, choices: tuple[str, ...], what: str) -> None:
    if value not in choices:
        raise InputError(f"There is no {what} named '{_shown(value)}'. Choose from: {', '.join(choices)}.")


def installing_extra(name: str) -> str:
    """Double quotes are the only ones that cmd.exe, PowerShell and the POSIX shells all take."""
    return f'In pmuplace\'s folder, run: pip install ".[{name}]"'


def import_fault(error: Exception, package: str, extra: str) -> str:
    """What follows 'needs', where the package of an extra could not be imported."""
    if isinstance(error, ModuleNotFoundError) and error.name == package:
        return f"an extra. {installing_extra(extra)}"
    return (
        f"{package}, which is installed but cannot be loaded ({type(error).__name__}: {error}). "
        f"Try a later release: pip install --upgrade {package}"
    )
