"""The map and the tables that the HTML report and the explorer share: their data, and their sources."""

import math
from collections.abc import Iterable
from importlib.resources import files
from typing import Any, Literal

import matplotlib as mpl
import numpy as np

from pmuplace.arrays import Floats
from pmuplace.report.document import Deviations, Diagram, Section, Table
from pmuplace.report.render.drawing.scene import COLOUR_MAP, NO_VALUE, Geometry, Lines, round_values
from pmuplace.report.wording import printable

_SHADES = 49  # odd, so that a scale with two sides has a middle
_SHARED = {"html": ("map.html",), "css": ("shared.css",), "js": ("elements.js", "map.js")}


def source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def shared_source(kind: Literal["html", "css", "js"]) -> str:
    return "".join(map(source, _SHARED[kind]))


def map_data(diagram: Diagram, geometry: Geometry) -> dict[str, Any]:
    return {
        # As text, because a script's numbers hold fewer digits than a bus number may.
        "numbers": [str(number) for number in diagram.numbers],
        "names": [printable(name) for name in diagram.names],
        "kv": diagram.kv,
        "x": geometry.points.real.round(6).tolist(),
        "y": (geometry.height - geometry.points.imag).round(6).tolist(),
        "size": [geometry.width, geometry.height],
        "lines": [_lines_data(lines) for lines in geometry.lines],
        "outside": geometry.outside.tolist(),
    }


def _lines_data(lines: Lines) -> dict[str, Any]:
    return {name: value for name, value in vars(lines).items() if name != "places"} | {"links": lines.links.tolist()}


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


def metered(deviations: Deviations) -> list[float | None]:
    """By bus. None for one that only the prior holds, or that is outside the area."""
    is_left_out = deviations.unobservable | np.isnan(deviations.values)
    both = zip(rounded(deviations.values.tolist()), is_left_out.tolist(), strict=True)
    return [None if left_out else value for value, left_out in both]


def by_drawn_link(errors: Floats, geometry: Geometry) -> list[float | str | None]:
    """In the order of the lines' links. None without a rating."""
    order = np.concatenate([np.empty(0, int), *(lines.places for lines in geometry.lines)])
    return [None if math.isnan(e) else "unobservable" if math.isinf(e) else e for e in rounded(errors[order].tolist())]


def table_data(table: Table) -> dict[str, Any]:
    return {"rows": table.rows, "isText": [column.is_text for column in table.columns]}


def section_data(section: Section) -> dict[str, Any]:
    return {"title": section.heading, "lead": section.lead, **table_data(section.table or Table())}
