"""The arithmetic that case files use: numbers, tables, indexing and a few functions."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pmuplace.arrays import Ints
from pmuplace.grid.formats.matpower.tokens import ScriptError, Token

Table: TypeAlias = NDArray[Any]  # always two-dimensional: floats, or flags from a comparison
Value: TypeAlias = Table | str | list[str]

_DEEPEST_NESTING = 40
_LARGEST_TABLE = 50_000_000

_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_CONSTANTS |= {"true": True, "false": False}
_FUNCTIONS: dict[str, Callable[[Table], Table]] = {
    **{name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "isinf", "isnan")},
    "abs": np.abs,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "find": lambda table: np.flatnonzero(table.T)[:, None] + 1.0,
}
_RANGE_RANK, _UNARY_RANK, _POWER_RANK = 4, 7, 8
_OPERATORS: dict[str, tuple[int, Callable[[Table, Table], Table]]] = {
    **dict.fromkeys(("|", "||"), (1, np.logical_or)),
    **dict.fromkeys(("&", "&&"), (2, np.logical_and)),
    **dict.fromkeys(("~=", "!="), (3, np.not_equal)),
    "==": (3, np.equal),
    "<": (3, np.less),
    "<=": (3, np.less_equal),
    ">": (3, np.greater),
    ">=": (3, np.greater_equal),
    "+": (5, np.add),
    "-": (5, np.subtract),
    **dict.fromkeys(("*", ".*"), (6, np.multiply)),
    **dict.fromkeys(("/", "./"), (6, np.divide)),
    **dict.fromkeys(("^", ".^"), (_POWER_RANK, np.power)),
}


class Expression:
    """Reads tokens from the left and evaluates them. Anything unknown is a ScriptError."""

    def __init__(self, tokens: list[Token], variables: Mapping[str, Value], line: int) -> None:
        self._tokens = [*tokens, Token("end", "", tokens[-1].line if tokens else line, False)]
        self._variables = variables
        self._position = 0
        self._depth = 0
        self._extents: list[int] = []  # what `end` means inside each open subscript

    def value(self) -> Value:
        with np.errstate(all="ignore"):
            value = self._binary(0, in_bracket=False)
        self._finish()
        return value

    def subscripts(self, table: Table) -> tuple[Ints, Ints]:
        """The rows and columns that the tokens `(rows, columns)` pick from `table`."""
        picked = self._subscripts(table)
        self._finish()
        return picked

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self, *signs: str) -> bool:
        found = self._next.sign in signs
        self._position += found
        return found

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self._unexpected()

    def _finish(self) -> None:
        if self._next.kind != "end":
            raise self._unexpected()

    def _error(self, cause: str) -> ScriptError:
        return ScriptError(self._next.line, cause)

    def _unexpected(self) -> ScriptError:
        text = self._next.text.strip()
        return self._error(f"'{text}' is not understood here" if text else "the statement is incomplete")

    def _numeric(self, value: Value) -> Table:
        if not isinstance(value, np.ndarray):
            raise self._error("text stands where a number is needed")
        return value.astype(float, copy=False)

    def _binary(self, least_rank: int, in_bracket: bool) -> Value:
        self._depth += 1
        if self._depth > _DEEPEST_NESTING:
            raise self._error("the expression is nested too deeply")
        left = self._unary(in_bracket, least_rank)
        while not (in_bracket and self._starts_signed_element()):
            sign = self._next.sign
            if sign == ":" and least_rank <= _RANGE_RANK:
                left = self._range(left, in_bracket)
            elif sign in _OPERATORS and _OPERATORS[sign][0] >= least_rank:
                self._position += 1
                right = self._binary(_OPERATORS[sign][0] + 1, in_bracket)
                left = self._apply(sign, self._numeric(left), self._numeric(right))
            else:
                break
        self._depth -= 1
        return left

    def _starts_signed_element(self) -> bool:
        """[1 -2] has two elements; [1 - 2] and [1-2] have one."""
        token = self._next
        return token.sign in ("+", "-") and token.spaced and not self._tokens[self._position + 1].spaced

    def _apply(self, sign: str, left: Table, right: Table) -> Table:
        one_left, one_right = left.size == 1, right.size == 1
        by_element = {"*": one_left or one_right, "/": one_right, "^": one_left and one_right}
        if not by_element.get(sign, one_left or one_right or left.shape == right.shape):
            raise self._error(f"'{sign}' between tables of these shapes is not supported")
        return _OPERATORS[sign][1](left, right)

    def _range(self, first: Value, in_bracket: bool) -> Table:
        self._expect(":")
        ends = [self._numeric(first), self._numeric(self._binary(_RANGE_RANK + 1, in_bracket))]
        if self._next.sign == ":" or any(end.size != 1 or not abs(end.item()) < 1e7 for end in ends):
            raise self._error("only short ranges of the form first:last are supported")
        start, stop = (end.item() for end in ends)
        return start + np.arange(max(np.floor(stop - start) + 1, 0))[None, :]

    def _unary(self, in_bracket: bool, least_rank: int) -> Value:
        sign = self._next.sign
        if self._take("-", "+", "~", "!"):
            operand = self._numeric(self._binary(max(_UNARY_RANK, least_rank), in_bracket))
            return {"-": -operand, "+": operand}.get(sign, operand == 0)
        value = self._atom(in_bracket)
        while self._take("'"):
            value = value.T if isinstance(value, np.ndarray) else value
        return value

    def _atom(self, in_bracket: bool) -> Value:
        token = self._next
        if self._take("("):
            value = self._binary(0, in_bracket=False)
            self._expect(")")
            return value
        if self._take("["):
            return self._table()
        if self._take("{"):
            return self._texts()
        if token.kind in ("sign", "end"):
            raise self._unexpected()
        self._position += 1
        if token.table is not None:
            return token.table
        if token.texts is not None:
            return token.texts
        if token.kind == "number":
            return np.array([[float(token.text.lower().replace("d", "e"))]])
        if token.kind == "string":
            return token.text
        return self._named(token, called=self._next.sign == "(" and not (in_bracket and self._next.spaced))

    def _named(self, token: Token, called: bool) -> Value:
        name = token.text
        if name in self._variables:
            value = self._variables[name]
            if not called:
                return value
            table = self._numeric(value)
            return table[np.ix_(*self._subscripts(table))]
        if name in _FUNCTIONS and called:
            return _FUNCTIONS[name](self._numeric(self._atom(in_bracket=False)))
        if name in _CONSTANTS and not called:
            return np.array([[_CONSTANTS[name]]])
        if name == "end" and self._extents:
            return np.array([[float(self._extents[-1])]])
        raise ScriptError(token.line, f"'{name}' is not a number, a known variable or a supported function")

    def _subscripts(self, table: Table) -> tuple[Ints, Ints]:
        self._expect("(")
        rows = self._subscript(table.shape[0])
        self._expect(",")
        columns = self._subscript(table.shape[1])
        self._expect(")")
        self._check_size(len(rows) * len(columns))
        return rows, columns

    def _subscript(self, extent: int) -> Ints:
        if self._take(":"):
            return np.arange(extent)
        self._extents.append(extent)
        value = self._binary(0, in_bracket=False)
        self._extents.pop()
        if isinstance(value, np.ndarray) and value.dtype == bool:
            value = _FUNCTIONS["find"](value)
        index = self._numeric(value).T.ravel()
        if not np.all((index >= 1) & (index <= extent) & (index == np.round(index))):
            raise self._error("a subscript lies outside its table")
        return index.astype(int) - 1

    def _table(self) -> Table:
        rows: list[tuple[int, Table]] = []
        size = 0
        while not self._take("]"):
            if self._take(";", "\n"):
                continue
            line, cells = self._next.line, []
            while self._next.sign not in (";", "\n", "]"):
                cells.append(self._numeric(self._binary(0, in_bracket=True)))
                size += cells[-1].size
                self._check_size(size)
                if not (self._take(",") or self._next.spaced or self._next.sign in (";", "\n", "]")):
                    raise self._unexpected()
            if len({cell.shape[0] for cell in cells}) > 1:
                raise ScriptError(line, "the parts of this row differ in height")
            rows.append((line, np.hstack(cells)))
        widths = [row.shape[1] for _, row in rows]
        usual = max(dict.fromkeys(widths), key=widths.count, default=0)
        for line, row in rows:
            if row.shape[1] != usual:
                raise ScriptError(line, f"this row has {row.shape[1]} values and the others have {usual}")
        return np.vstack([row for _, row in rows]) if rows else np.empty((0, 0))

    def _check_size(self, cells: int) -> None:
        if cells > _LARGEST_TABLE:
            raise self._error(f"the table would have more than {_LARGEST_TABLE:,} values")

    def _texts(self) -> list[str]:
        texts = []
        while not self._take("}"):
            if self._next.kind == "string":
                texts.append(self._next.text)
                self._position += 1
            elif not self._take(";", ",", "\n"):
                raise self._unexpected()
        return texts
