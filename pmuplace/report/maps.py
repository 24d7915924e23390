"""The grid before and after, with every bus coloured by how well its angle is known."""

import io
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pmuplace.arrays import Floats, Ints
from pmuplace.planning.results import Placement
from pmuplace.report import wording
from pmuplace.report.labels import label_points
from pmuplace.report.layout import lying_flat, schematic_layout

# Darker means less certain, in greyscale and for colour-blind readers too.
_COLOURS = "viridis_r"
_NEW = "#d7301f"
_LINE_STYLES = (("#3d3d3d", 2.0), ("#808080", 1.3), ("#b5b5b5", 0.8))
_SETTINGS: dict[Any, Any] = {"text.parse_math": False, "pdf.fonttype": 42, "svg.fonttype": "none", "font.size": 9}


def map_image(result: Placement, file_format: str) -> bytes:
    """Before and after side by side, under a title."""
    return _rendered(result, file_format, (13.0, 7.0), stacked=False)


def map_page(result: Placement, inches: tuple[float, float]) -> bytes:
    """Before above after, as a PDF to set into a report."""
    return _rendered(result, "pdf", inches, stacked=True)


def _rendered(result: Placement, file_format: str, inches: tuple[float, float], stacked: bool) -> bytes:
    buffer = io.BytesIO()
    with mpl.rc_context():
        mpl.rcdefaults()  # a user's own style must not change a report
        mpl.rcParams.update(_SETTINGS)
        _Map(result).figure(inches, stacked).savefig(buffer, format=file_format, dpi=160)
    return buffer.getvalue()


class _Map:
    def __init__(self, result: Placement) -> None:
        network, self._result = result.network, result
        place = {number: position for position, number in enumerate(network.numbers)}
        self._links = np.array([[place[a], place[b]] for a, b in network.links], int).reshape(-1, 2)
        self._new = np.array([place[bus] for bus in result.buses], int)
        self._references = np.array([place[bus] for bus in result.assumptions.reference_buses], int)
        self._existing = np.array([place[bus] for bus in result.assumptions.existing_buses], int)
        given = network.coordinates
        self._points = np.array(given) if given else schematic_layout(len(place), self._links)
        self._schematic = network.coordinate_kind in (None, "schematic")
        if self._schematic:
            self._points = lying_flat(self._points)
        if network.coordinate_kind == "geographic":
            # A degree of longitude is shorter away from the equator.
            self._points = self._points * [np.cos(np.radians(self._points[:, 1].mean())), 1]
        self._dot = float(np.clip(70 / np.sqrt(len(place)), 1.0, 10))  # diameter in points
        self._marker = float(np.clip(1.6 * self._dot, 5 if len(self._new) > 100 else 7, 14))
        shown = np.array([*result.before.angle_std_deg.by_bus, *result.after.angle_std_deg.by_bus])
        # The few buses beside a reference are known so well that they would use up the scale.
        low, high = (np.quantile(shown[shown > 0], 0.01), shown.max()) if shown.any() else (1, 1)
        self._scale = LogNorm(min(low, high / 2), high)

    def figure(self, inches: tuple[float, float], stacked: bool) -> Figure:
        result, figure = self._result, Figure(figsize=inches)
        if stacked:
            boxes = [(0.0, 0.555, 0.87, 0.42), (0.0, 0.095, 0.87, 0.42)]
        else:
            boxes = [(0.01, 0.12, 0.445, 0.72), (0.465, 0.12, 0.445, 0.72)]
            figure.suptitle(wording.headline(result)[:110], fontsize=14, fontweight="bold", y=0.975)
            figure.text(0.5, 0.91, f"Gain: {result.gain:.2f} nats. {wording.verdict(result)}", ha="center", fontsize=10)
        before, after = (figure.add_axes(box) for box in boxes)
        for axes, title, accuracy in (
            (before, "With the existing PMUs" if len(self._existing) else "SCADA alone", result.before),
            (after, "With the new PMUs", result.after),
        ):
            spread = accuracy.angle_std_deg
            axes.set_title(f"{title}: mean {spread.mean:.3g}°, worst {spread.worst:.3g}°", fontsize=10.5)
            self._panel(axes, np.array(spread.by_bus))
        unlabelled = self._mark_new(after, np.array(result.after.angle_std_deg.by_bus))
        self._colour_bar(figure.add_axes((0.885, 0.3, 0.018, 0.46) if stacked else (0.925, 0.2, 0.011, 0.56)))
        figure.legend(
            handles=self._legend(),
            loc="lower center",
            bbox_to_anchor=(0.5, 0.028),
            ncols=4 if stacked else 7,
            frameon=False,
        )
        notes = [
            "Schematic layout: positions are not geographic." if self._schematic else "Positions are the grid's own."
        ]
        if unlabelled:
            notes.append(f"{wording.counted(unlabelled, 'marked bus has', 'marked buses have')} no room for a label.")
        figure.text(0.5, 0.01, " ".join(notes), ha="center", fontsize=8, color="#555555")
        return figure

    def _panel(self, axes: Axes, deviations: Floats) -> None:
        points = self._points
        for rank, (_, links) in enumerate(self._levels()):
            colour, width = _LINE_STYLES[rank]
            width *= float(np.clip(self._dot / 7, 0.3, 1))
            axes.add_collection(
                LineCollection(list(points[links]), colors=colour, linewidths=width, zorder=2 - rank / 10)
            )
        order = np.argsort(deviations, kind="stable")
        order = order[deviations[order] > 0]
        self._dots(axes, order, deviations, s=self._dot**2, edgecolors="#333333", linewidths=0.3 * (self._dot > 3))
        x, y = points[self._references].T
        axes.scatter(x, y, s=self._marker**2, marker="s", c="white", edgecolors="black", zorder=4)
        diamonds = {"s": (0.75 * self._marker) ** 2, "marker": "D", "edgecolors": "black", "linewidths": 1.2}
        self._dots(axes, self._existing, deviations, zorder=4.5, **diamonds)
        margin = 0.05 * max(np.ptp(points, axis=0).max(), 1e-9)
        axes.update_datalim([points.min(axis=0) - margin, points.max(axis=0) + margin])
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()

    def _dots(self, axes: Axes, buses: Ints, deviations: Floats, zorder: float = 3, **style: Any) -> None:
        shades = np.maximum(deviations[buses], self._scale.vmin or 0)
        x, y = self._points[buses].T
        axes.scatter(x, y, c=shades, cmap=_COLOURS, norm=self._scale, zorder=zorder, **style)

    def _mark_new(self, axes: Axes, deviations: Floats) -> int:
        size = self._marker
        self._dots(axes, self._new, deviations, zorder=5, s=size**2, marker="^", edgecolors=_NEW, linewidths=size / 7)
        marked = np.concatenate([self._new, np.setdiff1d([*self._existing, *self._references], self._new)])
        texts = [str(self._result.network.numbers[bus]) for bus in marked]
        return label_points(axes, self._points[marked], texts, 8.5 if len(marked) <= 30 else 6.5, size / 2)

    def _levels(self) -> list[tuple[str, Ints]]:
        """Links by the lower voltage of their ends: the two highest levels, and the rest."""
        kv = np.array([level or 0 for level in self._result.network.kv])[self._links].min(axis=1)
        levels = np.unique(kv)[::-1]
        if len(levels) < 2:
            return [(f"{levels[0]:g} kV" if kv.any() else "Branch", self._links)]
        named = [(f"{level:g} kV" if level else "Other", self._links[kv == level]) for level in levels[:3]]
        if len(levels) > 3:
            named[2] = (f"{levels[2]:g} kV and below", self._links[kv <= levels[2]])
        return named

    def _colour_bar(self, axes: Axes) -> None:
        decades = np.log10((self._scale.vmax or 1) / (self._scale.vmin or 1))
        ticks = LogLocator(subs=(1,) if decades > 3 else (1, 2, 5) if decades > 1 else tuple(range(1, 10)))
        bar = Colorbar(
            axes,
            ScalarMappable(self._scale, _COLOURS),
            ticks=ticks,
            extend="min",
            format=FuncFormatter(lambda v, _: f"{v:g}"),
        )
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        bar.ax.tick_params(labelsize=8)
        bar.set_label("Standard deviation of the angle (degrees)")

    def _legend(self) -> list[Line2D]:
        def marker(shape: str, edge: str, label: str, size: float) -> Line2D:
            return Line2D([], [], linestyle="", marker=shape, mfc="white", mec=edge, markersize=size, label=label)

        lines = [
            Line2D([], [], color=colour, linewidth=width, label=label)
            for (label, _), (colour, width) in zip(self._levels(), _LINE_STYLES, strict=False)
        ]
        markers = [("^", _NEW, "New PMU", 9), ("s", "black", "Reference bus", 8), ("o", "#333333", "Bus", 6)]
        markers[1:1] = [("D", "black", "Existing PMU", 7)] if len(self._existing) else []
        return [*(marker(*style) for style in markers), *lines]
