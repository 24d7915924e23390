"""The large parts of what the page shows: the map, and the view of a plan or of a comparison. A thread makes them."""

import asyncio
import itertools
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pmuplace.errors import InputError
from pmuplace.explore import changes, views
from pmuplace.explore.pins import Pair
from pmuplace.explore.plans import Held
from pmuplace.explore.searching import INTERNAL_FAULT
from pmuplace.explore.tables import Tables
from pmuplace.grid.model import Grid
from pmuplace.planning.results.records import Network
from pmuplace.report.content.steps import diagram_of
from pmuplace.report.render.drawing.scene import Geometry
from pmuplace.report.render.web.maps import map_data


class Subject(NamedTuple):
    """A `pair` is drawn in place of the plan."""

    held: Held
    failed: tuple[int, ...] = ()
    pair: Pair | None = None


class Display:
    """`shown` is the plan of the last view that was made, with its failures."""

    def __init__(self, grid: Grid, tables: Tables, start: Held, on_change: Callable[[], object]) -> None:
        self._grid = grid
        self._tables = tables
        self._on_change = on_change
        self.shown = start
        self.fault = ""
        self._drawing: asyncio.Task[None] | None = None
        self._wanted = self._drawn = Subject(start)
        self._network: Network | None = None
        self._parts: dict[str, tuple[int, dict[str, Any]]] = {}  # each with its edition
        self._editions = itertools.count()
        self._publish(*self._draw(self._wanted))

    @property
    def is_drawn(self) -> bool:
        return self._drawn == self._wanted and not self._drawing

    def show(self, subject: Subject) -> None:
        self._wanted = subject
        if not self._drawing and self._drawn != subject:
            self._drawing = asyncio.create_task(self._redraw(subject))

    def parts(self, known: Mapping[str, str]) -> dict[str, Any]:
        """Without those whose editions are `known` to the page."""
        editions = {name: edition for name, (edition, _) in self._parts.items()}
        news = {name: part for name, (edition, part) in self._parts.items() if known.get(name) != str(edition)}
        return {"editions": editions, **news}

    async def _redraw(self, subject: Subject) -> None:
        self.fault = ""
        try:
            self._publish(*await asyncio.to_thread(self._draw, subject))
        except InputError as error:
            self.fault = self._tables.worded(str(error))
        except Exception:
            traceback.print_exc()
            self.fault = INTERNAL_FAULT
        self._drawing = None
        self._drawn = subject
        self._on_change()

    def _draw(self, subject: Subject) -> tuple[Held, dict[str, Any]]:
        """In another thread. A site table may bring other coordinates."""
        held = subject.held.failing(subject.failed).assessed(self._grid, self._tables)
        if subject.pair:
            first, second = ((name, pin.assessed(self._grid, self._tables)) for name, pin in subject.pair)
            parts = {"view": changes.change_view(first, second, self._tables)}
        else:
            parts = {"view": views.plan_view(held)}
        if (network := held.plan.network) != self._network:
            diagram = diagram_of(network)
            geometry = Geometry(diagram)
            parts["map"] = map_data(diagram, geometry) | {"note": geometry.note}
        return held, parts

    def _publish(self, held: Held, parts: dict[str, Any]) -> None:
        self.shown = held
        self._network = held.plan.network
        self._parts |= {name: (next(self._editions), part) for name, part in parts.items()}
