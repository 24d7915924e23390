"""The operating point: pandapower's power flow, and what stands in when it fails."""

import copy
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from pmuplace.arrays import Complexes, Floats, Ints, Sparse
from pmuplace.errors import InputError
from pmuplace.files.cached_vectors import CachedVectors
from pmuplace.grid import linear_flow
from pmuplace.grid.model import Grid, VoltageSource
from pmuplace.logs import Log
from pmuplace.memory import collector_paused

_log = Log(__name__)
_COLLAPSED_PU = 0.5
_LIMIT_ROUNDS, _MOST_RELEASES, _EXCESS_PU = 40, 3, 1e-6
# Working a mismatch out again, from magnitudes and degrees, adds rounding to what Newton's method left.
_CHECK_MARGIN, _HELD_PU = 4, 1e-12
_SOLUTIONS = CachedVectors("voltages", (__file__, linear_flow.__file__), ("pandapower", "pandas"))


@dataclass(frozen=True, eq=False)
class Schedule:
    """What a power flow holds fixed, by node."""

    injection: Complexes  # generation minus load, in MVA
    setpoint: Floats  # voltage magnitude; NaN at load buses
    slacks: Ints
    reactive_range: Floats  # (nodes, 2): the least and the most Mvar of the whole injection, where it holds a voltage


def stored_or_flat(magnitude: Floats, degrees: Floats) -> tuple[Complexes, VoltageSource]:
    usable = np.all(np.isfinite(magnitude) & np.isfinite(degrees) & (magnitude > 0))
    if usable and (np.any(magnitude != 1) or np.any(degrees != 0)):
        return (magnitude * np.exp(1j * np.radians(degrees))).astype(complex), "stored"
    return np.ones(len(magnitude), complex), "flat"


@contextmanager
def quiet_pandapower() -> Iterator[None]:
    """Its log and warnings speak of its own internals; ours say what matters."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def solved_copy(net: Any, starts: Iterable[dict[str, Any]], **options: Any) -> tuple[Any, bool]:
    """A copy of `net` after Newton's method, and whether it converged.

    From a poor start the method may settle on the equations' second, collapsed solution, so the
    starts are tried until the voltages are plausible.
    """
    import pandapower

    best, lowest = None, -np.inf
    for start in starts:
        trial = copy.deepcopy(net)
        with suppress(pandapower.LoadflowNotConverged):
            # Compiling with numba takes longer than it saves on a single run.
            pandapower.runpp(trial, numba=False, lightsim2grid=False, max_iteration=30, **options, **start)
        reached = trial.res_bus.vm_pu.min() if trial.converged else -np.inf
        if best is None or reached > lowest:
            best, lowest = trial, reached
        if lowest > _COLLAPSED_PU:
            break
        _log.note("The power flow found no plausible solution from one of its starts")
    return best, lowest > -np.inf


def voltage_warnings(voltage: Complexes, source: VoltageSource) -> tuple[str, ...]:
    if source != "power flow":
        used = {"stored": "the voltages stored with the grid", "flat": "a flat voltage profile"}[source]
        return (f"The power flow did not converge, so the ac model uses {used}. Check the loads and the units.",)
    if (lowest := np.abs(voltage).min()) <= _COLLAPSED_PU:
        return (f"The power flow has voltages as low as {lowest:.2f} pu. Check the loads and the units.",)
    return ()


@_log.phase("The power flow")
def with_power_flow(grid: Grid, schedule: Schedule, limited: bool = False) -> Grid:
    """`grid` at its solved operating point, or as it is with a warning. `limited` keeps the reactive limits."""
    solved = _solution(grid, schedule)
    if limited and (solved is None or (solved := _within_limits(grid, schedule, solved)) is None):
        raise limits_failure(grid.name)
    if solved is not None:
        grid = replace(grid, voltage=solved[: grid.bus_count], voltage_source="power flow")
    return replace(grid, warnings=(*grid.warnings, *voltage_warnings(grid.voltage, grid.voltage_source)))


def limits_failure(name: str) -> InputError:
    return InputError(
        f"{name}: the power flow does not converge within the reactive limits. Use another operating point."
    )


def _solution(grid: Grid, schedule: Schedule, previous: Complexes | None = None) -> Complexes | None:
    """Each round of the limits is cached by itself, so that the limits are applied anew in every run.

    A failure is not cached, as nothing could check it.
    """
    network = grid.base_mva, grid.branches.ends, grid.branches.admittance, grid.branches.shift, grid.shunts
    held = schedule.injection, schedule.setpoint, schedule.slacks
    return _SOLUTIONS.get(
        (*network, *held, grid.voltage, () if previous is None else previous),
        grid.node_count,
        lambda: _newton(grid, schedule, _starts(grid, schedule, previous)),
        lambda voltage: _is_operable_solution(grid, schedule, voltage),
    )


def _tolerance_pu(grid: Grid) -> float:
    # Across a near-zero impedance, rounding alone leaves a mismatch above the usual tolerance.
    return float(max(1e-9, 16 * np.finfo(float).eps * np.abs(grid.branches.admittance).max(initial=0)))


def _is_operable_solution(grid: Grid, schedule: Schedule, voltage: Complexes) -> bool:
    """Whether these voltages keep the schedule, and show no sign of being a low-voltage solution."""
    slacks, magnitude, is_load = schedule.slacks, np.abs(voltage), np.isnan(schedule.setpoint)
    missed = (injected_mva(grid, voltage) - schedule.injection) / grid.base_mva
    missed[slacks] = 0
    at_slacks = schedule.setpoint[slacks] * np.exp(1j * np.angle(grid.voltage[slacks]))
    # Given its neighbours, a load bus has two voltages that balance it. Their product is |S / Y|.
    is_lower = magnitude**2 * np.abs(_admittances(grid).diagonal()) < np.abs(schedule.injection) / grid.base_mva
    return bool(
        np.abs(np.append(missed.real, missed.imag[is_load])).max() < _CHECK_MARGIN * _tolerance_pu(grid)
        and np.abs(np.append((magnitude - schedule.setpoint)[~is_load], voltage[slacks] - at_slacks)).max() < _HELD_PU
        and magnitude.min() > _COLLAPSED_PU
        and not is_lower[is_load].any()
    )


def _newton(grid: Grid, schedule: Schedule, starts: Iterable[Complexes]) -> Complexes | None:
    options = ({"init_vm_pu": np.abs(v), "init_va_degree": np.degrees(np.angle(v))} for v in starts)
    with quiet_pandapower():
        with _log.phase("Importing pandapower", quiet=True):
            import pandapower  # noqa: F401 (it takes longer than most power flows)
        net, converged = solved_copy(_equivalent_net(grid, schedule), options, tolerance_mva=_tolerance_pu(grid))
    if not converged:
        return None
    return np.asarray(net.res_bus.vm_pu.to_numpy() * np.exp(1j * np.radians(net.res_bus.va_degree.to_numpy())))


def _within_limits(grid: Grid, schedule: Schedule, voltage: Complexes) -> Complexes | None:
    """A bus at a limit gives up its voltage, until that passes its setpoint. Slacks have no limits."""
    holding = np.isfinite(schedule.setpoint) & ~np.isin(np.arange(grid.node_count), schedule.slacks)
    (least, most), side, releases = schedule.reactive_range.T, np.zeros(grid.node_count), np.zeros(grid.node_count)
    for _ in range(_LIMIT_ROUNDS):
        mvar, slack = injected_mva(grid, voltage).imag, _EXCESS_PU * grid.base_mva
        released = (
            (side * (np.abs(voltage) - schedule.setpoint) > _EXCESS_PU) & (least < most) & (releases < _MOST_RELEASES)
        )
        beyond = (holding & (side == 0)) * (1.0 * (mvar > most + slack) - (mvar < least - slack))
        if not (beyond.any() or released.any()):
            return voltage
        side, releases = np.where(released, 0, side + beyond), releases + released
        injection = schedule.injection.real + 1j * np.select(
            [side > 0, side < 0], [most, least], schedule.injection.imag
        )
        held = replace(schedule, injection=injection, setpoint=np.where(side == 0, schedule.setpoint, np.nan))
        if (solved := _solution(grid, held, voltage)) is None:
            return None
        voltage = solved
    return None


def injected_mva(grid: Grid, voltage: Complexes) -> Complexes:
    """By node, at these voltages of the buses or of all nodes."""
    voltage = _by_node(grid, voltage)
    return grid.base_mva * voltage * np.conj(_admittances(grid) @ voltage)


def completed(grid: Grid, injection: Complexes, unscheduled: Ints) -> Complexes:
    """The injections in MVA, with those of the stored voltages at the `unscheduled` nodes."""
    if not len(unscheduled) or grid.voltage_source != "stored":
        return injection
    return np.where(np.isin(np.arange(len(injection)), unscheduled), injected_mva(grid, grid.voltage), injection)


def _admittances(grid: Grid) -> Sparse:
    ends = grid.branches.ends
    cells = np.repeat(ends, 2, axis=1).ravel(), np.tile(ends, 2).ravel()
    return sp.csr_array((grid.branches.admittance.ravel(), cells), (grid.node_count,) * 2) + sp.diags_array(grid.shunts)


def _by_node(grid: Grid, voltage: Complexes) -> Complexes:
    """A hidden node lies where its branches would have it."""
    if (known := len(voltage)) == grid.node_count:
        return voltage
    admittances = sp.csr_array(_admittances(grid))[known:]
    try:
        return np.append(voltage, splu(sp.csc_array(admittances[:, known:])).solve(-admittances[:, :known] @ voltage))
    except RuntimeError:
        return np.append(voltage, np.ones(grid.node_count - known))


def _starts(grid: Grid, schedule: Schedule, previous: Complexes | None) -> Iterator[Complexes]:
    """The file's own voltages first, as MATPOWER does; then the angles of a linear power flow.

    A further round of the limits starts from the `previous` one, and then from the file's.
    """
    if previous is not None:
        yield from (previous, _by_node(grid, grid.voltage))
        return
    yield _by_node(grid, grid.voltage)
    weight, power = np.abs(grid.branches.admittance[:, 0, 1]), schedule.injection.real / grid.base_mva
    at_slacks = np.angle(grid.voltage[schedule.slacks])
    with suppress(RuntimeError):
        yield np.exp(1j * linear_flow.linear_angles(grid, weight, power, schedule.slacks, at_slacks))


@cache
def _empty_net() -> Any:
    """Copying it takes a tenth of the time of making another."""
    import pandapower as pp

    return pp.create_empty_network(add_stdtypes=False)


def _equivalent_net(grid: Grid, schedule: Schedule) -> Any:
    """A net with exactly the grid's admittances.

    Every branch becomes an `impedance`, whose four free parameters hold any two-port. pandapower's
    own converter goes through lines and transformers, and so moves taps and changes charging.
    """
    with collector_paused():
        import pandapower as pp

    base = grid.base_mva
    net = copy.deepcopy(_empty_net())
    net.sn_mva = base
    buses = pp.create_buses(net, grid.node_count, vn_kv=1.0)
    admittance = grid.branches.admittance
    forward, backward = -1 / admittance[:, 0, 1], -1 / admittance[:, 1, 0]
    from_shunt, to_shunt = admittance.sum(axis=2).T
    if len(admittance):
        pp.create_impedances(
            net,
            *grid.branches.ends.T,
            sn_mva=base,
            rft_pu=forward.real,
            xft_pu=forward.imag,
            rtf_pu=backward.real,
            xtf_pu=backward.imag,
            gf_pu=from_shunt.real,
            bf_pu=from_shunt.imag,
            gt_pu=to_shunt.real,
            bt_pu=to_shunt.imag,
        )
    pp.create_shunts(net, buses, p_mw=grid.shunts.real * base, q_mvar=-grid.shunts.imag * base)
    pp.create_loads(net, buses, p_mw=-schedule.injection.real, q_mvar=-schedule.injection.imag)
    regulated = np.setdiff1d(np.flatnonzero(np.isfinite(schedule.setpoint)), schedule.slacks)
    if len(regulated):
        pp.create_gens(net, regulated, p_mw=0.0, vm_pu=schedule.setpoint[regulated])
    for bus in schedule.slacks:
        degrees = np.degrees(np.angle(grid.voltage[bus]))
        pp.create_ext_grid(net, bus, vm_pu=schedule.setpoint[bus], va_degree=degrees)
    return net
