"""Figures that are drawn to fit the room that a page has left."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from pmuplace.report.drawing import figures
from pmuplace.report.drawing.maps import KEY_HEIGHT, map_height
from pmuplace.report.drawing.scene import Scene
from pmuplace.report.drawing.sheet import Box, Sheet
from pmuplace.report.outline import Outline, Step
from pmuplace.report.pdf.typesetting import WIDTH, Figure, Parts

_LEAST_SHARE = 0.75  # of a small map's full height
_TALLEST_SMALL_MAP = 215


@dataclass(frozen=True)
class Picture:
    """`draw` takes the most height that it may use."""

    draw: Callable[[float], Sheet]
    least: float
    most: float

    def fitted(self, room: float, at_top: bool) -> tuple[Parts, None] | None:
        return ([Figure(self.draw(min(room, self.most)))], None) if at_top or room >= self.least else None

    def tightened(self) -> Self:
        return replace(self, most=self.least)


@dataclass(frozen=True)
class SmallMaps:
    """They break between rows, and each piece has the key."""

    outline: Outline
    scene: Scene
    steps: list[Step | None]
    columns: int
    share: float = 1

    def fitted(self, room: float, at_top: bool) -> tuple[Parts, Self | None] | None:
        width, room = WIDTH / self.columns, room - KEY_HEIGHT
        full = map_height(self.scene, width, _TALLEST_SMALL_MAP)
        rows = int(room / (_LEAST_SHARE * full + figures.CAPTION_HEIGHT))
        if (rows := min(rows, math.ceil(len(self.steps) / self.columns))) < 1:
            return None
        shown, rest = self.steps[: rows * self.columns], self.steps[rows * self.columns :]
        tile = Box(0, 0, width, min(self.share * full + figures.CAPTION_HEIGHT, room / rows))
        sheet = figures.map_grid(self.outline, self.scene, shown, self.columns, tile)
        return [Figure(sheet)], replace(self, steps=rest) if rest else None

    def tightened(self) -> Self:
        return replace(self, share=_LEAST_SHARE)
