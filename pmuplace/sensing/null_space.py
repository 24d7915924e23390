"""What sparse linear equations leave undetermined, by Gaussian elimination that notices cancellation."""

import cmath
import heapq
import random
from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

# By unknown: its coefficient, and the size of the largest term that went into that.
Equation: TypeAlias = dict[int, tuple[complex, float]]

_CANCELLED = 1e-11  # a sum this much smaller than its terms is rounding, and counts as zero
_LEAST_PIVOT = 0.05  # as a share of its equation's largest coefficient


def is_zero(value: complex, size: float) -> bool:
    return abs(value) <= _CANCELLED * size


class NullSpace:
    """Of equations with a right side of zero. They are changed in place.

    Attributes:
        free: one unknown for each dimension.
    """

    def __init__(self, equations: list[Equation], unknowns: Iterable[int]) -> None:
        self._steps: list[tuple[int, Equation]] = []
        holders: dict[int, set[int]] = defaultdict(set)
        for row, equation in enumerate(equations):
            for unknown in equation:
                holders[unknown].add(row)
        heapq.heapify(queue := [(len(equation), row) for row, equation in enumerate(equations)])
        while queue:
            length, row = heapq.heappop(queue)
            if not length or length != len(equation := equations[row]):
                continue
            least = _LEAST_PIVOT * max(abs(value) for value, _ in equation.values())
            pivot = min((u for u, (value, _) in equation.items() if abs(value) >= least), key=lambda u: len(holders[u]))
            for unknown in equation:
                holders[unknown].discard(row)
            equations[row] = {}
            for other in holders.pop(pivot):
                _eliminate(pivot, equation, equations[other], other, holders)
                heapq.heappush(queue, (len(equations[other]), other))
            self._steps.append((pivot, equation))
        self.free = sorted(set(unknowns) - {pivot for pivot, _ in self._steps})

    def undetermined(self) -> frozenset[int]:
        """Those that move with a random mix of all the free ones."""
        rng = random.Random(0)
        values = {unknown: (cmath.rect(1, rng.uniform(0, 6)), 1.0) for unknown in self.free}
        for pivot, equation in reversed(self._steps) if values else ():
            _substitute(pivot, equation, values)
        return frozenset(values)

    def supports(self) -> list[frozenset[int]]:
        """For each free unknown, those that move with it alone."""
        users: dict[int, list[int]] = defaultdict(list)
        for step, (pivot, equation) in enumerate(self._steps if self.free else ()):
            for unknown in equation.keys() - {pivot}:
                users[unknown].append(-step)
        found = []
        for unknown in self.free:
            values: Equation = {unknown: (1, 1.0)}
            heapq.heapify(queue := list(users[unknown]))
            while queue:
                pivot, equation = self._steps[-heapq.heappop(queue)]
                if pivot not in values and _substitute(pivot, equation, values):
                    for step in users[pivot]:
                        heapq.heappush(queue, step)
            found.append(frozenset(values))
        return found


def _eliminate(pivot: int, source: Equation, target: Equation, row: int, holders: dict[int, set[int]]) -> None:
    (top, top_size), (own, own_size) = source[pivot], target.pop(pivot)
    factor, doubt = own / top, max(own_size / abs(own), top_size / abs(top))
    for unknown, (value, size) in source.items():
        if unknown != pivot:
            old, old_size = target.get(unknown, (0, 0.0))
            entry = old - factor * value, max(old_size, abs(factor) * max(size, doubt * abs(value)))
            if is_zero(*entry):
                target.pop(unknown, None)
                holders[unknown].discard(row)
            else:
                target[unknown] = entry
                holders[unknown].add(row)


def _substitute(pivot: int, equation: Equation, values: Equation) -> bool:
    """Whether the pivot moves. Its value is then added."""
    total, largest = 0j, 0.0
    for unknown, (coefficient, size) in equation.items():
        if unknown in values:
            value, value_size = values[unknown]
            total, largest = total + coefficient * value, max(largest, size * abs(value), abs(coefficient) * value_size)
    if is_zero(total, largest):
        return False
    values[pivot] = -total / equation[pivot][0], largest / abs(equation[pivot][0])
    return True
