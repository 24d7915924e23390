"""Users' text for the font of a PDF or PNG, which is set sign by sign, from left to right."""

import copy
import unicodedata
from collections.abc import Collection
from dataclasses import fields, is_dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path, PurePath
from typing import Any

import matplotlib as mpl
from matplotlib.ft2font import FT2Font

from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.planning.results.records import Network, Site
from pmuplace.report.outline import Drawable, outline_of
from pmuplace.report.variants import content_of
from pmuplace.report.wiring import needs_list
from pmuplace.report.wording import printable

_FONTS = ("DejaVuSans", "DejaVuSans-Bold")
_RIGHT_TO_LEFT = ("R", "AL", "AN")
_ACCENTS = range(0x300, 0x370)  # other combining marks need shaping
_LAST_SIGN = 0xFFFF  # that a PDF's text maps back to
_WARNING = (
    "The font cannot draw some names. Such buses go by their numbers, and other such text is replaced, as by [text 1]. "
    "An .html or .xlsx report has every name."
)


def for_document(result: Drawable) -> tuple[Drawable, str]:
    """And a warning, which is among the result's too, if the PDF would show a name that is lost."""
    replacer = _Replacer()
    legible: Drawable = replacer.applied(result)
    named, names = _named_buses(result), zip(result.network.numbers, result.network.names, strict=True)
    if not replacer.stand_ins and all(can_draw(name) for bus, name in names if bus in named):
        return legible, ""
    return replace(legible, warnings=(*legible.warnings, _WARNING)), _WARNING


def for_picture(result: Drawable) -> tuple[Drawable, str]:
    """A picture has users' text only in its heading."""
    outline = outline_of(result)
    heading = " ".join([outline.title, *content_of(outline).summary()])
    return _Replacer().applied(result), "" if can_draw(heading) else _WARNING


def can_draw(text: str) -> bool:
    return text.isascii() or all(map(_can_draw_sign, _composed(text)))


def _composed(text: str) -> str:
    """With accents joined to their letters, and plain spaces."""
    signs = unicodedata.normalize("NFC", text)
    return "".join(" " if unicodedata.category(sign) == "Zs" else sign for sign in signs)


@cache
def _can_draw_sign(sign: str) -> bool:
    code = ord(sign := printable(sign))
    needs_shaping = unicodedata.category(sign).startswith("M") and code not in _ACCENTS
    is_reordered = unicodedata.bidirectional(sign) in _RIGHT_TO_LEFT
    return code in _font_signs() and code <= _LAST_SIGN and not needs_shaping and not is_reordered


@cache
def _font_signs() -> set[int]:
    folder = Path(mpl.get_data_path()) / "fonts" / "ttf"
    return set.intersection(*(set(FT2Font(str(folder / f"{name}.ttf")).get_charmap()) for name in _FONTS))


def _named_buses(result: Drawable) -> Collection[int]:
    if isinstance(result, MeterPlan):
        return set(result.buses)
    buses: set[int] = set()
    for effect in (step.effect for step in outline_of(result).steps):
        buses.update(effect.buses)
        if needs_list(result, effect):
            buses.update(channel.to_bus for site in effect.sites for channel in site.wiring)
    return buses


class _Replacer:
    """The same text gets the same stand-in throughout, so that substations and areas can still be told apart."""

    def __init__(self) -> None:
        self.stand_ins: dict[str, str] = {}

    def applied(self, value: Any) -> Any:
        """A copy of a result, or of any part of one."""
        if isinstance(value, str | PurePath):
            return type(value)(self._text(str(value)))
        if isinstance(value, dict):
            return {self.applied(key): self.applied(part) for key, part in value.items()}
        if isinstance(value, tuple) and value and not isinstance(value[0], int | float):
            return tuple(map(self.applied, value))
        if isinstance(value, Network):
            return replace(value, names=tuple(map(_bus_name, value.names)))
        if isinstance(value, Site):
            value = replace(value, name=_bus_name(value.name))
        if is_dataclass(value):
            # Not by `replace`, which would check the user's options again.
            value = copy.copy(value)
            for field in fields(value):
                object.__setattr__(value, field.name, self.applied(getattr(value, field.name)))
        return value

    def _text(self, text: str) -> str:
        if text.isascii():
            return text
        runs = ((is_drawn, "".join(signs)) for is_drawn, signs in groupby(_composed(text), _can_draw_sign))
        return "".join(
            run if is_drawn else self.stand_ins.setdefault(run, f"[text {len(self.stand_ins) + 1}]")
            for is_drawn, run in runs
        )


def _bus_name(name: str) -> str:
    return name if name.isascii() else _composed(name) if can_draw(name) else ""
