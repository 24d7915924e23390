"""What all maps of one document share: positions, classes of line, and the colour scale."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from pmuplace.arrays import Complexes, Floats, Ints
from pmuplace.grid.model import KM_PER_DEGREE
from pmuplace.report.document import Atlas, Deviations, Diagram, Map, Role
from pmuplace.report.render.drawing.positions import positions
from pmuplace.report.render.drawing.spacing import extent, pairs

# Darker means less certain, in greyscale and for colour-blind readers too.
COLOUR_MAP = "viridis_r"
INK = "#1f3a5f"
ACCENT = "#c9270f"
MUTED = "#767676"
WARNING = "#d6249f"
NO_VALUE = "#d4d4d4"  # for what is unobservable, unrated or outside the area
CASING = "#4a4a4a"  # around a coloured branch, whose light shades would vanish on white
OUTSIDE = "Outside the area"
_LINE_STYLES = (("#2b2b2b", 2.1), ("#6b6b6b", 1.45), ("#9c9c9c", 0.95), ("#c2c2c2", 0.7))
_BAND_FLOORS_KV = (1, 15, 25, 50, 100, 200, 300, 700)

Shape: TypeAlias = Literal["^", "v", "D", "s", "o", "+"]
RING: Shape = "o"  # around a bus, which may have another mark too
CROSS: Shape = "+"  # within a bus, likewise
STYLES: dict[Role, tuple[Shape, str]] = {
    Role.CHOSEN: ("^", ACCENT),
    Role.CHOSEN_OTHERWISE: ("v", "#000000"),
    Role.EXISTING: ("D", "#000000"),
    Role.REFERENCE: ("s", "#000000"),
    Role.MISSING_TARGET: (RING, WARNING),
    Role.UNOBSERVABLE: (CROSS, MUTED),
}
HALOS = {Role.MISSING_TARGET: "#f08ad0", Role.WATCHED: "#ffb36b"}


@dataclass(frozen=True, eq=False)
class Lines:
    """`places` are those of its `links` among the diagram's."""

    label: str
    links: Ints
    places: Ints
    colour: str
    width: float
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Marks:
    label: str
    buses: Ints
    shape: Shape
    colour: str


@dataclass(frozen=True, eq=False)
class Halo:
    """Beneath marked branches."""

    label: str
    links: Ints
    colour: str


class Geometry:
    """Buses are positions in the diagram.

    Attributes:
        points: complex, from the origin to at most 1 either way.
        nearest: the typical distance from a bus to the one next to it.
        km_per_unit: None unless the map is geographic.
    """

    def __init__(self, diagram: Diagram, portrait: bool = False) -> None:
        self.numbers = diagram.numbers
        self._place = _places(diagram)
        self.links = _links(diagram)
        self.outside = np.array([self._place[bus] for bus in diagram.outside], int)
        self.lines = _line_classes(self.links, _kv(diagram))
        points, kind, self.note = _positions(diagram)
        points = points * 1j if portrait and kind == "schematic" else points
        self.km_per_unit = KM_PER_DEGREE * extent(points) if kind == "geographic" else None
        self.points = (points - complex(points.real.min(), points.imag.min())) / extent(points)
        self.width = float(self.points.real.max())
        self.height = float(self.points.imag.max())
        self.nearest = float(np.median(KDTree(pairs(self.points)).query(pairs(self.points), k=[2])[0]))


class Scene(Geometry):
    """`low` and `high` are the ends of the logarithmic colour scale, in the unit of the `scale`."""

    def __init__(self, atlas: Atlas, portrait: bool = False) -> None:
        super().__init__(atlas.diagram, portrait)
        self.scale = atlas.featured.deviations[0]
        self.low, self.high = colour_range(shown.deviations[0] for shown in atlas.maps)

    def marks(self, shown: Map) -> list[Marks]:
        return [
            Marks(label, np.array([self._place[bus] for bus in numbers]), *STYLES[role])
            for label, numbers, role in shown.marked
        ]

    def halos(self, shown: Map) -> list[Halo]:
        return [Halo(label, self.links[list(links)], HALOS[role]) for label, links, role in shown.traced]

    def shades(self, errors: Floats | list[float]) -> Floats:
        """Places on the colour scale, from 0 to 1."""
        return np.log(np.clip(errors, self.low, self.high) / self.low) / np.log(self.high / self.low)


def colour_range(maps: Iterable[Deviations]) -> tuple[float, float]:
    """It ends at the worst observable bus or branch of the area."""
    every = list(maps)
    shown = np.concatenate([one.values[~one.unobservable & ~np.isnan(one.values)] for one in every])
    # The few buses beside a reference are known so well that they would use up the scale.
    low, high = (np.quantile(shown[shown > 0], 0.01), float(shown.max())) if shown.any() else (1, 1.0)
    if every[0].by_link is not None and shown.any():
        # So would branches that nothing flows into, and those whose ratings only stand for no limit.
        low = max(low, np.median(shown) / 10)
    return float(min(low, high / 2)), high


def colour_note(deviations: Deviations) -> str:
    if deviations.by_link is None:
        return "Darker buses are less well known."
    return "Darker branches are less well known; of parallel circuits, the worst shows."


def no_value_label(maps: Iterable[Deviations]) -> str:
    """For the grey branches. Empty where there are none."""
    shown = np.concatenate([np.empty(0), *(one.by_link for one in maps if one.by_link is not None)])
    causes = {"no rating": np.isnan(shown).any(), "unobservable": np.isinf(shown).any()}
    return " or ".join(cause for cause, holds in causes.items() if holds).capitalize()


def round_values(low: float, high: float) -> list[float]:
    """A few of them between the two, for a logarithmic scale."""
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 4, 6, 8), np.arange(1, 10, 0.5)):
        values = [value for decade in decades for digit in digits if low <= (value := digit * 10.0**decade) <= high]
        if len(values) >= 4:
            break
    return values[:: len(values) // 8 + 1] or [low, high]


def _places(diagram: Diagram) -> dict[int, int]:
    return {number: position for position, number in enumerate(diagram.numbers)}


def _links(diagram: Diagram) -> Ints:
    place = _places(diagram)
    return np.array([[place[a], place[b]] for a, b in diagram.links], int).reshape(-1, 2)


def _kv(diagram: Diagram) -> Floats:
    return np.array([kv or 0.0 for kv in diagram.kv])


@lru_cache(maxsize=1)
def _positions(diagram: Diagram) -> tuple[Complexes, str, str]:
    """One result is often drawn in several formats."""
    given = [complex(*point) if point else np.nan for point in diagram.coordinates or [None] * len(diagram.numbers)]
    return positions(np.array(given, complex), diagram.coordinate_kind, _links(diagram), _kv(diagram))


def _line_classes(links: Ints, kv: Floats) -> list[Lines]:
    """Up to four classes of line from the highest voltage down, then the transformers."""
    first, second = kv[links].T
    is_line = np.isclose(first, second, rtol=0.08) | (first * second == 0)
    lines = np.flatnonzero(is_line)
    level = np.maximum(first, second)[is_line]
    few = len(np.unique(level)) <= len(_LINE_STYLES)
    rank = np.unique(-(level if few else np.digitize(level, _BAND_FLOORS_KV)), return_inverse=True)[1]
    rank = np.minimum(rank, len(_LINE_STYLES) - 1)
    count = int(rank.max(initial=-1)) + 1
    classes = []
    for place, style in enumerate({1: [2], 2: [0, 2], 3: [0, 1, 2]}.get(count, range(count))):
        low = level[rank == place].min()
        high = level[rank == place].max()
        label = f"{high:g} kV" if low == high else f"{low:g} to {high:g} kV" if low else f"Up to {high:g} kV"
        own = lines[rank == place]
        classes.append(Lines(label if high else "Branch", links[own], own, *_LINE_STYLES[style]))
    transformers = [Lines("Transformer", links[~is_line], np.flatnonzero(~is_line), "#6b6b6b", 0.9, dashed=True)]
    return classes if is_line.all() else classes + transformers
