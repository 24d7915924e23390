"""Places for labels that cover neither each other nor a marker. Points are complex, in points on the paper."""

import numpy as np

from pmuplace.arrays import Complexes, Flags, Floats
from pmuplace.report.render.drawing.sheet import Box

_DIRECTIONS = np.exp(-2j * np.pi * (np.arange(16) + 4) / 16)
_RINGS = (0.0, 1.0, 2.0, 3.2)  # beyond the marker, in heights of the label
_ALONG_LEADER = np.linspace(0, 1, 8)[:, None]


class Labeller:
    """Boxes are a centre and a half size. `dots` are better left uncovered, but may be covered."""

    def __init__(self, frame: Box, markers: Complexes, radius: float, dots: Complexes) -> None:
        self._frame = frame
        self._dots = dots
        self._centres = markers
        self._halves = np.full(len(markers), radius * (1 + 1j))

    def place(
        self, anchors: Complexes, halves: Complexes, radius: float
    ) -> list[tuple[complex, complex | None] | None]:
        """For each label: its centre, and the end of its leader if it needs one. None where there is no room."""
        found: list[tuple[complex, complex | None] | None] = [None] * len(anchors)
        # Every label gets its chance beside its marker before any takes up room further out.
        for ring in _RINGS:
            for label, (anchor, half) in enumerate(zip(anchors, halves, strict=True)):
                found[label] = found[label] or self._try(anchor, half, radius, ring * 2 * half.imag)
        return found

    def _try(self, anchor: complex, half: complex, radius: float, lead: float) -> tuple[complex, complex | None] | None:
        spots = anchor + _to_edge(half + (radius + 0.6 + lead) * (1 + 1j))
        near = np.abs(self._centres - anchor) < 4 * abs(half) + radius + lead + np.abs(self._halves)
        centres = self._centres[near]
        halves = self._halves[near]
        room = complex(self._frame.width, self._frame.height) / 2
        free = _within(spots - self._frame.centre, room - half)
        free &= ~_within(spots[:, None] - centres, halves + half).any(axis=1)
        ends = spots - _to_edge(half)
        others = centres != anchor
        leaders = ends + _ALONG_LEADER * (anchor + radius * _DIRECTIONS - ends)
        if lead:
            free &= ~_within(leaders[..., None] - centres[others], halves[others]).any(axis=(0, 2))
        if not free.any():
            return None
        dots = self._dots[np.abs(self._dots - anchor) < 3 * abs(half) + radius + lead]
        covered = _within(spots[:, None] - dots, half + 1.5 + 1.5j).sum(axis=1)
        # A label that also touches another marker could be taken for that one's.
        crowding = _within(spots[:, None] - centres[others], halves[others] + half + 2.5 + 2.5j).sum(axis=1)
        costs: Floats = np.abs(spots - anchor) / half.imag + 1.5 * covered + 3 * crowding
        best = int(np.where(free, costs, np.inf).argmin())
        trail = leaders[:, best] if lead else np.empty(0, complex)
        self._centres = np.concatenate([self._centres, [spots[best]], trail])
        self._halves = np.concatenate([self._halves, [half], np.full(len(trail), 0.5 + 0.5j)])
        return spots[best], ends[best] if lead else None


def _to_edge(half: complex) -> Complexes:
    """From a box's centre to its edge, in every direction."""
    return _DIRECTIONS / np.maximum(np.abs(_DIRECTIONS.real) / half.real, np.abs(_DIRECTIONS.imag) / half.imag)


def _within(offsets: Complexes, halves: Complexes | complex) -> Flags:
    return (np.abs(offsets.real) < np.real(halves)) & (np.abs(offsets.imag) < np.imag(halves))
