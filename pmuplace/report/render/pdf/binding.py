"""Laid-out pages into one PDF file, with their footers and figures."""

import io
from typing import Any

from pypdf import PdfReader, PdfWriter
from pypdf.generic import DictionaryObject, NameObject
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from pmuplace.report.render.drawing.sheet import Sheet, as_pdf_pages
from pmuplace.report.render.pdf.typesetting import MARGIN, PLAIN, WIDTH, Drawing, Parts, height_of
from pmuplace.report.wording import shortened


def bound(pages: list[Parts], title: str) -> bytes:
    canvas = Canvas(buffer := io.BytesIO(), pagesize=A4, initialFontName=PLAIN, lang="en")
    canvas.setTitle(title)
    canvas.setAuthor("pmuplace")
    figures: list[tuple[Sheet, int, tuple[float, float]]] = []
    for number, parts in enumerate(pages):
        top = A4[1] - MARGIN
        for part in parts:
            top -= height_of([part])
            if isinstance(part, Drawing):
                figures.append((part.sheet, number, (MARGIN, top)))
            else:
                part.drawOn(canvas, MARGIN, top + part.getSpaceAfter())
        canvas.setFont(PLAIN, 7.5)
        canvas.setFillColor("#555555")
        canvas.drawString(MARGIN, MARGIN / 2, f"pmuplace: {shortened(title, 60)}")
        canvas.drawRightString(MARGIN + WIDTH, MARGIN / 2, f"Page {number + 1} of {len(pages)}")
        canvas.showPage()
    canvas.save()
    writer = PdfWriter(clone_from=PdfReader(buffer))
    drawn = PdfReader(io.BytesIO(as_pdf_pages([sheet for sheet, _, _ in figures])))
    for number, (figure, (_, page, corner)) in enumerate(zip(drawn.pages, figures, strict=True)):
        _stamp(writer, writer.pages[page], figure, f"/Figure{number}", corner)
    writer.write(merged := io.BytesIO())
    return merged.getvalue()


def _stamp(writer: PdfWriter, page: Any, figure: Any, name: str, corner: tuple[float, float]) -> None:
    """As a form object. pypdf's own merging parses every drawing operator, which takes seconds for a large map."""
    form = figure["/Contents"]
    entries = {"/Subtype": NameObject("/Form"), "/BBox": figure.mediabox, "/Resources": figure.raw_get("/Resources")}
    form.update({NameObject(key): value for key, value in entries.items()})
    forms = page["/Resources"].setdefault(NameObject("/XObject"), DictionaryObject())
    forms[NameObject(name)] = form.clone(writer).indirect_reference
    content = page.get_contents()
    content.set_data(content.get_data() + f"\nq 1 0 0 1 {corner[0]:.2f} {corner[1]:.2f} cm {name} Do Q\n".encode())
    page.replace_contents(content.flate_encode())
