"""Rows of cells as aligned plain text."""

import textwrap
from collections.abc import Sequence
from typing import TypeAlias

Rows: TypeAlias = list[list[str]]  # the first row is the header

WIDTH = 100
TEXT_COLUMNS = {"Name", "Wired to", "Switched to", "Substation", "Area", "Standard deviation", "Measurement", "Note"}
TEXT_COLUMNS |= {"No longer observed", "Case", "Also", "Title", "Bound", "Heuristic", "Probing", "Group", "At work"}
TEXT_COLUMNS |= {"Plan", "Aim", "Search", "Required by", "Far end", "mRID"}


def table(rows: Rows) -> str:
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligners = [str.ljust if title in TEXT_COLUMNS else str.rjust for title in rows[0]]
    lines = ("  ".join(align(c, w) for c, w, align in zip(row, widths, aligners, strict=True)) for row in rows)
    return "\n".join(f"  {line}".rstrip() for line in lines)


def listing(lead: str, items: Sequence[object]) -> str:
    return textwrap.fill(f"{lead} {', '.join(map(str, items)) or 'none'}", WIDTH, subsequent_indent="    ")
