"""Follows a case file's statements to the tables that they leave behind.

Many cases end with statements that turn ohms and kW into per unit and MW, so reading the tables
alone gives a wrong grid. A statement that is not understood is refused unless it cannot matter.
"""

from dataclasses import dataclass

import numpy as np

from pmuplace.errors import InputError
from pmuplace.grid.formats.matpower.expressions import Expression, Value
from pmuplace.grid.formats.matpower.tokens import ScriptError, Token, statements

_GRID_FIELDS = ("baseMVA", "bus", "gen", "branch", "dcline")
_FIELDS = (*_GRID_FIELDS, "bus_name")


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# MATPOWER's column numbers, in the order in which its idx_* functions return them.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
_BLOCK_WORDS = ("if", "for", "parfor", "while", "switch", "try")
_PRINTING = ("disp", "fprintf", "warning")
_RUNS_TEXT = frozenset(("eval", "evalc", "evalin", "assignin", "feval", "run", "load"))


def read_fields(text: str, source: str) -> dict[str, Value]:
    """The case's fields (`bus`, `branch`, ...) as MATLAB would return them."""
    script = _Script()
    try:
        for statement in statements(text):
            script.follow(statement)
        if script.blocks:
            raise ScriptError(script.blocks[-1].line, "this 'if' has no 'end'; the file is cut short")
    except ScriptError as error:
        raise InputError(
            f"{source}, line {error.line}: {error}. Mend the file, or write it again with "
            "MATPOWER's savecase, which leaves plain tables."
        ) from None
    names = {field: script.prefix + field for field in _FIELDS}
    return {field: script.variables[name] for field, name in names.items() if name in script.variables}


@dataclass
class _Block:
    line: int
    active: bool
    settled: bool  # no later arm of this `if` may run


class _Script:
    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self.prefix = "mpc."
        self.blocks: list[_Block] = []
        self._started = False
        self._returned = False

    def follow(self, tokens: list[Token]) -> None:
        word = tokens[0].text if tokens[0].kind == "name" else ""
        active = not self._returned and all(block.active for block in self.blocks)
        if word == "function":
            self._enter_function(tokens)
        elif word in ("end", "endif", "endfunction"):
            self._returned |= not self.blocks
            del self.blocks[-1:]
        elif word == "if" or (word in _BLOCK_WORDS and not active):
            holds = active and self._holds(tokens)
            self.blocks.append(_Block(tokens[0].line, holds, settled=holds or not active))
        elif word in ("else", "elseif") and self.blocks:
            block = self.blocks[-1]
            block.active = not block.settled and (word == "else" or self._holds(tokens))
            block.settled |= block.active
            if word == "else" and len(tokens) > 1:
                self.follow(tokens[1:])
        elif active:
            self._act(word, tokens)
        self._started = True

    def _enter_function(self, tokens: list[Token]) -> None:
        if self._started:
            self._returned = True  # a helper below the case; a call to it is refused
        elif len(tokens) > 2:
            outputs = [token.text for token in tokens[1 : _equals_at(tokens)] if token.kind == "name"]
            # Version 1 returns its tables one by one, and version 2 in one struct.
            self.prefix = f"{outputs[0]}." if len(outputs) == 1 else ""

    def _holds(self, tokens: list[Token]) -> bool:
        value = Expression(tokens[1:], self.variables, tokens[0].line).value()
        return bool(np.size(value) and np.all(value))

    def _act(self, word: str, tokens: list[Token]) -> None:
        line, split = tokens[0].line, _equals_at(tokens)
        if any(token.kind == "name" and token.text in _RUNS_TEXT for token in tokens):
            raise ScriptError(line, "this statement runs other code, which could change the grid")
        if word == "return":
            self._returned = True
        elif word == "define_constants":
            for columns in _INDEX_FUNCTIONS.values():
                self._define(list(columns), list(columns.values()))
        elif word in _PRINTING and not split:
            pass
        elif tokens[0].sign == "[" and split == len(tokens) - 2 and tokens[-1].text in _INDEX_FUNCTIONS:
            names = [token.text for token in tokens[:split] if token.kind == "name" or token.sign == "~"]
            self._define(names, list(_INDEX_FUNCTIONS[tokens[-1].text].values()))
        elif word == self.prefix[:-1] and "".join(token.text for token in tokens[1:]) in _EMPTY_STRUCT:
            self.variables = {k: v for k, v in self.variables.items() if not k.startswith(self.prefix)}
        elif word and split and word not in (*_BLOCK_WORDS, self.prefix[:-1]):
            self._assign(word, tokens[1:split], tokens[split + 1 :], line)
        else:
            start = " ".join(token.text for token in tokens[:6])
            raise ScriptError(line, f"the statement '{start} ...' is not understood, and could change the grid")

    def _define(self, names: list[str], numbers: list[int]) -> None:
        self.variables |= {name: np.array([[float(n)]]) for name, n in zip(names, numbers, strict=False)}

    def _assign(self, name: str, subscripts: list[Token], tokens: list[Token], line: int) -> None:
        try:
            value = Expression(tokens, self.variables, line).value()
            self.variables[name] = self._patched(name, subscripts, value, line) if subscripts else value
        except ScriptError:
            if "." not in name or name.removeprefix(self.prefix) in _GRID_FIELDS:
                raise
            # Costs, fuels and the like: forgetting the field makes any later use of it an error.
            self.variables.pop(name, None)

    def _patched(self, name: str, subscripts: list[Token], value: Value, line: int) -> Value:
        table = self.variables.get(name)
        if not isinstance(table, np.ndarray) or not isinstance(value, np.ndarray):
            raise ScriptError(line, f"{name} is changed in part, but is not a table of numbers")
        rows, columns = Expression(subscripts, self.variables, line).subscripts(table)
        shape = (len(rows), len(columns))
        if value.shape == (0, 0) and shape[1] == table.shape[1]:
            return np.delete(table, rows, axis=0)
        if value.size != 1 and value.shape != shape and not (1 in shape and value.shape == shape[::-1]):
            raise ScriptError(line, f"the two sides of this assignment to {name} differ in shape")
        table = table.astype(float)
        table[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
        return table


_EMPTY_STRUCT = ("=struct", "=struct()")


def _equals_at(tokens: list[Token]) -> int:
    """The position of an assignment's sign, or 0."""
    return next((position for position, token in enumerate(tokens) if token.sign == "="), 0)
