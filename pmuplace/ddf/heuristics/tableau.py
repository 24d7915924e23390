"""A selection with what it takes to price and make every addition, removal and swap quickly."""

import copy
from collections.abc import Callable

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import choleskys, differences, inverses
from pmuplace.ddf.problem.kernel import DenseKernel

_MOST_REFUSALS = 100


class Tableau:
    """Holds B = K[S,S]⁻¹, W = B K[S,:] and the diagonal blocks G of K - K[:,S] W.

    Updates replace the arrays and never write into them, so a copy is free. `value` drifts by
    rounding: it guides a search, and is never reported.
    """

    def __init__(self, kernel: DenseKernel, selection: Ints) -> None:
        self.kernel, self.blocks = kernel, kernel.blocks
        self.selection = selection
        self.value = 0.0
        self._residuals = kernel.diagonal_blocks()
        self._inverse, self._regression = np.empty((0, 0)), np.empty((0, self.blocks.row_count))
        if len(selection):
            rows = self.blocks.rows(selection)
            factor = dense.cholesky(kernel.submatrix(rows))
            root = dense.triangular_inverse(factor)
            whitened = root @ kernel.matrix[rows]
            self.value = dense.log_det(factor)
            self._inverse, self._regression = root.T @ root, root.T @ whitened
            self._residuals = differences(self._residuals, self.blocks.grams(whitened.T))

    def copy(self) -> "Tableau":
        return copy.copy(self)

    def gains(self) -> Floats:
        """What each candidate would add; minus infinity for those already in."""
        gains = self.blocks.log_dets(choleskys(self.blocks.with_identity(self._residuals, self.selection)))
        gains[self.selection] = -np.inf
        return gains

    def losses(self) -> Floats:
        """What removing each selected candidate would take away."""
        held = self.blocks.subset(self.selection)
        return -held.log_dets_of(held.diagonal_of(self._inverse))

    def add(self, candidate: int) -> None:
        own = self.blocks.span(candidate)
        rows = self.kernel.matrix[own]
        conditional = rows - rows[:, self.blocks.rows(self.selection)] @ self._regression
        factor = dense.cholesky(conditional[:, own])
        root = dense.triangular_inverse(factor)
        whitened = root @ conditional
        border = np.hstack([-root @ self._regression[:, own].T, root])
        inverse, regression = border.T @ border, border.T @ whitened
        held = len(self._inverse)
        inverse[:held, :held] += self._inverse
        regression[:held] += self._regression
        self._inverse, self._regression = inverse, regression
        self._residuals = differences(self._residuals, self.blocks.grams(whitened.T))
        self.selection = np.append(self.selection, candidate)
        self.value += dense.log_det(factor)

    def remove(self, candidate: int) -> None:
        own = np.repeat(self.selection == candidate, self.blocks.sizes[self.selection])
        rows = self._inverse[own]
        factor = dense.cholesky(rows[:, own])
        root = dense.triangular_inverse(factor)
        border, whitened = root @ rows[:, ~own], root @ self._regression[own]
        self._inverse = self._inverse[~own][:, ~own] - border.T @ border
        self._regression = self._regression[~own] - border.T @ whitened
        self._residuals = [a + b for a, b in zip(self._residuals, self.blocks.grams(whitened.T), strict=True)]
        self.selection = self.selection[self.selection != candidate]
        self.value += dense.log_det(factor)

    def best_swap(
        self, least: float, possible: Flags | None = None, allows: Callable[[Ints], bool] | None = None
    ) -> tuple[int, int] | None:
        """The (leaving, entering) pair that adds most, if it adds more than `least`.

        Replacing i by j adds ldet B_ii + ldet(G_j + W_ijᵀ B_ii⁻¹ W_ij). Only the `possible` pairs
        (selected x candidates) count, and of those only the ones that `allows` accepts.
        """
        if self.blocks.single and possible is None:
            ratios = self._regression**2 + self._inverse.diagonal()[:, None] * self._residuals[0].ravel()
            ratios[:, self.selection] = 0
            leaving, entering = divmod(int(ratios.argmax()), self.blocks.count)
            return (int(self.selection[leaving]), entering) if ratios[leaving, entering] > np.exp(least) else None
        held = self.blocks.subset(self.selection)
        own, residual = (
            choleskys(held.diagonal_of(self._inverse)),
            choleskys(self.blocks.with_identity(self._residuals, self.selection)),
        )
        coupling = self.blocks.multiply(inverses(residual), held.multiply(inverses(own), self._regression).T)
        apart = self.blocks.log_dets(residual)[:, None] + held.log_dets(own)
        # ldet(I + U Uᵀ) is largest when U's singular values are equal: a cheap cap that spares most pairs.
        rank = np.minimum(self.blocks.sizes[:, None], held.sizes)
        caps = apart + rank * np.log1p(self.blocks.sums(held.sums(coupling**2, axis=1)) / rank)
        caps[self.selection] = -np.inf
        if possible is not None:
            caps[~possible.T] = -np.inf
        pairs = np.argwhere(caps > least)
        best, refused = None, 0
        for entering, leaving in pairs[np.argsort(-caps[caps > least], kind="stable")].tolist():
            if caps[entering, leaving] <= least or refused > _MOST_REFUSALS:
                break
            part = coupling[self.blocks.span(entering), held.span(leaving)]
            change = apart[entering, leaving] + dense.log_det(dense.cholesky(np.eye(len(part)) + part @ part.T))
            if change > least and allows and not allows(np.append(np.delete(self.selection, leaving), entering)):
                refused += 1
            elif change > least:
                least, best = change, (int(self.selection[leaving]), entering)
        return best

    def ties(self, candidate: int) -> Floats:
        """How strongly each selected candidate interacts with this selected one."""
        held = self.blocks.subset(self.selection)
        own = np.repeat(self.selection == candidate, held.sizes)
        diagonal = self._inverse.diagonal()
        return held.sums((self._inverse[own] ** 2 / diagonal[own, None]).sum(axis=0) / diagonal)
