"""MATLAB text -> statements, each a list of tokens."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmuplace.arrays import Floats


class ScriptError(Exception):
    """Something in the file cannot be read; `line` is where."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


@dataclass(frozen=True, slots=True)
class Token:
    kind: str  # number, name, string, sign, table (a whole bracket of plain numbers), or texts (one of strings)
    text: str
    line: int
    spaced: bool  # between brackets, a space before a token may start a new element
    table: Floats | None = None
    texts: list[str] | None = None

    @property
    def sign(self) -> str:
        return self.text if self.kind == "sign" else ""


_TOKEN = re.compile(
    r"""(?P<block>^[^\S\n]*%\{[^\S\n]*$)
      | (?P<skip>[^\S\n]+ | [%\#][^\n]* | \.\.\.[^\n]*\n?)
      | (?P<number>(?:\d+(?:\.(?![*/^]|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?(?!\w))
      | (?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
      | (?P<sign>\.[*/^] | [=~!<>]= | && | \|\| | \n | .)""",
    re.VERBOSE | re.MULTILINE,
)
_STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_BLOCK_MARK = re.compile(r"^[^\S\n]*%([{}])[^\S\n]*$", re.MULTILINE)
_PLAIN_TABLE = re.compile(r"\[((?:[-+0-9\s.,;eE]++|Inf|%(?!\{)[^\n]*+)*+)\]")
_PLAIN_TEXT = re.compile(r"'((?:[^'\n]|'')*+)'")
_PLAIN_TEXTS = re.compile(rf"\{{(?:[\s,;]++|{_PLAIN_TEXT.pattern})*+\}}")
_COMMENT = re.compile(r"%[^\n]*")
_EMPTY_CELL = re.compile(r",\s*,")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def statements(text: str) -> Iterator[list[Token]]:
    statement: list[Token] = []
    opened: list[Token] = []
    for token in _tokens(text):
        if token.sign in _CLOSERS:
            opened.append(token)
        elif token.sign in _CLOSERS.values():
            if not opened or _CLOSERS[opened[-1].sign] != token.sign:
                raise ScriptError(token.line, f"'{token.sign}' closes no bracket")
            opened.pop()
        if opened or token.sign not in ("\n", ";", ","):
            statement.append(token)
        elif statement:
            yield statement
            statement = []
    if opened:
        raise ScriptError(opened[0].line, "the bracket opened here never closes; the file is cut short")
    if statement:
        # `x / 1e3;` cut to `x / 1` would still be a statement, with a wrong value.
        last = statement[-1]
        if last.kind not in ("table", "texts") and last.text not in ("]", "}", "end", "endfunction", "endif", "return"):
            raise ScriptError(last.line, "the file stops inside a statement; it seems cut short")
        yield statement


def _tokens(text: str) -> Iterator[Token]:
    position, line, spaced, after_value = 0, 1, False, False
    while position < len(text):
        token, end = _token_at(text, position, line, spaced, after_value and not spaced)
        line += text.count("\n", position, end)
        position, spaced = end, token is None
        if token:
            after_value = token.kind != "sign" or token.sign in (")", "]", "}", "'")
            yield token


def _token_at(text: str, start: int, line: int, spaced: bool, transposes: bool) -> tuple[Token | None, int]:
    if text[start] == "[" and (match := _PLAIN_TABLE.match(text, start)):
        table = _plain_table(match[1])
        if table is not None:
            return Token("table", "[...]", line, spaced, table), match.end()
    if text[start] == "{" and not transposes and (match := _PLAIN_TEXTS.match(text, start)):
        texts = [quoted.replace("''", "'") for quoted in _PLAIN_TEXT.findall(text, start, match.end())]
        return Token("texts", "{...}", line, spaced, texts=texts), match.end()
    if text[start] == '"' or (text[start] == "'" and not transposes):
        if not (match := _STRING.match(text, start)):
            raise ScriptError(line, "a quoted text never closes; the file may be cut short")
        quote = text[start]
        return Token("string", match[0][1:-1].replace(quote * 2, quote), line, spaced), match.end()
    match = _TOKEN.match(text, start)
    assert match and match.lastgroup  # the last alternative takes any character
    if match.lastgroup == "block":
        return None, _block_comment_end(text, start, line)
    if match.lastgroup == "skip":
        return None, match.end()
    return Token(match.lastgroup, match[0], line, spaced), match.end()


def _block_comment_end(text: str, start: int, line: int) -> int:
    depth = 0
    for mark in _BLOCK_MARK.finditer(text, start):
        depth += 1 if mark[1] == "{" else -1
        if depth == 0:
            return mark.end()
    raise ScriptError(line, "the comment block opened here never closes; the file is cut short")


def _plain_table(body: str) -> Floats | None:
    """The quick way for large tables. None leaves the bracket to the expression reader."""
    body = _COMMENT.sub("", body)
    if "," in body and _EMPTY_CELL.search(body):
        return None
    rows = [row for row in body.replace(",", " ").replace(";", "\n").split("\n") if row.strip()]
    try:
        return np.loadtxt(rows, ndmin=2) if rows else np.empty((0, 0))
    except ValueError:
        return None
