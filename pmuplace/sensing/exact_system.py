"""Sparse linear equations over residues, solved by Gaussian elimination."""

import heapq
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from functools import cached_property
from typing import NamedTuple, TypeAlias

from pmuplace.sensing.residues import PRIME, inverse

# By unknown or by row, the entries that are not zero.
Vector: TypeAlias = dict[int, int]


class _Step(NamedTuple):
    """The `row` gives the `pivot` from the `rest`. Each of the `targets` is a row, and how often it lost this one."""

    row: int
    pivot: int
    scale: int
    rest: Vector
    targets: list[tuple[int, int]]


class ExactSystem:
    """The equations' terms in these unknowns. All other values are zero."""

    def __init__(self, equations: Sequence[Vector], unknowns: Set[int]) -> None:
        self._row_count = len(equations)
        self._steps = _eliminated([{u: value for u, value in row.items() if u in unknowns} for row in equations])
        self._free = sorted(unknowns - {step.pivot for step in self._steps})
        self._random = random.Random(0)

    def random_entries(self, places: Iterable[int]) -> Vector:
        return {place: self._random.randrange(1, PRIME) for place in places}

    def any_null_vector(self) -> Vector:
        """A random one, which moves all that any does."""
        return self._completed(self.random_entries(self._free), {})

    def null_vectors(self) -> list[Vector]:
        """A basis. None of them has a part that could move by itself."""
        return [self._completed({unknown: 1}, {}) for unknown in self._free]

    def balancing(self, column: Vector) -> Vector:
        """Values whose terms cancel this column, which must be in the range."""
        left = dict(column)
        constants = {}
        step_of = self._step_of
        heapq.heapify(queue := [step_of[row] for row in left if row in step_of])
        while queue:
            step = self._steps[place := heapq.heappop(queue)]
            if constant := left[step.row] % PRIME:
                constants[place] = constant
                for row, factor in step.targets:
                    if row not in left and row in step_of:
                        heapq.heappush(queue, step_of[row])
                    left[row] = left.get(row, 0) - factor * constant
        return self._completed({}, constants)

    def multipliers(self, total: Vector) -> list[int]:
        """By row, random ones with which the equations add up to this total. It must be such a sum."""
        left = dict(total)
        found = [self._random.randrange(PRIME) for _ in range(self._row_count)]
        for step in self._steps:
            found[step.row] = share = left.get(step.pivot, 0) * step.scale % PRIME
            if share:
                add_to(left, step.rest, -share)
        for step in reversed(self._steps):
            found[step.row] = (found[step.row] - sum(factor * found[row] for row, factor in step.targets)) % PRIME
        return found

    @cached_property
    def _step_of(self) -> dict[int, int]:
        return {step.row: place for place, step in enumerate(self._steps)}

    @cached_property
    def _users(self) -> dict[int, list[int]]:
        """By unknown, the steps that have it in their rest."""
        users = defaultdict(list)
        for place, step in enumerate(self._steps):
            for unknown in step.rest:
                users[unknown].append(place)
        return users

    def _completed(self, values: Vector, constants: Vector) -> Vector:
        """The free unknowns' values, with those of the pivots added. `constants` are by step."""
        sums = dict(constants)
        heapq.heapify(queue := [-place for place in sums])

        def pass_on(unknown: int, value: int) -> None:
            for user in self._users[unknown]:
                if user not in sums:
                    heapq.heappush(queue, -user)
                sums[user] = sums.get(user, 0) + self._steps[user].rest[unknown] * value

        for unknown, value in values.items():
            pass_on(unknown, value)
        while queue:
            step = self._steps[place := -heapq.heappop(queue)]
            if value := -sums[place] * step.scale % PRIME:
                values[step.pivot] = value
                pass_on(step.pivot, value)
        return values


def add_to(target: Vector, source: Vector, factor: int) -> None:
    for place, value in source.items():
        if total := (target.get(place, 0) + factor * value) % PRIME:
            target[place] = total
        else:
            target.pop(place, None)


def mixed(vectors: Sequence[Vector], shares: Vector) -> Vector:
    total: Vector = {}
    for place, share in shares.items():
        add_to(total, vectors[place], share)
    return total


def product(dense: Sequence[int], vector: Vector) -> int:
    return sum(dense[place] * value for place, value in vector.items()) % PRIME


def dependencies(vectors: Sequence[Sequence[int]]) -> list[Vector]:
    """For each short vector that is a mix of those before it, shares of it and of them that add up to zero."""
    kept: list[tuple[int, Sequence[int], Vector]] = []
    found = []
    for place, vector in enumerate(vectors):
        shares = {place: 1}
        for pivot, earlier, its_shares in kept:
            if vector[pivot]:
                factor = -vector[pivot] * inverse(earlier[pivot])
                vector = [(own + factor * other) % PRIME for own, other in zip(vector, earlier, strict=True)]
                add_to(shares, its_shares, factor)
        if any(vector):
            kept.append((vector.index(max(vector)), vector, shares))
        else:
            found.append(shares)
    return found


def _eliminated(equations: list[Vector]) -> list[_Step]:
    """The shortest equation first, for its rarest unknown, which keeps the others short. It uses them up."""
    holders = defaultdict(set)
    for row, equation in enumerate(equations):
        for unknown in equation:
            holders[unknown].add(row)
    steps = []
    heapq.heapify(queue := [(len(equation), row) for row, equation in enumerate(equations) if equation])
    while queue:
        length, row = heapq.heappop(queue)
        if length != len(rest := equations[row]):
            continue
        equations[row] = {}
        for unknown in rest:
            holders[unknown].discard(row)
        pivot = min(rest, key=lambda unknown: len(holders[unknown]))
        scale = inverse(rest.pop(pivot))
        targets = [(other, equations[other].pop(pivot) * scale % PRIME) for other in holders.pop(pivot)]
        for other, factor in targets:
            add_to(target := equations[other], rest, -factor)
            for unknown in rest:
                if unknown in target:
                    holders[unknown].add(other)
                else:
                    holders[unknown].discard(other)
            if target:
                heapq.heappush(queue, (len(target), other))
        steps.append(_Step(row, pivot, scale, rest, targets))
    return steps
