"""Clocks, stop signals, the machine, and pools of workers."""

from pmuplace.ddf.runtime.clock import Clock, time_limit
from pmuplace.ddf.runtime.signals import interrupted, signals_deferred
from pmuplace.ddf.runtime.threads import engine_running

__all__ = ["Clock", "engine_running", "interrupted", "signals_deferred", "time_limit"]
