"""The two ways to score the watched errors by one number, and what local search needs of each."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pmuplace.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mean:
    """Of the standard deviations, with weights that add up to 1.

    Each weight is of one term, which is the largest of as many quantities in a row as there are `sides`.
    """

    weights: Floats
    sides: int = 1

    def by_term(self, values: Floats) -> Floats:
        """From values by quantity, along the last axis."""
        if self.sides == 1:
            return values
        return np.maximum.reduce([values[..., side :: self.sides] for side in range(self.sides)])

    def deciding(self, variances: Floats) -> Ints:
        """By term, its largest quantity."""
        return self.sides * np.arange(len(self.weights)) + variances.reshape(-1, self.sides).argmax(axis=1)

    def value(self, variances: Floats) -> float:
        return float(self.weights @ np.sqrt(self.by_term(variances)))

    def slopes(self, variances: Floats) -> Floats:
        """Of the score in each variance, up to a factor."""
        largest = np.maximum(self.by_term(variances), 1e-300).repeat(self.sides)
        slopes = self.weights.repeat(self.sides) / np.sqrt(largest)
        return slopes if self.sides == 1 else slopes * variances / largest

    def sampled(self, variances: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, "Mean"]:
        """Some of the quantities, and the aim on them that stands in for this one."""
        shares = self.weights * np.sqrt(self.by_term(variances)) + 1e-300
        most //= self.sides
        chances = np.minimum(most * shares / shares.sum(), 1) if len(shares) > most else np.ones(len(shares))
        drawn = np.flatnonzero(rng.random(len(shares)) < chances)
        quantities = (self.sides * drawn[:, None] + np.arange(self.sides)).ravel()
        return quantities, Mean(self.weights[drawn] / chances[drawn], self.sides)

    def scores(self, variances: Floats, sharp: bool) -> Floats:
        """Of each row, which it may overwrite."""
        variances = self.by_term(variances)
        return np.sqrt(np.maximum(variances, 0, out=variances), out=variances) @ self.weights


@dataclass(frozen=True, eq=False)
class Worst:
    """The largest standard deviation, each over the root of its scale."""

    scales: Floats

    def value(self, variances: Floats) -> float:
        return float(np.sqrt((variances / self.scales).max()))

    def slopes(self, variances: Floats) -> Floats:
        ratios = variances / self.scales
        return (ratios / max(ratios.max(), 1e-300)) ** 2 / self.scales

    def sampled(self, variances: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, "Worst"]:
        """The worst, and others at random, since losing a PMU makes others the worst."""
        ranked = np.argsort(-variances / self.scales, kind="stable")
        drawn = np.sort(np.append(ranked[: most // 2], rng.permutation(ranked[most // 2 :])[: most // 2]))
        return drawn, Worst(self.scales[drawn])

    def scores(self, variances: Floats, sharp: bool) -> Floats:
        """A high norm. The maximum itself would not move until all of the worst have improved."""
        variances /= self.scales
        largest = np.maximum(variances.max(axis=-1, keepdims=True), 1e-300)
        np.maximum(variances / largest, 1e-3, out=variances)
        for _ in range(squarings := 6 if sharp else 3):
            variances *= variances
        return np.sqrt(largest[..., 0] * variances.sum(axis=-1) ** (0.5**squarings))


Aim: TypeAlias = Mean | Worst
