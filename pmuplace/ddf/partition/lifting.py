"""The objective as a concave function of Y = Z Zᵀ, and the semidefinite relaxation of that.

Z holds a 1 for the decided members, and then the others' signs. Δ² is linear in Y, and the objective is ldet(I - Δ²).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigvalsh
from scipy.optimize import minimize

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.partition.objective import Partition
from pmuplace.ddf.problem.kernel import padding
from pmuplace.ddf.runtime.clock import Clock

_STEPS_PER_ROUND, _MOST_ROUNDS = 25, 200


class Quadratic(NamedTuple):
    """No partition is worth more than constant - Zᵀ form Z."""

    constant: float
    form: Floats


class Lifting:
    def __init__(self, partition: Partition) -> None:
        self._partition, self._products = partition, partition.rows @ partition.rows.T
        self._owner = 1 + np.repeat(np.arange(partition.count), partition.members.sizes)
        self._leaning = partition.rows @ partition.decided

    def tangent_at(self, vectors: Floats) -> Quadratic:
        """At Y = V Vᵀ."""
        rows, by_row = self._partition.rows, vectors[self._owner]
        cross = (rows.T * (by_row @ vectors[0])) @ self._leaning
        own = rows.T @ ((self._products * (by_row @ by_row.T)) @ rows)
        return self.tangent_for(self._partition.decided @ self._partition.decided + cross + cross.T + own)

    def tangent_for(self, squared: Floats) -> Quadratic:
        """Where Δ² is `squared`. For any R, ldet M <= tr(R M Rᵀ) - d - ldet RᵀR."""
        partition, members = self._partition, self._partition.members
        lifted = 1 + 4 * partition.noise
        factor = dense.cholesky(lifted * np.eye(partition.width) - squared)
        root = dense.triangular_inverse(factor)
        whitened, form = partition.rows @ root.T, np.empty((partition.count + 1,) * 2)
        form[0, 0] = ((root @ partition.decided) ** 2).sum()
        if partition.count:
            form[0, 1:] = form[1:, 0] = members.sums(np.einsum("ij,ij->i", whitened, self._leaning @ root.T))
            form[1:, 1:] = members.sums(members.sums(self._products * (whitened @ whitened.T)), axis=1)
        trace = (lifted + padding(len(whitened))) * float((root**2).sum())
        return Quadratic(partition.offset + dense.log_det(factor) + trace - partition.width, form)


@dataclass(frozen=True, eq=False)
class Iterate:
    """Unit rows V, and the price of the size limit."""

    vectors: Floats
    price: float = 0.0

    @staticmethod
    def fresh(count: int) -> "Iterate":
        # With this many columns, a local optimum in V is as a rule the global one in Y.
        vectors = np.random.default_rng(0).normal(size=(count + 1, int(np.sqrt(2 * count)) + 2))
        return Iterate(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

    @property
    def nbytes(self) -> int:
        return self.vectors.nbytes

    def narrowed(self, kernel: Partition, chosen: Ints, free: Ints) -> "Iterate":
        return Iterate(self.vectors[np.append(0, 1 + free[free < kernel.count])], self.price)


class Round(NamedTuple):
    """`bound` is proven; `value` is the relaxation's own, as far as it has got."""

    bound: float
    value: float
    iterate: Iterate
    tangent: Quadratic


def semidefinite_rounds(
    tangent_at: Callable[[Floats], Quadratic], start: Iterate, most: int, clock: Clock
) -> Iterator[Round]:
    """Raises a concave function over Y ⪰ 0 with a unit diagonal, and at most `most` members in the first group.

    This is Burer and Monteiro's low-rank method, with an augmented Lagrangian for the size. Each round ends with a
    dual point, which holds however far that has got: for any y, Zᵀ H Z >= Σ y + (n + 1) λ_min(H - Diag y).
    """
    vectors, price, count = start.vectors, start.price, len(start.vectors) - 1
    limit, tangent, excess = 2 * most - count, tangent_at(vectors), np.inf
    stiffness = 0.5 * float(tangent.form.diagonal()[1:].mean()) + 1e-12 if most < count else 0.0
    price *= most < count

    def lagrangian(vectors: Floats) -> tuple[float, Floats, Quadratic, float]:
        """Its value and its slopes in V, the tangent, and the price that they stand for."""
        constant, form = found = tangent_at(vectors)
        total = vectors[1:].sum(axis=0)
        charged = max(price + stiffness * (total @ vectors[0] - limit), 0) if stiffness else 0.0
        pull = form @ vectors
        value = constant - np.vdot(pull, vectors) - ((charged**2 - price**2) / (2 * stiffness) if stiffness else 0)
        pull[0] += charged / 2 * total
        pull[1:] += charged / 2 * vectors[0]
        return float(value), -2 * pull, found, charged

    def descent(flat: Floats) -> tuple[float, Floats]:
        lengths = np.linalg.norm(rows := flat.reshape(vectors.shape), axis=1, keepdims=True)
        value, slopes, _, _ = lagrangian(unit := rows / lengths)
        return -value, ((unit * (slopes * unit).sum(axis=1, keepdims=True) - slopes) / lengths).ravel()

    def watch(_: Any) -> None:
        if clock.expired:
            raise StopIteration

    for _ in range(_MOST_ROUNDS):
        # Rows as long as the root of their curvature make the problem well scaled.
        curvature = tangent.form.diagonal() + np.append(price * count, np.full(count, price)) / 2
        scaled = vectors * np.sqrt(curvature + 1e-3 * curvature.mean() + 1e-12)[:, None]
        settings = {"maxiter": _STEPS_PER_ROUND, "ftol": 1e-14, "gtol": 1e-9}
        run = minimize(descent, scaled.ravel(), jac=True, method="L-BFGS-B", callback=watch, options=settings)
        vectors = (rows := run.x.reshape(vectors.shape)) / np.linalg.norm(rows, axis=1, keepdims=True)
        value, slopes, tangent, price = lagrangian(vectors)
        duals = -(slopes * vectors).sum(axis=1) / 2
        slack = tangent.form - np.diag(duals)
        slack[0, 1:] += price / 2
        slack[1:, 0] += price / 2
        least = eigvalsh(slack, subset_by_index=(0, 0), check_finite=False)[0] - padding(count) * np.linalg.norm(slack)
        bound = tangent.constant + price * limit - duals.sum() - (count + 1) * least
        yield Round(float(bound), value, Iterate(vectors, price), tangent)
        earlier, excess = excess, float(vectors[1:].sum(axis=0) @ vectors[0] - limit)
        # Too stiff a penalty is a wall, at which the line search gives up and the price drops to nothing.
        stiffness *= 3 if excess > max(earlier / 4, 1e-3) else 0.3 if run.nit < _STEPS_PER_ROUND or not price else 1
