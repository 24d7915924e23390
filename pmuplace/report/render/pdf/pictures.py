"""Figures that are drawn to fit the room that a page has left."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from pmuplace.report.document import Map
from pmuplace.report.render.drawing import figures
from pmuplace.report.render.drawing.key import KEY_HEIGHT
from pmuplace.report.render.drawing.maps import map_height
from pmuplace.report.render.drawing.scene import Scene
from pmuplace.report.render.drawing.sheet import Box, Sheet
from pmuplace.report.render.pdf.typesetting import WIDTH, Drawing, Parts

_LEAST_SHARE = 0.75  # of a small map's full height
_TALLEST_SMALL_MAP = 215


@dataclass(frozen=True)
class Picture:
    """`draw` takes the most height that it may use."""

    draw: Callable[[float], Sheet]
    least: float
    most: float

    def fitted(self, room: float, at_top: bool) -> tuple[Parts, None] | None:
        return ([Drawing(self.draw(min(room, self.most)))], None) if at_top or room >= self.least else None

    def tightened(self) -> Self:
        return replace(self, most=self.least)


@dataclass(frozen=True)
class SmallMaps:
    """They break between rows, and each piece has the key."""

    scene: Scene
    maps: list[Map]
    columns: int
    share: float = 1

    def fitted(self, room: float, at_top: bool) -> tuple[Parts, Self | None] | None:
        width = WIDTH / self.columns
        room = room - KEY_HEIGHT
        full = map_height(self.scene, width, _TALLEST_SMALL_MAP)
        rows = int(room / (_LEAST_SHARE * full + figures.CAPTION_HEIGHT))
        if (rows := min(rows, math.ceil(len(self.maps) / self.columns))) < 1:
            return None
        shown = self.maps[: rows * self.columns]
        rest = self.maps[rows * self.columns :]
        tile = Box(0, 0, width, min(self.share * full + figures.CAPTION_HEIGHT, room / rows))
        sheet = figures.map_grid(self.scene, shown, self.columns, tile)
        return [Drawing(sheet)], replace(self, maps=rest) if rest else None

    def tightened(self) -> Self:
        return replace(self, share=_LEAST_SHARE)
