"""Ways to give the points of a drawing more room. Points are complex numbers."""

import numpy as np
from scipy import fft
from scipy.spatial import KDTree

from pmuplace.arrays import Complexes, Floats, Ints

_EVENING_STEPS = 40
_PARTING_STEPS = 30
_CLEARING_STEPS = 60
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Mesh:
    """Square cells over the points, `cells` of them along the longer side. A point is shared among four nodes."""

    def __init__(self, points: Complexes, cells: int) -> None:
        offsets = pairs(points) - pairs(points).min(axis=0)
        self.pitch = float(offsets.max() / cells)
        share, corner = np.modf(offsets / self.pitch)
        self.shape = tuple(corner.max(axis=0).astype(int) + 2)
        steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, None]
        self._nodes = tuple((corner.astype(int) + steps).T)
        self._weights = np.where(steps, share, 1 - share).prod(axis=2).T

    def counts(self) -> Floats:
        total = np.zeros(self.shape)
        np.add.at(total, self._nodes, self._weights)
        return total

    def read(self, field: Complexes | Floats) -> Complexes:
        return (field[self._nodes] * self._weights).sum(axis=1)


def pairs(points: Complexes) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def extent(points: Complexes) -> float:
    return float(np.ptp(pairs(points), axis=0).max()) or 1.0


def lying_flat(points: Complexes) -> Complexes:
    """Turned so that the long side is level."""
    centred = points - points.mean()
    return centred * np.exp(-0.5j * np.angle((centred**2).sum()))


def evened(points: Complexes) -> Complexes:
    """Crowded regions swell into empty ones. The warp is smooth, so it adds few crossings."""
    width, height = np.ptp(pairs(points), axis=0)
    if len(points) < 30 or height < 1e-3 * width:
        return points
    points = points + 1j * max(0.6 * width / height - 1, 0) * points.imag
    for _ in range(_EVENING_STEPS):
        mesh = Mesh(points, int(min(2 * np.sqrt(len(points)), 128)))
        across, up = (np.pi * np.arange(cells) / cells for cells in mesh.shape)
        waves = across[:, None] ** 2 + up**2
        spectrum = fft.dctn(mesh.counts()) * np.exp(-waves)
        spectrum[0, 0] = 0
        # The pressure whose flow would level the density, with no flow through the frame.
        pressure = fft.idctn(spectrum / (waves + 0.01)) * waves.size / len(points)
        slopes = np.gradient(pressure)
        flow = -mesh.read(slopes[0] + 1j * slopes[1])
        points = points + mesh.pitch * flow * min(0.025, 0.5 / np.abs(flow).max())
    return points


def parted(points: Complexes, least: float) -> Complexes:
    """Points closer than `least`, such as the buses of one substation, are pushed about that far apart."""
    _, spot, crowd = np.unique(points, return_inverse=True, return_counts=True)
    rank = np.empty(len(points))
    rank[np.argsort(spot, kind="stable")] = np.arange(len(points)) - np.repeat(np.cumsum(crowd) - crowd, crowd)
    points = points + 0.6 * least * np.sqrt(rank) * np.exp(1j * _GOLDEN_ANGLE * rank)
    for _ in range(_PARTING_STEPS):
        neighbours = KDTree(pairs(points)).query(pairs(points), k=[2, 3, 4, 5], distance_upper_bound=0.95 * least)[1]
        own, column = np.nonzero(neighbours < len(points))
        if not len(own):
            break
        away = points[own] - points[neighbours[own, column]]
        np.add.at(points, own, 0.4 * (least - np.abs(away)) * np.exp(1j * np.angle(away)))
    return points


def off_lines(points: Complexes, links: Ints, least: float) -> Complexes:
    """A point on somebody else's line would seem to be joined to it, so the two make way for each other."""
    links = links[links[:, 0] != links[:, 1]]
    own = (links[:, :, None] == np.arange(len(points))).any(axis=1)
    for _ in range(_CLEARING_STEPS):
        start, end = points[links].T
        span = end - start
        seen = (points - start[:, None]) / span[:, None]  # the line runs from 0 to 1
        overlap = least / np.abs(span)[:, None] - np.abs(seen.imag)
        line, point = np.nonzero(~own & (seen.real > 0) & (seen.real < 1) & (overlap > 0))
        if not len(line):
            break
        along = seen[line, point].real
        side = np.copysign(1, seen[line, point].imag)
        push = 0.3j * side * (overlap[line, point] * span[line] + 0.2 * least * np.exp(1j * np.angle(span[line])))
        points = points.copy()
        np.add.at(points, point, push)
        np.add.at(points, links[line, 0], -(1 - along) * push)
        np.add.at(points, links[line, 1], -along * push)
        points = parted(points, 2 * least)
    return points
