"""The study file: a question in TOML. It holds no answer, and nothing in it is run."""

import difflib
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pmuplace.asking import inputs, lists
from pmuplace.asking.question import Question
from pmuplace.asking.toml import parsed_toml, require_within_limits
from pmuplace.declaring import Kind, Option
from pmuplace.errors import InputError
from pmuplace.files import limits
from pmuplace.files.reading import decode, has_unknown_code_page, read_bytes
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.commands.declaration import CASE, Command

FORMAT_VERSION = 1
SUFFIX = ".toml"
_DIGESTS = "sha256"
_NUMBER = (int, float)
# By kind: the types of a value, the types of its items, and how to say so.
_FORMS: dict[Kind, tuple[tuple[type, ...], tuple[type, ...], str]] = {
    "flag": ((bool,), (), "true or false"),
    "count": ((int,), (), "a whole number"),
    "number": (_NUMBER, (), "a number"),
    "text": ((str,), (), "text in quotes"),
    "file": ((str,), (), "a path in quotes"),
    "text or file": ((str,), (), "a name or a path in quotes"),
    "number or file": ((*_NUMBER, str), (), "a number, or a path in quotes"),
    "buses": ((list, str), (int,), "a list of bus numbers, such as [4, 6, 9]"),
    "counts": ((list, str), (int,), 'a list of whole numbers, such as [5, 10], or a range, such as "5:40:5"'),
    "amounts": ((list, str), _NUMBER, 'a list of numbers, such as [200, 300], or a range, such as "200:500:100"'),
    "words": ((list, str), (str,), "a list of words in quotes"),
    "names": ((list, str, int), (str, int), 'a name, or a list of names, such as ["north", "6"]'),
    "area counts": ((dict, str), (int,), "counts by area, such as { north = 2 }"),
}


def check_study_name(path: Path) -> None:
    if path.suffix.lower() != SUFFIX:
        raise InputError(f"Cannot write {path}: a study's name must end in {SUFFIX}.")


def study_bytes(question: Question, folder: Path | None, beside: Mapping[str, str] = {}) -> bytes:
    """For a file in this folder, or in any. `beside` names, by key, the inputs that will lie next to it."""
    import tomlkit

    options, values = _keys(question.command), _by_key(question)
    paths = dict(_paths(question))
    for key, text in paths.items():
        if inputs.is_stream(key, text):
            raise InputError(f"A study cannot be saved with {text}, which can be read only once. Give a file.")
        values[key] = beside.get(key) or inputs.as_seen_from(folder, key, text)
    document = tomlkit.document()
    document.add(tomlkit.comment("A study for 'pmuplace run'. The keys are the command's options."))
    document.update(format_version=FORMAT_VERSION, command=question.name)
    for key in (key for key in options if key in values):
        if isinstance(value := values[key], Mapping):
            document[key] = tomlkit.inline_table()
            document[key].update(value)
        else:
            document[key] = [*map(_short, value)] if isinstance(value, list | tuple) else _short(value)
    if digests := {key: found for key, text in paths.items() if (found := inputs.digest(key, text))}:
        document[_DIGESTS] = digests
    try:
        require_within_limits(text := tomlkit.dumps(document), "The study")
        return text.encode()
    except UnicodeEncodeError:
        raise InputError("A study cannot be saved with a name that is not valid Unicode. Rename the file.") from None


def read_study(path: Path) -> tuple[Question, list[str]]:
    """With a warning for each input that has changed since it was saved."""
    content = read_bytes(path, limits.STUDY_BYTES)
    table = parsed_toml(decode(content, str(path)), path)
    try:
        question, digests = _question(table, inputs.folder_of(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warnings = [
        f"{text} has changed since {path} was saved, so the answer may differ."
        for key, text in _paths(question)
        if key in digests and inputs.has_changed(key, text, digests[key])
    ]
    guessed = [f"{path} is not Unicode. If its names look wrong, save it as UTF-8."] * has_unknown_code_page(content)
    return question, guessed + warnings


def _keys(command: Command) -> dict[str, Option]:
    """The subject comes first. Where a search runs, and what it writes, is no part of a study."""
    subject = {"case": replace(CASE, kind="text or file")} if command.subject is CASE else {"matrix": command.subject}
    return subject | {name: declared for name, declared in command.options.items() if declared.repeated}


def _by_key(question: Question) -> dict[str, Any]:
    return {next(iter(_keys(question.command))): question.subject, **question.given}


def _paths(question: Question) -> Iterator[tuple[str, str]]:
    """And the names that stand in place of one."""
    options = _keys(question.command)
    for key, value in _by_key(question).items():
        if key in options and options[key].kind.endswith("file") and isinstance(value, str | os.PathLike):
            yield key, os.fspath(value)


def _short(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _question(table: dict[str, Any], folder: Path) -> tuple[Question, dict[str, str]]:
    version = _popped(table, "format_version", f"format_version = {FORMAT_VERSION}")
    if type(version) is not int:
        raise InputError(f"its format version must be a whole number, as in format_version = {FORMAT_VERSION}.")
    if version != FORMAT_VERSION:
        advice = "Update pmuplace." if version > FORMAT_VERSION else "Correct it."
        raise InputError(f"its format version is {str(version)[:20]!r}; this pmuplace reads {FORMAT_VERSION}. {advice}")
    if not isinstance(name := _popped(table, "command", 'command = "place"'), str) or name not in COMMANDS:
        raise InputError(f"there is no command '{str(name)[:40]}'.{_nearest(str(name), COMMANDS)}")
    options, digests = _keys(COMMANDS[name]), table.pop(_DIGESTS, {})
    for key in (key for key in table if key not in options):
        raise _unknown(key, name, options)
    _check_digests(digests, options)
    subject = next(iter(options))
    for key in (key for key, declared in options.items() if (declared.required or key == subject) and key not in table):
        raise InputError(f"{name} needs the key '{key}'. {options[key].help}")
    given = {key: _value(key, options[key].kind, value, folder) for key, value in table.items()}
    return Question(name, given.pop(subject), given), digests


def _popped(table: dict[str, Any], key: str, example: str) -> object:
    if key not in table:
        near = difflib.get_close_matches(key, table, 1, 0.7)
        misspelt = f"there is no key '{near[0]}'. Did you mean {key}?" if near else ""
        raise InputError(misspelt or f"the key '{key}' is missing. Add a line such as: {example}")
    return table.pop(key)


def _check_digests(digests: object, options: Mapping[str, Option]) -> None:
    """In TOML, a line that is added at the end of the file lands in this table."""
    if not isinstance(digests, dict):
        raise InputError(f"{_DIGESTS} must be the table of the inputs' checksums. It may be left out.")
    for key, value in digests.items():
        is_input = key in options and options[key].kind.endswith("file")
        if not (is_input and isinstance(value, str) and re.fullmatch("[0-9a-f]{64}", value)):
            raise InputError(f"'{key[:40]}' under [{_DIGESTS}] is no input's checksum. Move the line above that title.")


def _unknown(key: str, command: str, options: Mapping[str, Option]) -> InputError:
    if key in COMMANDS[command].options:
        return InputError(f"'{key}' is no part of a study. Remove it.")
    takers = [other.name for other in COMMANDS.values() if key in other.options]
    elsewhere = f" It is an option of {', '.join(takers)}." * bool(takers)
    return InputError(f"{command} has no key '{key[:40]}'.{elsewhere}{_nearest(key, [*options, _DIGESTS])}")


def _nearest(word: str, known: Collection[str]) -> str:
    near = difflib.get_close_matches(word[:60].lower().replace("-", "_"), known, 1, 0.5)
    return f" Did you mean {near[0]}?" if near else ""


def _value(key: str, kind: Kind, value: Any, folder: Path) -> object:
    types, item_types, wanted = _FORMS[kind]
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if type(value) not in types or any(type(item) not in item_types for item in items):
        raise InputError(f"{key} must be {wanted}, not {str(value)[:40]!r}.")
    if isinstance(value, str) and kind.endswith("file"):
        if not value or not value.isprintable():
            raise InputError(f"{key} is empty, or holds a control character. Write a path with forward slashes.")
        found = inputs.found_from(folder, key, value)
        return found if kind == "text or file" else Path(found)
    if isinstance(value, str):
        return lists.parsed(kind, value, key)
    if kind in ("number", "number or file", "amounts"):
        return [*map(_as_float, value)] if isinstance(value, list) else _as_float(value)
    if kind == "names":
        return tuple(map(str, value if isinstance(value, list) else [value]))
    return tuple(value) if kind == "words" else value


def _as_float(number: float) -> float:
    """As the command line gives it. What no float holds is left for the check of its range."""
    return float(number) if abs(number) < 1e308 else number
