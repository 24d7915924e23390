"""Time limits and stop signals, with simulated clocks and a solver that does not listen."""

import signal
import threading
from concurrent.futures import Future
from contextlib import nullcontext

import highspy
import numpy as np
import pytest

import pmuplace
from pmuplace import Device, InputError, Rules
from pmuplace.ddf.constraints import highs
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.ddf.runtime.mailboxes import FolderMailbox
from pmuplace.ddf.solver import series
from pmuplace.planning.model.study import Study
from pmuplace.planning.results import plan

ZERO = Device(zero_injection=True)


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def send_signal(request):
    earlier = signal.signal(request.param, signal.default_int_handler)
    yield lambda: signal.raise_signal(request.param)
    assert signal.signal(request.param, earlier) is signal.default_int_handler


@pytest.fixture
def deaf_highs(monkeypatch):
    """As in a long presolve: no integer program ends until the test has."""
    over, run = threading.Event(), highspy.Highs.run
    calls = []

    def stuck(self):
        if len(self.getLp().integrality_):
            calls.append(self)
            over.wait(60)
        return run(self)

    monkeypatch.setattr(highspy.Highs, "run", stuck)
    yield calls
    assert highs.still_running()
    over.set()


def test_observe_answers_while_highs_is_stuck(deaf_highs):
    result = pmuplace.observe("case57", model="dc", survive="pmu", device=ZERO, time_limit=0.2)
    assert (result.status, result.observed_bus_count, len(deaf_highs)) == ("time_limit", 57, 1)
    assert result.lower_bound <= 22 <= result.count


def test_a_signal_ends_an_integer_program(deaf_highs, send_signal, monkeypatch):
    monkeypatch.setattr(Clock, "expired", property(lambda self: (deaf_highs and send_signal()) or self.left <= 0))
    result = pmuplace.observe("case57", model="dc", device=ZERO, time_limit=600)
    assert (result.status, result.observed_bus_count) == ("interrupted", 57)


def test_time_that_ran_out_is_no_conflict(deaf_highs, monkeypatch):
    monkeypatch.setattr("pmuplace.ddf.constraints.min_cost._FIRST_OVERTIME", 0.1)
    given = {"model": "dc", "rules": Rules(observable=True), "time_limit": 0.2}
    with pytest.raises(InputError, match="found in time"):
        pmuplace.place("case118", 32, **given)
    result = pmuplace.evaluate("case118", range(1, 33), **given)
    assert (result.best, result.status, result.allowed) == (None, "time_limit", False)
    assert result.upper_bound >= pmuplace.place("case118", 32, model="dc").gain


def test_a_signal_after_the_search_does_not_cost_the_answer(send_signal, monkeypatch):
    effect = plan.effect_fields
    monkeypatch.setattr(plan, "effect_fields", lambda *given: send_signal() or effect(*given))
    assert pmuplace.place("case14", 3, model="dc").status == "optimal"


def test_a_signal_before_any_search_ends_the_command(send_signal, monkeypatch):
    monkeypatch.setattr(Study, "gain", lambda *_: send_signal())
    with pytest.raises(KeyboardInterrupt):
        pmuplace.place("case14", 3, model="dc")


def test_after_a_signal_no_cost_limit_is_searched(send_signal, monkeypatch):
    searched, answer = [], series.answer
    monkeypatch.setattr(series, "answer", lambda *given: searched.append(send_signal()) or answer(*given))
    limits = range(100, 400, 20)
    result = pmuplace.compare("case57", cost_limits=limits, rules=Rules(default_cost=30, area_min={"*": 2}), workers=1)
    assert (len(searched), result.status) == (1, "interrupted")
    assert [len(plan.buses) for plan in result.placements] == [limit // 30 for limit in limits]
    assert np.all(np.diff([plan.gain for plan in result.placements]) >= 0)


def test_what_a_worker_has_posted_outlasts_a_stop(monkeypatch, at_once):
    class Silent:
        """Its workers search, and never answer."""

        size, mailbox, stop_asked = 2, FolderMailbox(), bool
        start = ask_to_stop = int

        def submit(self, function, *arguments):
            function(*arguments)
            return Future()

    def stop(*_):
        monkeypatch.setattr(series._Series, "_collect", lambda *_: None)
        raise KeyboardInterrupt

    monkeypatch.setattr(series, "pool_for", lambda options: nullcontext(Silent()))
    monkeypatch.setattr(series._Series, "_collect", stop)
    result = pmuplace.compare("case57", [8, 12, 16], model="dc")
    Silent.mailbox.close()
    assert [plan.status for plan in result.placements] == ["optimal", "optimal", "interrupted"]


def test_a_simulation_ends_with_the_time():
    result = pmuplace.evaluate("case14", [4], model="dc", simulate=10**12, time_limit=0)
    assert 0 < result.simulation.converged == result.simulation.runs < 10**12
    assert f"stopped after {result.simulation.runs:,}" in result.warnings[0]


def test_an_infeasibility_that_only_the_presolve_sees_is_not_believed(monkeypatch):
    run = highs.Program._run

    def wrong(self, costs, clock, start, options):
        return run(self, costs, clock, start, options) if options.get("presolve") else highs.Outcome(bound=np.inf)

    monkeypatch.setattr(highs.Program, "_run", wrong)
    result = pmuplace.observe("case118", model="dc")
    assert (result.count, result.status) == (32, "optimal")
