"""Declared options as Typer's parameters, and what was typed as their values."""

from collections.abc import Callable, Mapping
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from pmuplace.asking import lists
from pmuplace.cli.help import HelpAll
from pmuplace.declaring import Heading, Kind, Option
from pmuplace.report.shells import as_typed, flag_of

_TYPED_AS: dict[Kind, Any] = {"flag": bool, "count": int, "number": float, "file": Path}
_TYPED_AS |= dict.fromkeys(("buses", "names", "area counts"), list[str])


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
    info = typer.Option(
        *flags,
        metavar=declared.metavar or None,
        help=declared.help,
        rich_help_panel=declared.heading,
        hidden=not declared.usual,
    )
    if declared.required:
        return Parameter(name, Parameter.KEYWORD_ONLY, annotation=Annotated[kind, info])
    kind = kind | None if default is None else kind
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info])


def plain(name: str, annotation: Any, default: object = None) -> Parameter:
    """One whose annotation says all."""
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def taking(parameters: list[Parameter], callback: Callable[..., None]) -> Callable[..., None]:
    """Typer reads a command's parameters from its signature. The context and `--help-all` come on top of these."""
    parameters = [plain("context", typer.Context, Parameter.empty), *parameters, plain("help_all", HelpAll, False)]
    callback.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return callback


def given(context: typer.Context, options: Mapping[str, Option], typed: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the options that stand on the command line."""
    sources = {name: context.get_parameter_source(name) for name in options}
    named = (name for name, source in sources.items() if source is not None and source.name != "DEFAULT")
    return {name: _value_of(name, options[name].kind, typed[name]) for name in named}


def output(help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar="FILE", readable=False, help=help, rich_help_panel=Heading.OUTPUT)


def _value_of(name: str, kind: Kind, typed: Any) -> Any:
    if kind == "number or file":
        return _number_or_path(typed)
    text = ",".join(typed) if isinstance(typed, list | tuple) else typed  # of an option that may be repeated
    return lists.parsed(kind, text, flag_of(name)) if isinstance(text, str) else text


def _number_or_path(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)
