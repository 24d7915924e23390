"""A small grid from its raw line data, with flows, line errors and bad data worked out by finite differences."""

from functools import cache

import numpy as np
from enumerated import Prices, subsets
from oracle import SIGMAS

from pmuplace import Device, Rules, Sigmas
from pmuplace.grid.loading import load_grid

COUNT = 8
VARIANTS = {
    "ac": {},
    "dc": {"model": "dc"},
    "line data": {"impedance": 0.03},
    "area": {"area": True},
    "dc, line data, area": {"model": "dc", "impedance": 0.05, "area": True},
    "injections, line data, free": {"scada": "injections", "impedance": 0.02, "free": True},
    "injections, area, free, line data": {"scada": "injections", "impedance": 0.01, "free": True, "area": True},
}


class Company:
    """Buses are 1 to 8, with the slack at 1. Area 2 is buses 4 to 8. `given` asks pmuplace about the same study."""

    def __init__(self, folder, seed, model="ac", scada="full", impedance=0.0, free=False, area=False):
        rng = np.random.default_rng(seed)
        self._ac, self._scada, self._impedance, self._free = model == "ac", scada, impedance, free
        ring = [(bus, (bus + 1) % COUNT) for bus in range(COUNT)]
        self.ends = [pair[:: rng.choice([1, -1])] for pair in [*ring, ring[4], (1, 5), (3, 6)]]
        count = len(self.ends)
        self._z = rng.uniform(0.005, 0.03, count) + 1j * rng.uniform(0.04, 0.2, count)
        self._ratio = np.ones(count, complex)
        self._ratio[[2, 9]] = 0.97, 1.02 * np.exp(1j * np.radians(2))
        self.rating = rng.integers(40, 200, count) * (np.arange(count) != 5)
        self._load = np.append(0, rng.integers(15, 40, COUNT - 1))
        kv = [220, 220, 220, 110, 220, 220, 110, 110]
        buses = [
            f"{bus + 1} {1 if bus else 3} {load} {load / 4} 0 0 {1 + (bus > 2)} 1 0 {kv[bus]}"
            for bus, load in enumerate(self._load)
        ]
        lines = [
            f"{a + 1} {b + 1} {z.real} {z.imag} 0.02 {rating} 0 0 {abs(ratio)} {np.angle(ratio, deg=True)} 1"
            for (a, b), z, ratio, rating in zip(self.ends, self._z, self._ratio, self.rating, strict=True)
        ]
        self.case = folder / "company.m"
        self.case.write_text(
            f"mpc.baseMVA = 100;\nmpc.bus = [{';'.join(buses)}];\nmpc.gen = [1 0 0 99 -99 1.03 100 1];\n"
            f"mpc.branch = [{';'.join(lines)}];\n"
        )
        self._voltage = load_grid(self.case).voltage
        self.buses = list(range(3 * area, COUNT))
        self.reference = 5 if area else 0  # of the two 220 kV buses in area 2, the one with four branches
        self.branches = [place for place, ends in enumerate(self.ends) if set(ends) & set(self.buses)]
        self.prices = Prices(folder, list(range(1, COUNT + 1)), rng)
        self.plans = subsets([bus + 1 for bus in self.buses if self._ac or free or bus != self.reference])
        self.given = {
            "model": model,
            "scada": scada,
            "sigmas": Sigmas(**vars(SIGMAS) | {"impedance": impedance}),
            "device": Device(reference="free" if free else "slack"),
            "rules": Rules(sites=self.prices.path),
            **({"area": 2} if area else {}),
        }
        self.rows, self._covariance = cache(self._rows), cache(self._covariance)

    def _values(self, state, outage):
        """By name, every reading in per unit. The state is all angles, magnitudes, and errors of the impedances."""
        angle, magnitude, errors = np.split(state, [COUNT, 2 * COUNT])
        voltage = magnitude * np.exp(1j * angle)
        currents, powers = np.zeros((2, len(self.ends), 2), complex)
        for place, (a, b) in enumerate(self.ends):
            z, ratio = self._z[place] * (1 + errors[place]), self._ratio[place]
            if place == outage or (isinstance(outage, tuple) and place in outage):
                continue
            if self._ac:
                series = (voltage[a] / ratio - voltage[b]) / z
                currents[place] = (series + 0.01j * voltage[a] / ratio) / ratio.conj(), 0.01j * voltage[b] - series
                powers[place] = voltage[[a, b]] * currents[place].conj()
            else:
                powers[place] = np.array([1, -1]) * (angle[a] - angle[b] - np.angle(ratio)) / (z.imag * abs(ratio))
        injections = np.zeros(COUNT, complex)
        np.add.at(injections, np.array(self.ends), powers)
        return {
            "angle": angle,
            "magnitude": magnitude,
            "error": errors,
            "current": currents,
            "power": powers,
            "injection": injections,
        }

    def _point(self):
        angle, state = np.angle(self._voltage), np.zeros(2 * COUNT + len(self.ends))
        if not self._ac:
            idle = self._values(state, None)["injection"].real
            slopes = np.array(
                [self._values(step, None)["injection"].real - idle for step in np.eye(len(state))[1:COUNT]]
            )
            angle = np.append(0, np.linalg.solve(slopes[:, 1:], (-self._load / 100 - idle)[1:]))
        return np.concatenate([angle, np.abs(self._voltage), np.zeros(len(self.ends))])

    def _rows(self, outage=None):
        """The derivatives of those, with the states last."""
        point = self._point()
        states = [bus for bus in range(COUNT) if self._free or bus != self.reference]
        states += [*range(COUNT, 2 * COUNT)] * self._ac + [*range(2 * COUNT, len(point))] * bool(self._impedance)
        steps = 1e-6 * np.eye(len(point))[states]
        up, down = ([self._values(point + sign * step, outage) for step in steps] for sign in (1, -1))
        return {
            name: np.stack([(u[name] - d[name]) / 2e-6 for u, d in zip(up, down, strict=True)], -1) for name in up[0]
        }

    def meters(self, outage=None):
        """Each SCADA meter's bus position, and its row over its sigma."""
        rows = self.rows(outage)
        parts = (np.real, np.imag)[: 1 + self._ac]
        meters = [
            (bus, part(rows["injection"][bus]) / SIGMAS.scada_injection) for part in parts for bus in range(COUNT)
        ]
        for place, ends in enumerate(self.ends if self._scada == "full" else ()):
            meters += [
                (ends[end], part(rows["power"][place, end]) / SIGMAS.scada_flow) for part in parts for end in (0, 1)
            ]
        return meters + [(bus, rows["magnitude"][bus] / SIGMAS.scada_magnitude) for bus in range(COUNT) if self._ac]

    def information(self, plan, outage=None):
        rows = self.rows(outage)
        known = [row for _, row in self.meters(outage)]
        known += list(rows["error"] / self._impedance) if self._impedance else []
        known += list(rows["angle"] / np.radians(10) / COUNT**0.5) if self._free else []
        for bus in (number - 1 for number in plan):
            known.append(rows["angle"][bus] / np.radians(SIGMAS.pmu_angle))
            known.append(rows["magnitude"][bus] / SIGMAS.pmu_magnitude)
            currents = rows["current"][np.array(self.ends) == bus] / SIGMAS.pmu_current
            known += [*currents.real, *currents.imag]
        return np.array(known).T @ np.array(known)

    def _covariance(self, plan, outage):
        return np.linalg.inv(self.information(plan, outage))

    def gain(self, plan):
        return np.linalg.slogdet(self.information(plan))[1] - np.linalg.slogdet(self.information(()))[1]

    def deviations(self, rows, plan, outage=None):
        return np.sqrt(np.einsum("ij,jk,ik->i", rows, self._covariance(frozenset(plan), outage), rows))

    def errors(self, quantity, plan, outage=None):
        """Of all that is watched. For bad data, the least error that each meter shows, in its sigma."""
        rows = self.rows(outage)
        if quantity == "angle":
            angles = rows["angle"][[bus for bus in self.buses if bus != self.reference]] - rows["angle"][self.reference]
            return np.degrees(self.deviations(angles, plan, outage))
        if quantity == "magnitude":
            return self.deviations(rows["magnitude"][self.buses], plan, outage)
        if quantity == "flow":
            return 100 * self.deviations(rows["power"][self.branches, 0].real, plan, outage)
        if quantity == "loading":
            rated = [place for place in self.branches if self.rating[place]]
            both = (self.deviations(part(rows["power"][rated, 0]), plan, outage) for part in (np.real, np.imag))
            return 1e4 * np.maximum(*both) / self.rating[rated]
        own = np.array([row for bus, row in self.meters(outage) if bus in self.buses])
        return 3 / np.sqrt(np.maximum(1 - self.deviations(own, plan, outage) ** 2, 1e-12))

    def worst(self, quantity, plan, survive=None):
        trials = [(plan, None), *((plan - {lost}, None) for lost in plan if survive == "pmu")]
        trials += [(plan, branch) for branch in self.branches if survive == "line"]
        return max(self.errors(quantity, *trial).max() for trial in trials)
