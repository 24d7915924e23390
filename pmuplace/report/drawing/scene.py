"""What all maps of one result share: positions, classes of line, and the colour scale."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from pmuplace.arrays import Complexes, Flags, Floats, Ints
from pmuplace.grid.model import KM_PER_DEGREE
from pmuplace.planning.results.records import Accuracy, Network
from pmuplace.report import prior
from pmuplace.report.drawing.positions import positions
from pmuplace.report.drawing.spacing import extent, pairs
from pmuplace.report.outline import Outline, Step

# Darker means less certain, in greyscale and for colour-blind readers too.
COLOUR_MAP = "viridis_r"
INK, ACCENT, MUTED = "#1f3a5f", "#c9270f", "#767676"
WARNING = "#d6249f"
NO_VALUE = "#d4d4d4"  # an unobservable bus is off the scale
_LINE_STYLES = (("#2b2b2b", 2.1), ("#6b6b6b", 1.45), ("#9c9c9c", 0.95), ("#c2c2c2", 0.7))
_BAND_FLOORS_KV = (1, 15, 25, 50, 100, 200, 300, 700)

Shape: TypeAlias = Literal["^", "v", "D", "s", "o", "+"]
RING: Shape = "o"  # around a bus, which may have another mark too
CROSS: Shape = "+"  # within a bus, likewise


@dataclass(frozen=True, eq=False)
class Lines:
    label: str
    links: Ints
    colour: str
    width: float
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Marks:
    label: str
    buses: Ints
    shape: Shape
    colour: str


class Geometry:
    """Buses are positions in the network.

    Attributes:
        points: complex, from the origin to at most 1 either way.
        nearest: the typical distance from a bus to the one next to it.
        km_per_unit: None unless the map is geographic.
    """

    def __init__(self, network: Network, portrait: bool = False) -> None:
        self.numbers, self._place = network.numbers, _places(network)
        self.lines = _line_classes(_links(network), _kv(network))
        points, kind, self.note = _positions(network)
        points = points * 1j if portrait and kind == "schematic" else points
        self.km_per_unit = KM_PER_DEGREE * extent(points) if kind == "geographic" else None
        self.points = (points - complex(points.real.min(), points.imag.min())) / extent(points)
        self.width, self.height = float(self.points.real.max()), float(self.points.imag.max())
        self.nearest = float(np.median(KDTree(pairs(self.points)).query(pairs(self.points), k=[2])[0]))


class Scene(Geometry):
    """`low` and `high` are the ends of the logarithmic colour scale, in degrees."""

    def __init__(self, outline: Outline, portrait: bool = False) -> None:
        super().__init__((result := outline.result).network, portrait)
        self._assumptions, self._watched_before = result.assumptions, result.watched_before
        self._result = result
        self.no_value_label = "Unobservable" if prior.is_recorded(result) else "Unobservable before"
        accuracies = [result.before, *(step.effect.after for step in outline.steps)]
        metered = [np.array(one.angle_std_deg.by_bus)[~self.unobservable(one)] for one in accuracies]
        self.low, self.high = _range_of(np.concatenate(metered))

    def unobservable(self, accuracy: Accuracy) -> Flags:
        return prior.flags_of(self._result, prior.unobservable_angles(self._result, accuracy))

    def marks(self, step: Step | None) -> list[Marks]:
        """Those that are drawn on top come first."""
        buses, earlier = (step.effect.buses, step.earlier) if step else ((), ())
        usual = ("New PMU", tuple(sorted(set(buses) - set(earlier)))), ("From an earlier stage", earlier)
        first, second = step.kinds if step and step.kinds else usual
        watched = step.effect.watched if step else self._watched_before
        unobservable = prior.unobservable_angles(self._result, step.effect.after if step else self._result.before)
        kinds: list[tuple[str, tuple[int, ...], Shape, str]] = [
            (*first, "^", ACCENT),
            (*second, "v", "#000000"),
            ("Existing PMU", self._assumptions.existing_buses, "D", "#000000"),
            ("Reference bus", self._assumptions.reference_buses, "s", "#000000"),
            ("Misses a target", watched.missed_buses if watched else (), RING, WARNING),
            (self.no_value_label, unobservable, CROSS, MUTED),
        ]
        return [
            Marks(label, np.array([self._place[bus] for bus in numbers]), shape, colour)
            for label, numbers, shape, colour in kinds
            if numbers
        ]

    def shades(self, degrees: tuple[float, ...] | list[float]) -> Floats:
        """Places on the colour scale, from 0 to 1."""
        return np.log(np.clip(degrees, self.low, self.high) / self.low) / np.log(self.high / self.low)


def colour_range(accuracies: list[Accuracy]) -> tuple[float, float]:
    """It ends at the worst observable bus."""
    shown = []
    for spread in (accuracy.angle_std_deg for accuracy in accuracies):
        errors = np.array(spread.by_bus)
        shown.append(errors if spread.worst_observable is None else errors[errors <= spread.worst_observable])
    return _range_of(np.concatenate(shown))


def _range_of(shown: Floats) -> tuple[float, float]:
    # The few buses beside a reference are known so well that they would use up the scale.
    low, high = (np.quantile(shown[shown > 0], 0.01), float(shown.max())) if shown.any() else (1, 1.0)
    return float(min(low, high / 2)), high


def round_values(low: float, high: float) -> list[float]:
    """A few of them between the two, for a logarithmic scale."""
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 4, 6, 8), np.arange(1, 10, 0.5)):
        values = [value for decade in decades for digit in digits if low <= (value := digit * 10.0**decade) <= high]
        if len(values) >= 4:
            break
    return values[:: len(values) // 8 + 1] or [low, high]


def _places(network: Network) -> dict[int, int]:
    return {number: position for position, number in enumerate(network.numbers)}


def _links(network: Network) -> Ints:
    place = _places(network)
    return np.array([[place[a], place[b]] for a, b in network.links], int).reshape(-1, 2)


def _kv(network: Network) -> Floats:
    return np.array([kv or 0.0 for kv in network.kv])


@lru_cache(maxsize=1)
def _positions(network: Network) -> tuple[Complexes, str, str]:
    """One result is often drawn in several formats."""
    given = [complex(*point) if point else np.nan for point in network.coordinates or [None] * len(network.numbers)]
    return positions(np.array(given, complex), network.coordinate_kind, _links(network), _kv(network))


def _line_classes(links: Ints, kv: Floats) -> list[Lines]:
    """Up to four classes of line from the highest voltage down, then the transformers."""
    first, second = kv[links].T
    is_line = np.isclose(first, second, rtol=0.08) | (first * second == 0)
    lines, level = links[is_line], np.maximum(first, second)[is_line]
    few = len(np.unique(level)) <= len(_LINE_STYLES)
    rank = np.unique(-(level if few else np.digitize(level, _BAND_FLOORS_KV)), return_inverse=True)[1]
    rank = np.minimum(rank, len(_LINE_STYLES) - 1)
    count = int(rank.max(initial=-1)) + 1
    classes = []
    for place, style in enumerate({1: [2], 2: [0, 2], 3: [0, 1, 2]}.get(count, range(count))):
        low, high = level[rank == place].min(), level[rank == place].max()
        label = f"{high:g} kV" if low == high else f"{low:g} to {high:g} kV" if low else f"Up to {high:g} kV"
        classes.append(Lines(label if high else "Branch", lines[rank == place], *_LINE_STYLES[style]))
    transformers = [Lines("Transformer", links[~is_line], "#6b6b6b", 0.9, dashed=True)]
    return classes + transformers * (not is_line.all())
