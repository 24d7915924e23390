"""What is special to a network that came from a DGS file: pypowsybl hands on no rating but a transformer type's."""

import cmath
import math
import re
from collections import defaultdict
from typing import Any

from pmuplace.files.numerals import DECIMAL
from pmuplace.grid.equipment import current_rating, known_rating
from pmuplace.grid.formats.powsybl.network import NetworkReader

_Record = dict[str, str]
_CELL = re.compile(r'(?:^|;)(?:"([^"]*)"|([^;]*))')
_TABLES = ("TypLne", "ElmLne", "ElmZpu", "ElmTr2", "ElmTr3")


class DgsReader(NetworkReader):
    def __init__(self, network: Any, name: str, text: str) -> None:
        super().__init__(network, name, "DGS")
        self._types: dict[str, _Record] = {}
        self._named: dict[tuple[str, str], list[_Record]] = defaultdict(list)
        for table, record in _records(text):
            if table == "TypLne":
                self._types[record.get("ID") or record.get("FID", "")] = record
            else:
                self._named[table, record.get("loc_name", "")].append(record)

    def _rating(self, row: Any, sides: dict[str, float], rated_mva: float = math.nan) -> float:
        if hasattr(row, "rated_u1"):
            table, count = ("ElmTr3", "nt3nm") if hasattr(row, "rated_u3") else ("ElmTr2", "ntnum")
            factors = [_in_parallel(one, count) * _number(one, "ratfac", 1) for one in self._namesakes(row, table)]
            return known_rating(rated_mva) * _agreed(factors)
        # pypowsybl makes lines of common impedances too.
        lines = self._namesakes(row, "ElmLne") + self._namesakes(row, "ElmZpu")
        if len(lines) > 1:
            lines = [line for line in lines if cmath.isclose(self._ohms(line), complex(row.r, row.x), rel_tol=1e-5)]
        return _agreed([self._line_rating(line, min(sides.values())) for line in lines])

    def _namesakes(self, row: Any, table: str) -> list[_Record]:
        """Names need not be distinct in the file. pypowsybl then adds #0, #1 and so on."""
        return self._named.get((table, row.Index)) or self._named.get((table, row.Index.rpartition("#")[0]), [])

    def _type(self, line: _Record) -> _Record:
        return self._types.get(line.get("typ_id", ""), {})

    def _ohms(self, line: _Record) -> complex:
        kind = self._type(line)
        return (
            complex(_number(kind, "rline"), _number(kind, "xline"))
            * _number(line, "dline")
            / _in_parallel(line, "nlnum")
        )

    def _line_rating(self, line: _Record, kv: float) -> float:
        kind = self._type(line)
        is_cable_in_air = _number(kind, "cohl_") == 0 and _number(line, "inAir") == 1
        kiloamperes = _number(kind, "InomAir" if is_cable_in_air else "sline")
        return current_rating(1000 * kiloamperes, kv) * _number(line, "fline", 1) * _in_parallel(line, "nlnum")


def _records(text: str) -> list[tuple[str, _Record]]:
    """Those of the tables that bear on ratings, each with its table's name."""
    records, table, columns = [], "", list[str]()
    for line in map(str.strip, text.split("\n")):
        if line.startswith("$$"):
            table, *columns = (title.partition("(")[0] for title in line[2:].split(";"))
        elif table in _TABLES and line and not line.startswith("*"):
            cells = (quoted or plain for quoted, plain in _CELL.findall(line))
            records.append((table, dict(zip(columns, cells, strict=False))))
    return records


def _number(record: _Record, column: str, default: float = math.nan) -> float:
    """Exports have either decimal mark."""
    text = record.get(column, "").strip().replace(",", ".")
    return float(text) if DECIMAL.fullmatch(text) else default


def _in_parallel(record: _Record, column: str) -> float:
    """pypowsybl makes one branch of them all. Some files write 0 for a single one."""
    return max(_number(record, column, 1), 1)


def _agreed(values: list[float]) -> float:
    """NaN unless the records that an element may have come from all say the same."""
    return values[0] if len(set(values)) == 1 else math.nan
