"""Small grids with every placement's gain and observability worked out separately."""

import itertools
from functools import cache

import numpy as np
from oracle import informations

from pmuplace.grid.loading import load_grid


def subsets(items):
    return [frozenset(chosen) for size in range(len(items) + 1) for chosen in itertools.combinations(items, size)]


def random_case(folder, seed, count=9, twins=False):
    """A meshed grid with two voltage levels, two areas, a parallel circuit and passive buses.

    With `twins`, all branches are alike and there are more of them, so that equations can coincide.
    """
    rng = np.random.default_rng(seed)
    numbers = (10 + rng.permutation(40)[:count]).tolist()
    pairs = [(numbers[rng.integers(bus)], numbers[bus]) for bus in range(1, count)]
    pairs += [pairs[2], *(rng.choice(numbers, 2, replace=False) for _ in range(2))]
    loads = [0, *(rng.random(count - 1) < 0.6) * rng.integers(5, 30, count - 1)]
    loads[-1] = 20
    if twins:
        loads[1], loads[2], loads[-2] = 0, 0, 10
    buses = [
        f"{number} {1 if bus else 3} {loads[bus]} {loads[bus] / 4} 0 0 {1 + bus % 2} 1 0 {110 if bus % 3 == 2 else 220}"
        for bus, number in enumerate(numbers)
    ]
    branches = [f"{a} {b} 0.01 {rng.uniform(0.03, 0.15):.4f} 0.01 0 0 0 0 0 1" for a, b in pairs]
    if twins:
        square = [(numbers[passive], numbers[active]) for passive in (1, 2) for active in (-1, -2)]
        branches = [
            f"{a} {b} 0 0.1 0 0 0 0 0 0 1" for a, b in {frozenset(pair): pair for pair in pairs + square}.values()
        ]
    path = folder / f"random{seed}.m"
    path.write_text(
        f"mpc.baseMVA = 100;\nmpc.bus = [{';'.join(buses)}];\nmpc.gen = [{numbers[0]} 0 0 9 -9 1.02 100 1];\n"
        f"mpc.branch = [{';'.join(branches)}];\n"
    )
    return path


class Enumerated:
    """Sets hold bus numbers."""

    def __init__(self, case, model="ac", **device):
        self.grid = load_grid(case)
        self.numbers = self.grid.numbers.tolist()
        self.scada, *pmus = informations(self.grid, model, **device)
        self._pmus = dict(zip(self.numbers, pmus, strict=True))
        self.log_det = cache(self._log_det)

    def information(self, buses):
        return self.scada + sum(self._pmus[bus] for bus in buses)

    def _log_det(self, buses):
        return np.linalg.slogdet(self.information(buses))[1]

    def gain(self, buses, existing=()):
        return self.log_det(frozenset([*buses, *existing])) - self.log_det(frozenset(existing))

    def observed(self, pmus, zero_injection=False, outage=None, wired=None):
        """The buses that the linear phasor equations determine, by their null space with the real reactances."""
        count, rows = len(self.numbers), []
        balance = np.zeros((count, count))
        for branch, (ends, weight) in enumerate(
            zip(self.grid.branches.ends, self.grid.branches.susceptance, strict=True)
        ):
            for near, far in (ends, ends[::-1]) if branch != outage else ():
                current = weight * (np.eye(count)[near] - np.eye(count)[far])
                balance[near] += current
                if self.numbers[near] in pmus and (wired is None or far in wired[near]):
                    rows.append(current)
        rows += [np.eye(count)[self.numbers.index(bus)] for bus in pmus]
        rows += list(balance[self.grid.passive & zero_injection])
        _, values, directions = np.linalg.svd(np.array([np.zeros(count), *rows]))
        free = directions[(values > 1e-9).sum() :]
        return {number for number, moves in zip(self.numbers, free.T, strict=True) if not (np.abs(moves) > 1e-9).any()}

    def survives(self, pmus, zero_injection, survive):
        trials = [(pmus, None)]
        trials += [(pmus - {lost}, None) for lost in pmus if survive == "pmu"]
        trials += [(pmus, branch) for branch in range(len(self.grid.branches)) if survive == "line"]
        return all(len(self.observed(left, zero_injection, outage)) == len(self.numbers) for left, outage in trials)


class Prices:
    """A random site table, and what a set of buses costs by it."""

    def __init__(self, folder, numbers, rng):
        self.cost = dict(zip(numbers, rng.integers(10, 60, len(numbers)).tolist(), strict=True))
        self.substation = dict(zip(numbers, rng.choice(list("ABCDE"), len(numbers)).tolist(), strict=True))
        self.site_cost = dict(zip("ABCDE", rng.integers(20, 90, 5).tolist(), strict=True))
        self.path = folder / "sites.csv"
        rows = [f"{bus},{self.cost[bus]},{name},{self.site_cost[name]}\n" for bus, name in self.substation.items()]
        self.path.write_text("".join(["bus,cost,substation,site_cost\n", *rows]))

    def total(self, buses, existing=()):
        opened = {self.substation[bus] for bus in buses} - {self.substation[bus] for bus in existing}
        return sum(self.cost[bus] for bus in buses) + sum(self.site_cost[name] for name in opened)
