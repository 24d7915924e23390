"""Clocks, stop signals, the machine, and pools of workers."""

from pmuplace.ddf.runtime.clock import Clock, time_limit
from pmuplace.ddf.runtime.signals import ask_to_stop, interrupted, signals_deferred
from pmuplace.ddf.runtime.threads import engine_running

__all__ = ["Clock", "ask_to_stop", "engine_running", "interrupted", "signals_deferred", "time_limit"]
