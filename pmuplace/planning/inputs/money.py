"""Amounts of money as exact decimals: what was typed, not the float nearest to it."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from functools import lru_cache

from pmuplace.errors import InputError, require_number

SMALLEST_PRICE = 1e-12
LARGEST_PRICE = 1e100
_WIDE = Context(prec=400)


@lru_cache(maxsize=100_000)
def exact(amount: float) -> Fraction:
    """Digits beyond the 15 that a spreadsheet keeps are the noise of some formula, unless they are cents."""
    return Fraction(_kept(Decimal(repr(float(amount))), ROUND_HALF_EVEN))


def as_float(amount: Fraction) -> float:
    """Rounded so that a cost, given back as a limit, still admits its plan."""
    return float(_kept(_WIDE.divide(amount.numerator, amount.denominator), ROUND_CEILING))


def rounded_down(bound: Fraction) -> float:
    return -as_float(-bound) + 0.0


def written(amount: float) -> str:
    """Every digit, and at least the cents of an amount that has some."""
    if not 0 <= abs(amount) < 1e21:
        return f"{amount:.15g}"
    decimal = _kept(Decimal(repr(float(amount))), ROUND_HALF_EVEN).normalize(_WIDE)
    return f"{decimal:,.2f}" if decimal.as_tuple().exponent == -1 else f"{decimal:,f}"


def require_price(value: object, what: str) -> float:
    price = require_number(value, what, zero_allowed=True)
    if price and not SMALLEST_PRICE <= price <= LARGEST_PRICE:
        raise InputError(f"{what} must be 0, or lie between {SMALLEST_PRICE:g} and {LARGEST_PRICE:g}, not {price:g}.")
    return price


def _kept(amount: Decimal, rounding: str) -> Decimal:
    return amount.quantize(Decimal(1).scaleb(min(amount.adjusted() - 14, -2)), rounding, _WIDE)
