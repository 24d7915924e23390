"""What a presenter makes of a result, and all that a renderer sees. Nothing heavy is imported here.

A `Document` is drawn as a PDF, a picture, a web page or in a notebook. The terminal gets a `Printout`, the explorer a
`Panel`, and other programs get `Records`. All text is plain: none of it is read as markup.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from pmuplace.report import shells
from pmuplace.report.wording import money, three_digits

if TYPE_CHECKING:
    from pmuplace.arrays import Flags, Floats


class Unit(NamedTuple):
    """`name` stands on an axis, and `suffix` follows the `digits` of a number."""

    name: str
    suffix: str
    digits: Callable[[float], str]

    def written(self, value: float) -> str:
        return self.digits(value) + self.suffix

    @property
    def symbol(self) -> str:
        return self.suffix.strip()


NUMBER = Unit("", "", "{:,}".format)
MONEY = Unit("money", "", money)
NATS = Unit("nats", " nats", "{:.2f}".format)
PRECISE_NATS = NATS._replace(digits="{:z.4f}".format)


def error_unit(suffix: str) -> Unit:
    """Of standard deviations, from the unit of their kind of quantity."""
    return Unit({"°": "degrees", "%": "% of rating"}.get(suffix, suffix.strip()), suffix, three_digits)


class Figure(NamedTuple):
    """A number with its name, or the words that stand in its place."""

    name: str
    value: float | str | None
    unit: Unit = NUMBER
    note: str = ""

    @property
    def text(self) -> str:
        if self.value is None:
            return ""
        return self.value if isinstance(self.value, str) else self.unit.written(self.value)


@dataclass(frozen=True)
class Column:
    """Text stands on the `left`, wraps, and sorts by the alphabet. A minor column goes last on paper."""

    title: str
    cells: Sequence[str] = ()
    unit: Unit = NUMBER
    align: Literal["left", "centre", "right"] = "right"
    meaning: str = ""
    is_minor: bool = False

    @property
    def is_text(self) -> bool:
        return self.align == "left"


def text_column(title: str, cells: Sequence[str] = (), meaning: str = "") -> Column:
    return Column(title, cells, align="left", meaning=meaning)


def number_column(
    title: str, values: Iterable[float | None], unit: Unit, meaning: str = "", missing: str = ""
) -> Column:
    return Column(title, [missing if value is None else unit.digits(value) for value in values], unit, meaning=meaning)


def nats_column(title: str, cells: Sequence[str], meaning: str = "") -> Column:
    """Engineers read errors and money first."""
    return Column(title, cells, NATS, meaning=meaning, is_minor=True)


@dataclass(frozen=True)
class Table:
    columns: tuple[Column, ...] = ()

    @classmethod
    def of(cls, *columns: Column) -> "Table":
        """Columns that would be empty are left out."""
        return cls(tuple(column for column in columns if any(column.cells)))

    @classmethod
    def by_rows(cls, heads: Sequence[Column], rows: Sequence[Sequence[str]]) -> "Table":
        return cls(tuple(replace(head, cells=[row[place] for row in rows]) for place, head in enumerate(heads)))

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def rows(self) -> list[list[str]]:
        """The titles come first."""
        return [list(row) for row in zip(*([column.title, *column.cells] for column in self.columns), strict=True)]

    @property
    def meaning(self) -> str:
        return " ".join(column.meaning for column in self.columns if column.meaning)

    def first(self, count: int) -> "Table":
        return Table(tuple(replace(column, cells=column.cells[:count]) for column in self.columns))

    def only(self, rows: Sequence[int]) -> "Table":
        return Table(tuple(replace(column, cells=[column.cells[row] for row in rows]) for column in self.columns))

    def with_minor_columns_last(self) -> "Table":
        return Table(tuple(sorted(self.columns, key=lambda column: column.is_minor)))


class Section(NamedTuple):
    """Without a table, it is its lead alone."""

    heading: str
    lead: str
    table: Table | None = None


class Topic(NamedTuple):
    subject: str
    paragraphs: list[str]


@dataclass(frozen=True)
class Diagram:
    """The grid as a map needs it. All but the `links` is in the order of the buses' `numbers`.

    Of an area, it has only that and its neighbours, which are `outside`.
    """

    numbers: tuple[int, ...]
    names: tuple[str, ...]
    kv: tuple[float | None, ...]
    links: tuple[tuple[int, int], ...]
    coordinates: tuple[tuple[float, float] | None, ...] | None
    coordinate_kind: str | None
    outside: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Deviations:
    """The standard deviations of one quantity, by bus or branch. `unobservable` ones are a prior's, and not shown.

    Attributes:
        values: NaN for a bus outside the area.
        by_link: of branches: the worst on each of the diagram's links. NaN without a rating; infinite if unobservable.
    """

    quantity: str
    unit: Unit
    values: "Floats"
    unobservable: "Flags"
    by_link: "Floats | None" = None

    @property
    def places(self) -> str:
        return "buses" if self.by_link is None else "branches"

    @property
    def title(self) -> str:
        return f"Standard deviation of the {self.quantity} ({self.unit.name})"


class Role(Enum):
    """Why a bus or a branch is marked. A renderer gives each role its shape."""

    CHOSEN = auto()
    CHOSEN_OTHERWISE = auto()
    EXISTING = auto()
    REFERENCE = auto()
    MISSING_TARGET = auto()
    UNOBSERVABLE = auto()
    WATCHED = auto()


class Marked(NamedTuple):
    label: str
    buses: tuple[int, ...]
    role: Role


class Traced(NamedTuple):
    """Marked branches, by their places among the diagram's links."""

    label: str
    links: tuple[int, ...]
    role: Role


@dataclass(frozen=True, kw_only=True, eq=False)
class Map:
    """The grid with one plan, or before any.

    Attributes:
        amount: its place on the budget axis, where `gain` and the `bound` on that are drawn.
        deviations: of each quantity. The first colours the buses, or the branches.
        marked: those that are drawn on top come first.
    """

    label: str
    caption: str
    amount: float
    gain: float
    bound: float
    deviations: tuple[Deviations, ...]
    marked: list[Marked]
    traced: list[Traced]
    buses: tuple[int, ...]
    sites: Table
    figures: list[Figure]


@dataclass(frozen=True, kw_only=True)
class Atlas:
    """The map before, and that of each plan.

    Attributes:
        featured: the one that is drawn large, below `heading` and `lead`.
        featuring: what follows a heading about it, where there are others.
        short_labels: for the map before, and for that one.
        charted: how many of the maps' quantities, from the first, get a chart.
        has_gain_curve: whether the maps' gains may be set against each other.
    """

    diagram: Diagram
    maps: list[Map]
    featured: Map
    featuring: str
    heading: str
    lead: str
    note: str
    sites_heading: str
    uncertainty_heading: str
    short_labels: tuple[str, str]
    unobservable_label: str
    slider_label: str
    axis_label: str
    charted: int
    has_gain_curve: bool


@dataclass(frozen=True, kw_only=True)
class ErrorChart:
    """The errors of each map; NaN where nothing is observable. `planned` is the amount that the `target` takes."""

    title: str
    quantity: str
    unit: Unit
    mean: list[float]
    worst: list[float]
    worst_label: str
    has_mean: bool
    legend_title: str
    target: float | None = None
    planned: float | None = None


@dataclass(frozen=True, kw_only=True)
class GainChart:
    """The plans' gains below the band up to their bounds, and what each has `added` to the one before."""

    lead: str
    gain_label: str
    is_proven: list[bool]
    proven_label: str
    unproven_label: str
    band_label: str
    legend_title: str
    added: list[float]
    added_label: str


@dataclass(frozen=True, kw_only=True)
class Series:
    """Plans side by side. Each is a `noun`, such as a budget, and has one of the `names`.

    Attributes:
        is_counted: whether their amounts are whole numbers.
        is_nested: whether each has the buses of the one before.
        table: a row for each map, to stand below the chart of the errors.
    """

    noun: str
    names: list[str]
    is_counted: bool
    is_nested: bool
    errors: ErrorChart
    gains: GainChart
    table: Table


class Repeat(NamedTuple):
    """The command line that computes the result again."""

    lead: str
    arguments: list[str]

    def commands(self, width: int = 10**9) -> list[tuple[str, str]]:
        """A lead and a command: one where all shells take the same, otherwise one for each."""
        posix = shells.for_posix(self.arguments, width)
        windows = shells.for_cmd(self.arguments, width)
        if posix == windows:
            return [(f"{self.lead}:", posix)]
        return [
            (f"{self.lead} this on Linux or macOS:", posix),
            ("Or this in the Windows Command Prompt (cmd.exe):", windows),
        ]


@dataclass(frozen=True, kw_only=True)
class Document:
    """A report, from the answer to what it rests on.

    Attributes:
        outcome, proof: a sentence each, on what the answer brings and on what is proven of it.
        findings: the tables that the question is about. They stand before the `overview`.
        installation: why each site is there, and what the installer needs beside the sites.
        details: more about the errors.
        checks: of the plan and of its figures.
    """

    title: str
    scope: str
    outcome: str
    proof: str
    warnings: list[str]
    key_figures: list[Figure]
    answers: list[Topic]
    error_meaning: str
    gain_meaning: str
    idealisation: str
    atlas: Atlas
    series: Series | None
    findings: list[Section]
    overview: Section
    installation: list[Section]
    details: list[Section]
    checks: list[Section]
    basis: list[Topic]
    repeat: Repeat


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One plan in the explorer. One that no search has ended with has nothing after its `proof`."""

    before: Deviations
    after: Deviations
    marked: list[Marked]
    error_scope: str
    shortfall: str
    warnings: list[str]
    sections: list[Section]
    proof: str
    notes: list[str] = field(default_factory=list)
    basis: list[Topic] = field(default_factory=list)
    repeat: Repeat | None = None


class Listing(NamedTuple):
    lead: str
    items: Sequence[object]


class Prose(NamedTuple):
    """Unlike a plain string, it is wrapped."""

    text: str


Line: TypeAlias = str | Prose | Listing | Table
Printout: TypeAlias = list[list[Line]]  # paragraphs. Empty ones, and empty lines, are left out.
Record: TypeAlias = dict[str, Any]


class Records(NamedTuple):
    """Plain values, named as in the JSON. `types` are pandas', for the columns that hold no floats."""

    columns: Sequence[str]
    rows: Sequence[Record]
    types: Mapping[str, str] = {}

    @classmethod
    def of(cls, rows: Sequence[Record]) -> "Records":
        return cls(list(dict.fromkeys(column for row in rows for column in row)), rows)
