"""All that a program can rely on, as plain data. Run on a release, it prints its file for data/surface/."""

import dataclasses
import inspect
import json
import typing

import typer

import pmuplace
import pmuplace.ddf
from pmuplace import cli

_METHODS = ("to_dict", "allows")


def parameters(function):
    """Positional ones have their place. The keys of unpacked settings count as keywords."""
    found = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            keys = typing.get_type_hints(typing.get_args(parameter.annotation)[0])
            found |= {name: {"place": None, "default": "optional"} for name in keys}
        else:
            default = None if parameter.default is parameter.empty else repr(parameter.default)
            found[parameter.name] = {
                "place": None if parameter.kind is parameter.KEYWORD_ONLY else place,
                "default": default,
            }
    return found


def fields_of(kind, path=""):
    """Those of the classes within it too, which the JSON has."""
    if not dataclasses.is_dataclass(kind):
        return sorted({name for part in typing.get_args(kind) for name in fields_of(part, path)})
    hints = typing.get_type_hints(kind)
    names = [field.name for field in dataclasses.fields(kind)]
    return [inner for name in names for inner in (path + name, *fields_of(hints[name], f"{path}{name}."))]


def names():
    found = {}
    for package in (pmuplace, pmuplace.ddf):
        for name in package.__all__:
            thing = getattr(package, name)
            is_error = inspect.isclass(thing) and issubclass(thing, Exception)
            members = [base.__name__ for base in thing.__mro__] if is_error else fields_of(thing)
            found[f"{package.__name__}.{name}"] = {
                "parameters": {} if is_error else parameters(thing),
                "members": [*members, *(method for method in _METHODS if hasattr(thing, method))],
            }
    return found


def _kind(command, name):
    """What is typed after the flag."""
    annotation = repr(typing.get_args(inspect.signature(command.callback).parameters[name].annotation)[0])
    kind = next((kind for kind in ("bool", "int", "float") if kind in annotation), "text")
    return f"{kind}, repeatable" if "list" in annotation else kind


def commands(command=None, path="pmuplace"):
    command, flags = command or typer.main.get_command(cli.app), {}
    for place, parameter in enumerate(command.params):
        is_option = parameter.param_type_name == "option"
        for flag in parameter.opts if is_option else [f"argument {place}"]:
            flags[flag] = {
                "default": repr(parameter.default),
                "required": parameter.required,
                "takes": _kind(command, parameter.name),
            }
    found = {path: flags}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


if __name__ == "__main__":
    entries = [f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in (names() | commands()).items()]
    print("{\n" + ",\n".join(entries) + "\n}")
