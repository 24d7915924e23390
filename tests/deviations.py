"""A random study of a small grid, with every placement's watched errors worked out separately."""

from dataclasses import replace
from functools import cache

import numpy as np
from enumerated import Prices, random_case, subsets
from oracle import SIGMAS, informations

from pmuplace import Device, Rules
from pmuplace.grid.loading import load_grid

VARIANTS = {
    "ac": {},
    "dc": {"model": "dc"},
    "free reference": {"free": True},
    "zero injections": {"exact": True},
    "weights and pairs": {"weighted": True},
    "dc, weights, existing": {"model": "dc", "weighted": True, "ruled": True, "free": True},
    "rules": {"ruled": True},
}


class Deviations:
    """Sets hold bus numbers. `given` are the keywords that ask pmuplace about the same study."""

    def __init__(self, folder, seed, model="ac", free=False, exact=False, weighted=False, ruled=False):
        rng, self.case = np.random.default_rng(seed), random_case(folder, seed, count=8)
        self._grid = grid = load_grid(self.case)
        self.numbers, self._model, self._free = grid.numbers.tolist(), model, free
        self._exact = np.flatnonzero(grid.passive & exact)
        self.prices, shuffled = Prices(folder, self.numbers, rng), rng.permutation(self.numbers).tolist()
        self.existing, required, excluded = (shuffled[place : place + 1] * ruled for place in range(3))
        unmetered = self.numbers[: model == "dc" and not free]
        others = [bus for bus in self.numbers if bus not in self.existing + excluded + unmetered]
        odd = set(grid.numbers[1::2].tolist())
        self.plans = [plan for plan in subsets(others) if plan >= set(required) and not (ruled and len(plan & odd) > 3)]
        self.weights = rng.choice([0, 0.5, 1, 4], 8) if weighted else np.ones(8)
        self.weights[grid.references], self.weights[-1] = 0, 1
        self._pairs = [(1, 6), (7, 3)] * weighted
        lines = self.prices.path.read_text().splitlines()
        cells = ["weight", *(weight or (place == 0) * 1 for place, weight in enumerate(self.weights))]
        self.prices.path.write_text("".join(f"{line},{cell}\n" for line, cell in zip(lines, cells, strict=True)))
        self.weights = np.append(self.weights, [2, 0.25][: len(self._pairs)])
        rules = Rules(sites=self.prices.path, existing=self.existing, require=required, exclude=excluded)
        self.given = {"model": model, "sigmas": SIGMAS, "rules": replace(rules, area_max={"2": 3} if ruled else {})}
        self.given["device"] = Device(reference="free" if free else "slack", zero_injection=exact)
        if weighted:
            rows = (
                f"{self.numbers[a]},{self.numbers[b]},{w}\n" for (a, b), w in zip(self._pairs, (2, 0.25), strict=True)
            )
            (folder / "pairs.csv").write_text("".join(["from_bus,to_bus,weight\n", *rows]))
            self.given["pairs"] = folder / "pairs.csv"
        self._informations, self.of = cache(self._informations), cache(self._of)

    def _informations(self, outage):
        alive, branches = np.arange(len(self._grid.branches)) != outage, self._grid.branches
        left = replace(
            branches, admittance=branches.admittance * alive[:, None, None], susceptance=branches.susceptance * alive
        )
        return informations(replace(self._grid, branches=left), self._model, free=self._free, exact=self._exact)

    def _matrix(self, plan, outage=None):
        scada, *pmus = self._informations(outage)
        return scada + sum(pmus[self.numbers.index(bus)] for bus in plan)

    def _of(self, pmus, outage=None):
        """The watched angles' standard deviations, and the magnitudes'."""
        information = self._matrix(pmus, outage)
        covariance = np.linalg.inv(information + 1e-4 * np.eye(len(information)))
        angles = np.eye(8, len(information), 0 if self._free else -1)
        angles -= angles[0]
        rows = np.array([*angles, *(angles[a] - angles[b] for a, b in self._pairs)])[self.weights > 0]
        magnitudes = covariance.diagonal()[7 + self._free :]
        seen = np.append(True, self.weights[1:8] > 0)[: len(magnitudes)]
        return np.degrees(np.sqrt(np.einsum("ij,jk,ik->i", rows, covariance, rows))), np.sqrt(magnitudes[seen])

    def value(self, plan, aim):
        angles, weights = self.of(plan.union(self.existing))[0], self.weights[self.weights > 0]
        return angles.max() if aim == "worst" else weights @ angles / weights.sum()

    def worst(self, plan, survive=None, kind=0):
        pmus = plan.union(self.existing)
        trials = [(pmus, None), *((pmus - {lost}, None) for lost in pmus if survive == "pmu")]
        trials += [(pmus, branch) for branch in range(len(self._grid.branches)) if survive == "line"]
        return max(self.of(*trial)[kind].max() for trial in trials)

    def log_det(self, plan):
        return np.linalg.slogdet(self._matrix(plan.union(self.existing)))[1]

    def cost(self, plan):
        return self.prices.total(plan, self.existing)


def levels(values, count=3):
    """Targets from easy to hard, each clear of all the values. None where some bus stays cut off."""
    ordered = np.unique(values)
    middles = np.sqrt(ordered[:-1] * np.minimum(ordered[1:], 2 * ordered[:-1]))[
        (ordered[1:] > 1.002 * ordered[:-1]) & (ordered[:-1] < 3)
    ]
    return [float(middles[int(share * (len(middles) - 1))]) for share in np.linspace(0.75, 0.02, count) if len(middles)]
