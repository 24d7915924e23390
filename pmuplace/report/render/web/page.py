"""Puts a document, the style and the script into one page that needs no network."""

import base64
import hashlib
import json
from html import escape
from string import Template
from typing import Any

from pmuplace.report.document import Atlas, Document, Map, Topic
from pmuplace.report.render.drawing.scene import CASING, OUTSIDE, Scene, colour_note, colour_range, no_value_label
from pmuplace.report.render.web.maps import (
    by_drawn_link,
    colour_scale,
    map_data,
    metered,
    section_data,
    shared_source,
    source,
    table_data,
)


def report_html(document: Document) -> bytes:
    atlas = document.atlas
    scene = Scene(atlas)
    style = shared_source("css") + source("page.css")
    script = shared_source("js") + source("page.js")
    texts = {
        "title": document.title,
        "summary": f"{document.outcome} {document.proof}",
        "scope": document.scope,
        "gain_meaning": document.gain_meaning,
        "slider_label": atlas.slider_label,
        "curve_hidden": "" if atlas.has_gain_curve else "hidden",
        "map_note": f"{scene.note} {atlas.note}".strip(),
        "site_meaning": atlas.featured.sites.meaning,
    }
    # With no "<" in it, nothing in the data can close its script element.
    data = json.dumps(_data(document, scene), separators=(",", ":")).replace("<", "\\u003c")
    commands = document.repeat.commands()
    page = Template(source("page.html")).substitute(
        {name: escape(text) for name, text in texts.items()},
        answers=_definitions(document.answers),
        warnings="".join(f'<p class="warning">Warning: {escape(line)}</p>' for line in document.warnings),
        basis=_definitions(document.basis),
        commands="\n".join(
            f'<p class="note">{escape(lead)}</p>\n<pre id="{name}">{escape(command)}</pre>'
            for name, (lead, command) in zip(("command", "windows-command"), commands, strict=False)
        ),
        policy=f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}",
        map=shared_source("html"),
        style=style,
        script=script,
        data=data,
    )
    return page.encode()


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _definitions(entries: list[Topic]) -> str:
    return "\n".join(
        f"<dt>{escape(subject)}</dt><dd>{''.join(f'<p>{escape(line)}</p>' for line in lines)}</dd>"
        for subject, lines in entries
    )


def _data(document: Document, scene: Scene) -> dict[str, Any]:
    atlas = document.atlas
    sections = [*document.findings, document.overview, *document.installation, *document.details, *document.checks]
    return {
        **map_data(atlas.diagram, scene),
        "quantities": [_quantity(atlas, place) for place in range(len(atlas.featured.deviations))],
        "outsideLabel": OUTSIDE,
        "sitesTitle": atlas.sites_heading,
        "axis": atlas.axis_label,
        "noValue": atlas.unobservable_label.lower(),
        "steps": [_step(scene, shown) for shown in atlas.maps],
        "featured": atlas.maps.index(atlas.featured),
        "tables": [section_data(section) for section in sections if section.table is None or section.table],
    }


def _quantity(atlas: Atlas, place: int) -> dict[str, Any]:
    """Each has one scale for all maps."""
    every = [shown.deviations[place] for shown in atlas.maps]
    first = every[0]
    return {
        "name": first.quantity.capitalize(),
        "unit": first.unit.suffix,
        "isByBranch": first.by_link is not None,
        "scale": colour_scale(*colour_range(every), first.title) | {"casing": CASING},
        "note": colour_note(first),
        "noValueLabel": no_value_label(every),
    }


def _step(scene: Scene, shown: Map) -> dict[str, Any]:
    return {
        "label": shown.label,
        "amount": shown.amount,
        "gain": shown.gain,
        "bound": shown.bound,
        "facts": [(figure.name, figure.text) for figure in shown.figures],
        "errors": [
            metered(one) if one.by_link is None else by_drawn_link(one.by_link, scene) for one in shown.deviations
        ],
        "halos": [vars(halo) | {"links": halo.links.tolist()} for halo in scene.halos(shown)],
        "marks": [vars(kind) | {"buses": kind.buses.tolist()} for kind in scene.marks(shown)],
        "sites": table_data(shown.sites),
    }
