"""Blocks onto pages, so that none is left mostly empty."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

from reportlab.platypus import Spacer

from pmuplace.report.render.pdf.typesetting import HEIGHT, Parts, headed, height_of

_GAP = 18
_SMALL_HOLE = 0.12 * HEIGHT
_LARGE_HOLE = 0.3 * HEIGHT


class Body(Protocol):
    def fitted(self, room: float, at_top: bool) -> tuple[Parts, Self | None] | None:
        """What goes into this height, and the rest. None if it had better start a page, which it never is `at_top`."""

    def tightened(self) -> Self:
        """As low as it may be."""


@dataclass(frozen=True)
class Block:
    heading: str
    lead: str
    body: Body
    continued: bool = False

    def fitted(self, room: float, at_top: bool) -> "tuple[Parts, Block | None] | None":
        head = headed(f"{self.heading} (continued)", "") if self.continued else headed(self.heading, self.lead)
        head = head if at_top else [Spacer(0, _GAP), *head]
        if not (found := self.body.fitted(room - height_of(head), at_top)):
            return None
        parts, rest = found
        return [*head, *parts], replace(self, body=rest, continued=True) if rest else None


def paginated(blocks: list[Block]) -> list[Parts]:
    """Smaller figures are taken where they save a last page that is half empty."""
    pages = _poured(blocks)
    if height_of(pages[-1]) > HEIGHT / 2:
        return pages
    return min(pages, _poured([replace(block, body=block.body.tightened()) for block in blocks]), key=len)


def _poured(blocks: list[Block]) -> list[Parts]:
    pages = []
    waiting = list(blocks)
    while waiting:
        page: Parts = []
        room = HEIGHT
        while found := _next_on_page(waiting, room, at_top=not page):
            place, parts, rest = found
            page = page + parts
            room = room - height_of(parts)
            waiting[place : place + 1] = [rest] if rest else []
            if rest:
                break
        pages.append(page)
    return pages


def _next_on_page(waiting: list[Block], room: float, at_top: bool) -> tuple[int, Parts, Block | None] | None:
    """A later block moves up into a hole. Only for a large one may it be the last, or break across pages."""
    for place, block in enumerate(waiting if room > _SMALL_HOLE else waiting[:1]):
        free = place == 0 or room > _LARGE_HOLE
        if (free or place < len(waiting) - 1) and (found := block.fitted(room, at_top)) and (free or not found[1]):
            return place, *found
    return None
