"""A RAWX file, whose tables have named columns, as the records of RAW version 36."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

from pmuplace.errors import InputError
from pmuplace.files.reading import parsed_json
from pmuplace.grid.formats.psse.lines import NEWEST, Line

_OLDEST = 35
_Row = tuple[str, dict[str, Any]]  # where it stands, and its cells
_LATER_RATINGS = "- " * 11
# Each line of a record, by its fields' names. A dash is one that is not used, and a bar parts spellings.
_WINDING = f"windv# nomv# ang# wdg#rate1 {_LATER_RATINGS} cod# - - - - - - - tab#"
_LINE_CONVERTER = "ip# nb# - - - - ebas# tr# tap#"
_VOLTAGE_CONVERTER = "ibus# type# mode# dcset# acset# - - - - - - - - vsreg#|remot#"
_SECTIONS = {
    "bus": ("bus", "ibus name baskv ide area - - vm va"),
    "load": ("load", "ibus loadid stat - - pl ql ip iq yp yq - - - dgenp dgenq dgenm|dgenf"),
    "fixed shunt": ("fixshunt", "ibus shntid stat gl bl"),
    "generator": ("generator", f"ibus machid pg qg qt qb vs ireg {'- ' * 7} stat - pt {'- ' * 10} wmod - droopname"),
    "branch": ("acline", f"ibus jbus ckt rpu xpu bpu - rate1 {_LATER_RATINGS} gi bi gj bj stat bp met=1 -"),
    "switching device": ("sysswd", "ibus jbus ckt xpu - stat"),
    "transformer": (
        "transformer",
        f"ibus jbus kbus ckt cw cz cm mag1 mag2 - name stat {'- ' * 9} zcod",
        "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1",
        *(_WINDING.replace("#", winding) for winding in "123"),
    ),
    "two-terminal DC": (
        "twotermdc",
        "name mdc rdc setvl vschd - rcomp",
        *(_LINE_CONVERTER.replace("#", end) for end in "ri"),
    ),
    "VSC DC": ("vscdc", "name mdc", *(_VOLTAGE_CONVERTER.replace("#", end) for end in "12")),
    "multi-section line": ("msline", "ibus jbus mslid met " + " ".join(f"dum{n}" for n in range(1, 10))),
    "FACTS": ("facts", "name ibus jbus mode pdes qdes vset shmx - - - - - - - - set1 set2"),
    "switched shunt": ("swshunt", "ibus shntid - - stat - - - - - - binit"),
    "GNE": ("gne", "name"),
    "induction machine": ("indmach", f"ibus imid stat {'- ' * 11} pset"),
}
_DC_CONVERTER = "ib nbrdg|n - - - - ebas tr tap - - - setvl"
_SUBSTATION_PARTS = {
    "subnode": "inode name ibus",
    "subswd": "inode jnode - - - stat",
    "subterm": "ibus inode",
}


class RawxFile:
    """A None among the waiting lines ends a run of records."""

    version = NEWEST

    def __init__(self, text: str, source: str) -> None:
        document, self._source, self._waiting = parsed_json(text, source), source, deque[Line | None]()
        self._tables = document.get("network") if isinstance(document, dict) else None
        if not isinstance(self._tables, dict) or not (cases := self._rows("caseid")):
            raise InputError(f"{source} is no PSS/E RAWX file: it has no network with a caseid.")
        self.header = self._line(cases[0], "ic sbase rev")
        if not _OLDEST <= (version := self.header.number(2, _OLDEST)) < NEWEST + 1:
            raise self.header.error(f"RAWX version {version:g} cannot be read. Save the case as {_OLDEST} or {NEWEST}")

    def sections(self) -> Iterator[str]:
        for section, (table, *layouts) in _SECTIONS.items():
            for row in self._rows(table):
                lines = [self._line(row, layout) for layout in layouts]
                self._waiting += lines[:-1] if section == "transformer" and not lines[0].bus(2, 0) else lines
            yield self._ended(section)
        for table, points in self._grouped("impcor", "itable").items():
            cells = [field for point in points for field in self._line(point, "tap refact imfact").fields]
            self._waiting.append(Line(self._source, points[0][0], [table, *cells, "0", "0", "0"]))
        yield self._ended("impedance correction")
        converters = self._grouped("ntermdcconv", "name")
        for row in self._rows("ntermdc"):
            own = converters[_text(row[1].get("name"))]
            self._waiting.append(self._line(row, f"name -={len(own)} -=0 -=0 mdc vconv - vconvn"))
            self._waiting += (self._line(converter, _DC_CONVERTER) for converter in own)
        yield self._ended("multi-terminal DC")
        parts = {table: self._grouped(table, "isub") for table in _SUBSTATION_PARTS}
        for row in self._rows("sub"):
            self._waiting.append(line := self._line(row, "isub name lati long"))
            for table, layout in _SUBSTATION_PARTS.items():
                self._waiting += [*(self._line(part, layout) for part in parts[table][line.text(0)]), None]
        yield self._ended("substation")

    def records(self, zero_may_start: bool = False) -> Iterator[Line]:
        while line := self._waiting.popleft():
            yield line

    def more(self, may_be_empty: bool = False) -> Line:
        line = self._waiting.popleft()
        assert line is not None
        return line

    def _ended(self, section: str) -> str:
        self._waiting.append(None)
        return section

    def _rows(self, table: str) -> list[_Row]:
        content = self._tables.get(table) or {"fields": [], "data": []}  # type: ignore[union-attr]
        names, rows = (content.get(key, []) if isinstance(content, dict) else None for key in ("fields", "data"))
        if not (isinstance(names, list) and isinstance(rows, list) and content.keys() <= {"fields", "data"}):
            raise InputError(f"{self._source}: the table {table} is not a list of fields with a list of data.")
        # A table of one record has no outer list.
        rows = [rows] if rows and not isinstance(rows[0], list) else rows
        found = []
        for number, row in enumerate(rows, 1):
            if not isinstance(row, list):
                raise InputError(f"{self._source}: {table}, row {number} is no list of values.")
            found.append((f"{table}, row {number}", dict(zip((str(n).lower() for n in names), row, strict=False))))
        return found

    def _grouped(self, table: str, key: str) -> dict[str, list[_Row]]:
        groups = defaultdict(list)
        for row in self._rows(table):
            groups[_text(row[1].get(key))].append(row)
        return groups

    def _line(self, row: _Row, layout: str) -> Line:
        """A field may be followed by its default."""
        (place, cells), fields = row, []
        for names, _, default in (field.partition("=") for field in layout.split()):
            fields.append(next(filter(None, (_text(cells.get(name)) for name in names.split("|"))), default))
        return Line(self._source, place, fields)


def _text(cell: object) -> str:
    return (
        ""
        if cell is None
        else " ".join((repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)).split())
    )
