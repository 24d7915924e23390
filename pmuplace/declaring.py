"""An option, declared once: as a field of a settings class, or as part of a command's question.

The command line, the documentation of the class and the command that repeats a study are all made from this.
"""

import dataclasses
import inspect
from enum import StrEnum
from typing import Any, Literal, TypeVar

_Class = TypeVar("_Class", bound=type)

# What a value is. "file" is one that is read; "text or file" and "number or file" may name one.
Kind = Literal[
    "flag", "count", "number", "text", "file", "text or file", "number or file",
    "buses", "counts", "amounts", "words", "names", "area counts",
]  # fmt: skip


class DefaultNumber(float):
    """A default that another option may replace, unlike the same number where the user gave that."""


class DefaultText(str):
    """Likewise."""

    __slots__ = ()


def is_given(value: object) -> bool:
    return value is not None and not isinstance(value, DefaultNumber | DefaultText)


class Heading(StrEnum):
    """In the order of `--help`."""

    QUESTION = "The question"
    SITES = "Sites"
    DEVICES = "Meters and devices"
    OUTPUT = "Output"
    SEARCH = "Search"
    RESEARCH = "Search: research options of the engine"


@dataclasses.dataclass(frozen=True)
class Option:
    """What a flag, a keyword and a key of a study file have in common.

    Attributes:
        repeated: false for what is no part of a study, such as where its search ran.
        usual: whether `--help` lists it. `--help-all` lists all.
    """

    kind: Kind
    metavar: str
    help: str
    heading: Heading = Heading.QUESTION
    default: Any = None
    required: bool = False
    aliases: tuple[str, ...] = ()
    repeated: bool = True
    usual: bool = True


def option(
    kind: Kind,
    metavar: str,
    help: str,
    heading: Heading,
    default: Any = None,
    *,
    repeated: bool = True,
    usual: bool = False,
) -> Any:
    """A field of a settings class. Many commands share these, so few are `usual`."""
    metadata = {"option": Option(kind, metavar, help, heading, default, repeated=repeated, usual=usual)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=dict, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def options_of(settings: type) -> dict[str, Option]:
    return {field.name: field.metadata["option"] for field in dataclasses.fields(settings) if field.metadata}


def documented(settings: _Class) -> _Class:
    """Adds the options to the class's docstring."""
    lines = (f"    {name}: {declared.help}" for name, declared in options_of(settings).items())
    settings.__doc__ = "\n".join([inspect.cleandoc(settings.__doc__ or ""), "", "Attributes:", *lines])
    return settings
