"""A result without the users' text that the font of a PDF or PNG cannot set."""

import copy
from dataclasses import fields, is_dataclass, replace
from itertools import groupby
from pathlib import PurePath
from typing import Any

from pmuplace.planning.results.records import BranchSpread, Network, Site, Substitute
from pmuplace.report.presenters import presenter_of
from pmuplace.report.render.drawing.fonts import can_draw, can_draw_sign, composed

_WARNING = (
    "The font cannot draw some names. Such buses go by their numbers, and other such text is replaced, as by [text 1]. "
    "An .html or .xlsx report has every name."
)


def for_document(result: Any) -> tuple[Any, str]:
    """And a warning, which is among the result's too, if the PDF would show a name that is lost."""
    replacer = _Replacer()
    legible = replacer.applied(result)
    named = presenter_of(result).named_buses()
    names = zip(result.network.numbers, result.network.names, strict=True)
    if not replacer.stand_ins and all(can_draw(name) for bus, name in names if bus in named):
        return legible, ""
    return replace(legible, warnings=(*legible.warnings, _WARNING)), _WARNING


def for_picture(result: Any) -> tuple[Any, str]:
    """A picture has users' text only in its heading."""
    presenter = presenter_of(result)
    heading = " ".join([presenter.title(), presenter.outcome(), presenter.headline()])
    return _Replacer().applied(result), "" if can_draw(heading) else _WARNING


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
            branches = value.branches and replace(value.branches, circuit=self.applied(value.branches.circuit))
            return replace(value, names=tuple(map(_bus_name, value.names)), branches=branches)
        if isinstance(value, BranchSpread):
            return replace(value, worst_branch=self.applied(value.worst_branch))
        if isinstance(value, Site | Substitute):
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
        runs = ((is_drawn, "".join(signs)) for is_drawn, signs in groupby(composed(text), can_draw_sign))
        return "".join(
            run if is_drawn else self.stand_ins.setdefault(run, f"[text {len(self.stand_ins) + 1}]")
            for is_drawn, run in runs
        )


def _bus_name(name: str) -> str:
    return name if name.isascii() else composed(name) if can_draw(name) else ""
