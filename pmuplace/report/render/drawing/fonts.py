"""Which text the font of a PDF or PNG can set. It does so sign by sign, from left to right."""

import unicodedata
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib.ft2font import FT2Font

from pmuplace.report.wording import printable

_FONTS = ("DejaVuSans", "DejaVuSans-Bold")
_RIGHT_TO_LEFT = ("R", "AL", "AN")
_ACCENTS = range(0x300, 0x370)  # other combining marks need shaping
_LAST_SIGN = 0xFFFF  # that a PDF's text maps back to


def can_draw(text: str) -> bool:
    return text.isascii() or all(map(can_draw_sign, composed(text)))


def composed(text: str) -> str:
    """With accents joined to their letters, and plain spaces."""
    signs = unicodedata.normalize("NFC", text)
    return "".join(" " if unicodedata.category(sign) == "Zs" else sign for sign in signs)


@cache
def can_draw_sign(sign: str) -> bool:
    code = ord(sign := printable(sign))
    needs_shaping = unicodedata.category(sign).startswith("M") and code not in _ACCENTS
    is_reordered = unicodedata.bidirectional(sign) in _RIGHT_TO_LEFT
    return code in _font_signs() and code <= _LAST_SIGN and not needs_shaping and not is_reordered


@cache
def _font_signs() -> set[int]:
    folder = Path(mpl.get_data_path()) / "fonts" / "ttf"
    return set.intersection(*(set(FT2Font(str(folder / f"{name}.ttf")).get_charmap()) for name in _FONTS))
