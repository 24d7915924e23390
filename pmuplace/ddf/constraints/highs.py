"""One linear or integer program in HiGHS. It runs beside the caller, so that a clock or a signal can end it."""

import atexit
import math
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from pmuplace.arrays import Flags, Floats, Ints, Sparse
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.errors import SolverError
from pmuplace.logs import Log

_log = Log(__name__)
_OLDEST_VERSION = (1, 16)
_POLLING_SECONDS = 0.02
# HiGHS's presolve looks at no clock. A run that does not stop within this time is left to end by itself.
_STOPPING_SECONDS = 0.25
_CONFIRMING_SECONDS = 0.5
_MANY_ENTRIES = 20_000  # from here on, a linear program is worth a callback in every iteration
_abandoned: list[threading.Thread] = []


@dataclass(frozen=True, eq=False)
class Outcome:
    """What HiGHS says, within its tolerances.

    Attributes:
        point: the best that was found, if any.
        bound: on the least cost; infinite where there is no point at all.
        duals, reduced_costs: of a linear program that is `solved`. The duals of upper limits are >= 0.
    """

    point: Floats | None = None
    bound: float = -math.inf
    solved: bool = False
    nodes: int = 0
    duals: Floats | None = None
    reduced_costs: Floats | None = None

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf


class Program:
    """Minimises costs @ z under rows, with z from 0 to `upper`. Rows and columns can be added between runs."""

    def __init__(self, upper: Floats, whole: Flags | None = None) -> None:
        self._highs, self._is_integer = _silent_highs(), whole is not None
        self._highs.addVars(len(upper), np.zeros(len(upper)), upper)
        if whole is not None:
            self._highs.changeColsIntegrality(len(whole), _all(len(whole)), whole.astype(np.uint8))

    @property
    def width(self) -> int:
        return int(self._highs.getNumCol())

    def add_rows(self, matrix: Sparse, limits: ArrayLike, floors: ArrayLike = -np.inf) -> None:
        """floors <= matrix @ z <= limits, on as many of the first columns as the matrix has."""
        rows = sp.csr_array(matrix, dtype=float)
        low, high = (np.full(rows.shape[0], side, float) for side in (floors, limits))
        status = self._highs.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        if status == _highspy().HighsStatus.kError:
            raise ValueError("HiGHS refused a row")

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def add_whole_column(self) -> int:
        self._highs.addVar(0, np.inf)
        self._highs.changeColIntegrality(self.width - 1, _highspy().HighsVarType.kInteger)
        return self.width - 1

    def restrict(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(upper), _all(len(upper)), lower, upper)

    @_log.phase("HiGHS", quiet=True)
    def solve(self, costs: Floats, clock: Clock, start: Floats | None = None, **options: object) -> Outcome:
        """`options` are HiGHS's. Its presolve has wrongly found programs infeasible, so that is tried again without."""
        outcome = self._run(costs, clock, start, options)
        if outcome.infeasible and self._is_integer:
            briefly = Clock(min(_CONFIRMING_SECONDS, clock.left), clock.overtime)
            if (second := self._run(costs, briefly, start, options | {"presolve": "off"})).point is not None:
                _log.note("HiGHS's presolve wrongly found a program infeasible, so it is solved without")
                return self._run(costs, clock, second.point, options | {"presolve": "off"})
        return outcome

    def _run(self, costs: Floats, clock: Clock, start: Floats | None, options: dict[str, object]) -> Outcome:
        if (seconds := clock.left) <= 0:
            return Outcome()
        highs = self._highs
        highs.resetOptions()
        usual = {"output_flag": False, "threads": 1, "time_limit": highs.getRunTime() + seconds}
        for name, value in (usual | options).items():
            if highs.setOptionValue(name, value) == _highspy().HighsStatus.kError:
                raise ValueError(f"HiGHS has no option {name} = {value}")
        highs.changeColsCost(len(costs), _all(len(costs)), costs)
        if start is not None:
            highs.setSolution(len(start), _all(len(start)), start)
        model, watch = highs.getLp(), _Watch(highs, self._is_integer)
        try:
            while not watch.finished.wait(_POLLING_SECONDS) and not clock.expired:
                pass
        finally:
            if not (ended := watch.stop()):
                _log.note("HiGHS did not stop in time, and is left to end by itself")
                self._highs = _silent_highs()
                self._highs.passModel(model)
        if isinstance(watch.error, MemoryError):
            raise watch.error
        if watch.error:
            raise SolverError(f"HiGHS failed ({type(watch.error).__name__}: {watch.error}).") from watch.error
        return self._outcome() if ended else watch.so_far

    def _outcome(self) -> Outcome:
        status, info, solution = self._highs.getModelStatus(), self._highs.getInfo(), self._highs.getSolution()
        kinds = _highspy().HighsModelStatus
        if status == kinds.kInfeasible:
            return Outcome(bound=math.inf, solved=True)
        solved, has_point = status == kinds.kOptimal, info.primal_solution_status == _highspy().kSolutionStatusFeasible
        point = np.array(solution.col_value) if has_point else None
        if self._is_integer:
            stopped = status in (kinds.kTimeLimit, kinds.kInterrupt, kinds.kSolutionLimit)
            known = (solved or stopped or status == kinds.kObjectiveTarget) and info.valid
            bound = info.mip_dual_bound if known and math.isfinite(info.mip_dual_bound) else -math.inf
            return Outcome(point, bound, solved, max(int(info.mip_node_count), 0))
        if not solved:
            return Outcome()
        duals, reduced = np.maximum(-np.array(solution.row_dual), 0), np.array(solution.col_dual)
        return Outcome(point, info.objective_function_value, True, 0, duals, reduced)


class _Watch:
    """One run in a thread of its own, which also keeps HiGHS's thread pool apart from any that the caller uses."""

    def __init__(self, highs: Any, is_integer: bool) -> None:
        self.finished, self.so_far = threading.Event(), Outcome()
        self.error: Exception | None = None
        self._highs, self._stopping = highs, False
        highs.clearCallbacks()
        if is_integer:
            highs.cbMipInterrupt.subscribe(self._note_bound)
            highs.cbMipImprovingSolution.subscribe(self._keep)
        elif highs.getNumNz() > _MANY_ENTRIES:
            highs.cbSimplexInterrupt.subscribe(self._ask)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> bool:
        """Whether the run has ended."""
        self._stopping = True
        _abandoned[:] = [*filter(threading.Thread.is_alive, _abandoned), self._thread]
        if ended := self.finished.wait(_STOPPING_SECONDS):
            self._thread.join()
        return ended

    def _run(self) -> None:
        try:
            try:
                self._highs.run()
            finally:
                # Without this, a thread that has run HiGHS can hang as it ends on Windows.
                _highspy().Highs.resetThreadScheduler(False)
        except Exception as error:  # such as a lack of memory; the caller raises it
            self.error = error
        finally:
            self.finished.set()

    def _ask(self, event: Any) -> None:
        event.interrupt(self._stopping)

    def _note_bound(self, event: Any) -> None:
        if math.isfinite(bound := event.data_out.mip_dual_bound):
            self.so_far = replace(self.so_far, bound=bound, nodes=max(int(event.data_out.mip_node_count), 0))
        self._ask(event)

    def _keep(self, event: Any) -> None:
        self.so_far = replace(self.so_far, point=np.array(event.data_out.mip_solution))


def still_running() -> bool:
    return any(thread.is_alive() for thread in _abandoned)


@atexit.register
def _await_abandoned() -> None:
    """A thread that calls back into an interpreter that has shut down aborts the process."""
    for thread in _abandoned:
        thread.join()


def _highspy() -> Any:
    """Most searches need no program."""
    advice = "Run: pip install --upgrade highspy"
    try:
        import highspy
    except (ImportError, OSError) as error:
        raise SolverError(f"The solver highspy cannot be loaded ({error}). {advice}") from error
    if (version := (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR)) < _OLDEST_VERSION:
        found, needed = (f"{major}.{minor}" for major, minor in (version, _OLDEST_VERSION))
        raise SolverError(f"highspy {found} is installed, and pmuplace needs {needed} or later. {advice}")
    return highspy


def _silent_highs() -> Any:
    highs = _highspy().Highs()
    highs.silent()
    return highs


def _all(count: int) -> Any:
    return np.arange(count, dtype=np.int32)
