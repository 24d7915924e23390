"""What a loss sets free in the meters' equations, from one elimination of the intact grid.

Meters tie far parts of a grid together, so an elimination for each loss would span most of it. But a loss only adds
a few columns: a bus that is no longer seen, or the terms that a branch takes with it.
"""

from collections import defaultdict
from collections.abc import Sequence, Set

from pmuplace.sensing.exact_system import ExactSystem, Vector, dependencies, mixed, product
from pmuplace.sensing.meter_equations import BranchTerms, MeterEquations
from pmuplace.sensing.residues import PRIME


class Loosening:
    """Of one plan, which does not see the nodes that are `unknowns`. Only what happens to the `wanted` ones counts."""

    def __init__(self, equations: MeterEquations, unknowns: Set[int], wanted: Set[int]) -> None:
        self._equations = equations
        self._system = system = ExactSystem(equations.rows, unknowns)
        self._loose = sorted(system.null_vectors(), key=len)
        self._movers: dict[int, list[int]] = defaultdict(list)
        for place, vector in enumerate(self._loose):
            for node in vector:
                self._movers[node].append(place)
        self._at_stake = wanted - self._movers.keys()
        # A column that these leave at zero is balanced without moving any node at stake.
        self._sentinel = system.multipliers(system.random_entries(sorted(unknowns & self._at_stake)))
        self._checks: list[list[int]] = []

    def freed(self, unseen: Sequence[int], elements: Set[int]) -> list[Vector]:
        """Null vectors once these buses are unseen and these elements out. They move all at stake that is lost."""
        branches = [terms for element in sorted(elements) for terms in self._equations.terms.get(element, ())]
        columns = [*(self._equations.columns[bus] for bus in unseen), *(terms.factors for terms in branches)]
        mixes = self._in_range(columns)
        exposed = {place for place, bus in enumerate(unseen) if bus in self._at_stake}
        if not any(exposed & mix.keys() or product(self._sentinel, mixed(columns, mix)) for mix in mixes):
            return []
        ends = {node for terms in branches for node in (terms.first, terms.second)}
        vectors = [self._loose[place] for place in sorted({p for node in ends for p in self._movers.get(node, ())})]
        first_new = len(vectors)
        # A branch's column must take out just the terms that the vector itself gives the branch.
        misfits = [[_drop(vector, terms) for terms in branches] for vector in vectors]
        for mix in mixes:
            vector = self._system.balancing(mixed(columns, mix))
            vector |= {bus: mix[place] for place, bus in enumerate(unseen) if place in mix}
            vectors.append(vector)
            placed = enumerate(branches, len(unseen))
            misfits.append([(_drop(vector, terms) + mix.get(place, 0)) % PRIME for place, terms in placed])
        found = (mixed(vectors, shares) for shares in dependencies(misfits) if max(shares) >= first_new)
        return [vector for vector in found if not self._at_stake.isdisjoint(vector)]

    def _in_range(self, columns: Sequence[Vector]) -> list[Vector]:
        """The mixes of them that the unknowns can balance: those that every vanishing sum of equations leaves at 0."""
        while len(self._checks) < len(columns):
            self._checks.append(self._system.multipliers({}))
        checks = self._checks[: len(columns)]
        return dependencies([[product(check, column) for check in checks] for column in columns])


def _drop(vector: Vector, branch: BranchTerms) -> int:
    return (vector.get(branch.first, 0) - vector.get(branch.second, 0)) % PRIME
