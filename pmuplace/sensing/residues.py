"""Complex numbers as whole numbers modulo a prime, in which a sum is zero or it is not.

Long chains of measured injections grow or shrink values by more digits than a float has, so no tolerance would do.
"""

from itertools import count

# So large that nothing vanishes by chance, and of the form 4k + 1, so that -1 has a root.
PRIME = 2**61 - 31
_IMAGINARY_UNIT = next(root for base in count(2) if (root := pow(base, PRIME // 4, PRIME)) ** 2 % PRIME != 1)
_ROUNDING = 1e-13  # as a share of the number's size


def residue(value: complex) -> int:
    """Of the simplest fractions that it rounds, so that 0.1 is to 0.3 as 0.3 is to 0.9."""
    tolerance = _ROUNDING * abs(value)
    return (_of_real(value.real, tolerance) + _IMAGINARY_UNIT * _of_real(value.imag, tolerance)) % PRIME


def inverse(value: int) -> int:
    return pow(value, -1, PRIME)


def _of_real(value: float, tolerance: float) -> int:
    """By its continued fraction."""
    rest, divisor = abs(value).as_integer_ratio()
    top, earlier_top = 1, 0
    bottom, earlier_bottom = 0, 1
    while not bottom or abs(top / bottom - abs(value)) > tolerance:
        whole = rest // divisor
        rest, divisor = divisor, rest % divisor
        top, earlier_top = whole * top + earlier_top, top
        bottom, earlier_bottom = whole * bottom + earlier_bottom, bottom
    return (top if value > 0 else -top) * inverse(bottom)
