"""A-priori guarantees: the most that a heuristic can lose, in nats, known before it runs.

They are Theorems 14 and 17 of Li, Fampa, Lee, Qiu, Xie and Yao, and Nemhauser, Wolsey and Fisher's
bound for greedy. None means that no theorem covers the case.
"""

import math

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.ddf.bounds.classic import natural_shift
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel


def greedy_loss(kernel: Kernel, value: float) -> float | None:
    """Greedy reaches 1 - 1/e of the optimum, where no candidate can do harm."""
    return value / (math.e - 1) if kernel.floor >= 1 else None


def swap_loss(kernel: Kernel, budget: int) -> float | None:
    """For a selection that no single swap improves."""
    if not kernel.blocks.single:
        return None
    count = kernel.blocks.count
    fewer = min(budget, count - budget)
    loss = fewer * math.log(fewer)
    if kernel.floor >= 1:
        strongest = math.expm1(kernel.lone_values.max())
        loss = min(loss, count * math.log1p(fewer * strongest**2 / (count * (1 + strongest))))
    return loss


def sampling_loss(kernel: Kernel, budget: int, relaxation: str, point: Floats) -> float | None:
    """For log E[det], and so for the derandomised sampler, at the relaxation's optimal point."""
    if not kernel.blocks.single:
        return None
    count = kernel.blocks.count
    if relaxation == "natural" and isinstance(kernel, DenseKernel):
        spread = np.linalg.eigvalsh(kernel.matrix)[-1] / natural_shift(kernel)
        return (count - budget) * math.log(spread) - count * math.log(point[point > 0].min())
    if relaxation.removesuffix("-complement") not in ("fact", "aug-fact"):
        return None
    drawn = count - budget if relaxation.endswith("-complement") else budget
    return max(drawn * math.log(drawn / count) + math.log(math.comb(count, drawn)), 0.0)
