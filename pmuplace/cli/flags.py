"""Declared options as Typer's parameters, and what was typed as their values."""

from collections.abc import Callable
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from pmuplace.cli import lists
from pmuplace.declaring import Heading, Kind, Option
from pmuplace.report.shells import as_typed, flag_of

_TYPED_AS: dict[Kind, Any] = {"flag": bool, "count": int, "number": float, "file": Path}
_TYPED_AS |= dict.fromkeys(("buses", "area counts"), list[str])
_PARSERS: dict[Kind, Callable[[Any, str], object]] = {
    "buses": lists.buses,
    "counts": lists.counts,
    "amounts": lists.amounts,
    "area counts": lists.area_counts,
    "words": lambda text, _: tuple(word.strip() for word in text.split(",") if word.strip()),
    "number or file": lambda text, _: _number_or_path(text),
}


def argument(name: str, declared: Option) -> Parameter:
    info = typer.Argument(metavar=declared.metavar, help=declared.help)
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=Annotated[_TYPED_AS.get(declared.kind, str), info])


def parameter(name: str, declared: Option) -> Parameter:
    kind, default = _TYPED_AS.get(declared.kind, str), declared.default
    if kind is str and default is not None:
        default = as_typed(default)
    elif kind == list[str]:
        default = None
    flags = map(flag_of, (name, *declared.aliases))
    info = typer.Option(*flags, metavar=declared.metavar or None, help=declared.help, rich_help_panel=declared.heading)
    if declared.required:
        return Parameter(name, Parameter.KEYWORD_ONLY, annotation=Annotated[kind, info])
    kind = kind | None if default is None else kind
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info])


def value_of(name: str, declared: Option, typed: Any) -> Any:
    if typed is None:
        return declared.default
    return _PARSERS[declared.kind](typed, flag_of(name)) if declared.kind in _PARSERS else typed


def output(help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar="FILE", readable=False, help=help, rich_help_panel=Heading.OUTPUT)


def _number_or_path(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)
