"""Drawing positions for a grid that has none, the same every time. Points are complex numbers.

Branches pull like springs and buses repel. Lines of a higher voltage are taken to be longer, as they are on
the ground: at equal lengths the backbone would draw all regions into one knot.
"""

import numpy as np
import scipy.sparse as sp
from scipy import fft
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from pmuplace.arrays import Complexes, Floats, Ints, Sparse
from pmuplace.report.render.drawing.spacing import Mesh, evened, lying_flat

_PIVOTS = 50
_DAMPINGS = (0.03, 0.1, 0.3)
_STEPS = 50
_MOST_EXACT = 400
_MESH_CELLS = 192


def schematic_layout(links: Ints, kv: Floats) -> Complexes:
    """`kv` is by bus, and 0 where it is not known."""
    count = len(kv)
    first, second = kv[links].T
    typical = np.median(kv[kv > 0]) if kv.any() else 1.0
    lengths = np.where(first == second, np.clip((first / typical) ** 1.2, 0.7, 5), 0.7)
    graph = sp.csr_array((lengths, tuple(links.T.astype(np.int32))), shape=(count, count))
    graph = graph + graph.T
    labels = connected_components(graph, directed=False)[1]
    islands = sorted(np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]), key=len)[::-1]
    points = np.zeros(count, complex)
    for island, drawn in zip(islands, _shelved([_island(graph[i][:, i]) for i in islands]), strict=True):
        points[island] = drawn
    return points


def _island(lengths: Sparse) -> Complexes:
    """About one bus per unit of area."""
    count = lengths.shape[0]
    if count < 3:
        return np.arange(count).astype(complex)
    points = _outline(lengths)
    springs = lengths.power(-1.5)
    laplacian = sp.diags_array(springs.sum(axis=1)) - springs
    for damping in _DAMPINGS:
        # Solving with the springs moves a whole region in one step.
        solver = splu(sp.csc_array(laplacian + damping * sp.eye_array(count), dtype=complex))
        velocity = 0 * points
        for _ in range(_STEPS):
            velocity = 0.7 * velocity + 0.5 * solver.solve(0.3 * _repulsion(points) - laplacian @ points)
            points = points + velocity
    points = evened(lying_flat(points))
    return points * np.sqrt(count) / np.ptp(points.real)


def _outline(lengths: Sparse) -> Complexes:
    """Classical scaling of the distances to a few buses that are far apart."""
    count = lengths.shape[0]
    distances = [dijkstra(lengths, indices=0)]
    nearest = distances[0]
    for _ in range(min(count, _PIVOTS) - 1):
        distances.append(dijkstra(lengths, indices=nearest.argmax()))
        nearest = np.minimum(nearest, distances[-1])
    squared = np.array(distances) ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    left, strengths, _ = np.linalg.svd(centred.T, full_matrices=False)
    # A singular vector's sign is arbitrary.
    points = (left[:, :2] * np.copysign(np.sqrt(strengths[:2]), left[0, :2])) @ [1, 1j]
    jitter = np.random.default_rng(0).normal(scale=0.05, size=(count, 2)) @ [1, 1j]
    return points * 0.55 * np.sqrt(count) / points.std() + jitter


def _repulsion(points: Complexes) -> Complexes:
    def force(away: Complexes, softness: float) -> Complexes:
        return away * (away.real**2 + away.imag**2 + softness**2) ** -1.75

    if len(points) <= _MOST_EXACT:
        return force(points[:, None] - points, 0.5).sum(axis=1)
    mesh = Mesh(points, _MESH_CELLS)
    shape = [fft.next_fast_len(2 * cells) for cells in mesh.shape]
    across, up = (fft.fftfreq(cells, 1 / cells).astype(np.float32) * mesh.pitch for cells in shape)
    kernel = force(across[:, None] + 1j * up, max(0.5, mesh.pitch / 2))
    return mesh.read(fft.ifft2(fft.fft2(kernel) * fft.fft2(mesh.counts().astype(np.float32), shape)))


def _shelved(drawings: list[Complexes]) -> list[Complexes]:
    """The islands side by side, in rows."""
    sizes = np.array([[np.ptp(drawing.real), np.ptp(drawing.imag)] for drawing in drawings]) + 1.5
    row_width = max(sizes[0, 0], 1.4 * np.sqrt(sizes.prod(axis=1).sum()))
    placed = []
    x = 0.0
    y = 0.0
    row_height = 0.0
    for drawing, (width, height) in zip(drawings, sizes, strict=True):
        if x + width > row_width:
            x = 0.0
            y = y - row_height
            row_height = 0.0
        placed.append(drawing + complex(x - drawing.real.min(), y - drawing.imag.max()))
        x = x + width
        row_height = max(row_height, height)
    return placed
