"""The measurement models again, branch by branch and by finite differences."""

import numpy as np

from pmuplace import Sigmas

SIGMAS = Sigmas(
    scada_injection=0.03,
    scada_flow=0.015,
    scada_magnitude=0.008,
    pmu_angle=0.05,
    pmu_magnitude=0.002,
    pmu_current=0.004,
)


def readings(grid, model, state, free, wired, exact):
    """Every meter's reading over its sigma, worked out branch by branch: SCADA's, and each bus's PMU's."""
    count, ac = grid.bus_count, model == "ac"
    unit = min(grid.load_mw, 100) / grid.base_mva
    angle = np.angle(grid.voltage)
    unknown = [bus for bus in range(count) if free or bus not in grid.references]
    angle[unknown] = state[: len(unknown)]
    magnitude = state[len(unknown) :]
    ports = grid.branches.admittance if ac else [b * np.array([[1, -1], [-1, 1]]) for b in grid.branches.susceptance]
    network = np.diag(grid.shunts if ac else np.zeros(grid.node_count))
    for ends, port in zip(grid.branches.ends, ports, strict=True):
        network[np.ix_(ends, ends)] += port
    known = magnitude * np.exp(1j * angle) if ac else angle
    potential = np.append(known, np.linalg.solve(network[count:, count:], -network[count:, :count] @ known))

    def power(bus, flow, sigma):
        value = (potential[bus] * np.conj(flow) if ac else flow) / (sigma * unit)
        return [value.real, value.imag]

    sigmas = [SIGMAS.zero_injection if bus in exact else SIGMAS.scada_injection for bus in range(count)]
    scada = [part for bus in range(count) for part in power(bus, network[bus] @ potential, sigmas[bus])]
    scada += list(magnitude / SIGMAS.scada_magnitude)
    pmus = {bus: [np.degrees(angle[bus]) / SIGMAS.pmu_angle] for bus in range(count)}
    for ends, port in zip(grid.branches.ends, ports, strict=True):
        for bus, flow in zip(ends, port @ potential[ends], strict=True):
            if bus < count:
                scada += power(bus, flow, SIGMAS.scada_flow)
                if wired is None or ends.sum() - bus in wired[bus]:
                    pmus[bus] += [part / (SIGMAS.pmu_current * unit) for part in (flow.real, flow.imag) if ac]
    for bus, value in enumerate(magnitude):
        pmus[bus].append(value / SIGMAS.pmu_magnitude)
    return [np.array(scada), *map(np.array, pmus.values())]


def informations(grid, model, *, free=False, wired=None, exact=()):
    """SCADA's information matrix and each bus's PMU's, by central differences.

    `wired` gives each bus the far ends whose currents it measures; `exact` buses have zero injection.
    """
    state = np.delete(np.angle(grid.voltage), [] if free else grid.references)
    state = np.append(state, np.abs(grid.voltage)) if model == "ac" else state
    columns = [
        [
            (up - down) / 2e-6
            for up, down in zip(
                readings(grid, model, state + step, free, wired, exact),
                readings(grid, model, state - step, free, wired, exact),
                strict=True,
            )
        ]
        for step in 1e-6 * np.eye(len(state))
    ]
    return [np.array(part) @ np.array(part).T for part in zip(*columns, strict=True)]
