"""The map that the HTML report and the explorer share: its data, and its sources."""

from collections.abc import Iterable
from importlib.resources import files
from typing import Any, Literal

import matplotlib as mpl
import numpy as np

from pmuplace.planning.results.records import Network
from pmuplace.report.columns import TEXT_COLUMNS
from pmuplace.report.drawing.scene import COLOUR_MAP, NO_VALUE, Geometry, round_values
from pmuplace.report.wording import printable

ANGLE_SCALE = "Standard deviation of the angle (degrees)"
_SHADES = 49  # odd, so that a scale with two sides has a middle
_SHARED = {"html": ("map.html",), "css": ("shared.css",), "js": ("elements.js", "map.js")}


def source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def shared_source(kind: Literal["html", "css", "js"]) -> str:
    return "".join(map(source, _SHARED[kind]))


def map_data(network: Network, geometry: Geometry) -> dict[str, Any]:
    return {
        # As text, because a script's numbers hold fewer digits than a bus number may.
        "numbers": [str(number) for number in network.numbers],
        "names": [printable(name) for name in network.names],
        "kv": network.kv,
        "x": geometry.points.real.round(6).tolist(),
        "y": (geometry.height - geometry.points.imag).round(6).tolist(),
        "size": [geometry.width, geometry.height],
        "lines": [vars(lines) | {"links": lines.links.tolist()} for lines in geometry.lines],
        "textColumns": sorted(TEXT_COLUMNS),
    }


def colour_scale(low: float, high: float, title: str, colours: str = COLOUR_MAP) -> dict[str, Any]:
    """Logarithmic."""
    return {
        "title": title,
        "ends": [low, high],
        "noValue": NO_VALUE,
        "colours": [mpl.colors.to_hex(colour) for colour in mpl.colormaps[colours](np.linspace(0, 1, _SHADES))],
        "ticks": [f"{tick:.3g}" for tick in round_values(low, high)],
    }


def rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.3g}") for value in values]
