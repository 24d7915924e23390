"""A printout as aligned plain text."""

import textwrap

from pmuplace.report.document import Line, Listing, Printout, Prose, Table

_LISTING_WIDTH = 100
_PROSE_WIDTH = 110


def text_of(printout: Printout) -> str:
    paragraphs = ("\n".join(filter(None, map(_text, lines))) for lines in printout)
    return "\n\n".join(filter(None, paragraphs))


def _text(line: Line) -> str:
    match line:
        case Table():
            return _aligned(line)
        case Listing(lead, items):
            words = f"{lead} {', '.join(map(str, items)) or 'none'}"
            return textwrap.fill(words, _LISTING_WIDTH, subsequent_indent="    ")
        case Prose(words):
            return textwrap.fill(words, _PROSE_WIDTH)
        case _:
            return line


def _aligned(table: Table) -> str:
    columns = []
    for column in table.columns:
        cells = [column.title, *column.cells]
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if column.is_text else cell.rjust(width) for cell in cells])
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in zip(*columns, strict=True))
