"""Puts a result, the style and the script into one page that needs no network."""

import base64
import hashlib
import json
from html import escape
from string import Template
from typing import Any

from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.results.records import Context, Plan, Spread
from pmuplace.report import aims, answers, prior, rows
from pmuplace.report.drawing.scene import Scene
from pmuplace.report.outline import Outline, Step
from pmuplace.report.repeating import repeat_sections
from pmuplace.report.variants import content_of
from pmuplace.report.web.maps import ANGLE_SCALE, colour_scale, map_data, rounded, shared_source, source
from pmuplace.report.wiring import WIRING_LEAD
from pmuplace.report.wording import printable


def report_html(outline: Outline) -> bytes:
    result, scene, content = outline.result, Scene(outline), content_of(outline)
    style, script = shared_source("css") + source("page.css"), shared_source("js") + source("page.js")
    texts = {
        "title": outline.title,
        "summary": " ".join(content.summary()),
        "scope": content.scope(),
        "gain_meaning": content.gain_meaning,
        "slider_label": content.slider_label,
        "curve_hidden": "hidden" * (not content.has_gain_curve),
        "map_note": f"{scene.note} {content.map_note}".strip(),
        "site_meaning": answers.columns_meaning(content.sites(outline.featured)),
    }
    # With no "<" in it, nothing in the data can close its script element.
    data = json.dumps(_data(outline, scene), separators=(",", ":")).replace("<", "\\u003c")
    page = Template(source("page.html")).substitute(
        {name: escape(text) for name, text in texts.items()},
        answers=_definitions(content.answers()),
        warnings="".join(f'<p class="warning">Warning: {escape(printable(line))}</p>' for line in result.warnings),
        basis=_definitions([(subject, [line]) for subject, line in content.basis()]),
        commands="\n".join(
            f'<p class="note">{escape(lead)}</p>\n<pre id="{name}">{escape(command)}</pre>'
            for name, (lead, command) in zip(("command", "windows-command"), repeat_sections(result), strict=False)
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


def _definitions(entries: answers.Answers) -> str:
    return "\n".join(
        f"<dt>{escape(subject)}</dt><dd>{''.join(f'<p>{escape(line)}</p>' for line in lines)}</dd>"
        for subject, lines in entries
    )


def _data(outline: Outline, scene: Scene) -> dict[str, Any]:
    return {
        **map_data(outline.result.network, scene),
        "scale": colour_scale(scene.low, scene.high, ANGLE_SCALE),
        "sitesTitle": content_of(outline).table_heading,
        "axis": outline.axis_label,
        "noValue": scene.no_value_label.lower(),
        "steps": [_step(outline, scene, step) for step in (None, *outline.steps)],
        "featured": 1 + outline.steps.index(outline.featured),
        "tables": [table for table in _tables(outline) if table["rows"]],
    }


def _step(outline: Outline, scene: Scene, step: Step | None) -> dict[str, Any]:
    effect = step.effect if step else None
    accuracy, gain = effect.after if effect else outline.result.before, effect.gain if effect else 0.0
    angles, magnitudes = accuracy.angle_std_deg, accuracy.magnitude_std_pu
    content, result = content_of(outline), outline.result
    return {
        "label": step.label if step else outline.before_label,
        "amount": step.amount if step else 0,
        "gain": gain,
        "bound": effect.upper_bound if isinstance(effect, Plan) else gain,
        "facts": [fact for fact in content.facts(step).items() if fact[1]],
        "angles": _metered(result, angles, prior.unobservable_angles(result, accuracy)),
        "magnitudes": magnitudes and _metered(result, magnitudes, prior.unobservable_magnitudes(result, accuracy)),
        "marks": [vars(kind) | {"buses": kind.buses.tolist()} for kind in scene.marks(step)],
        "sites": content.sites(step) if step else [],
    }


def _metered(result: Context, spread: Spread, unobservable: tuple[int, ...]) -> list[float | None]:
    flags = prior.flags_of(result, unobservable)
    return [None if flag else value for value, flag in zip(rounded(spread.by_bus), flags, strict=True)]


def _tables(outline: Outline) -> list[dict[str, Any]]:
    result, overview = outline.result, content_of(outline).overview()
    tables = [
        ("All plans" if outline.is_series else "Before and after", answers.overview_lead(result, overview), overview)
    ]
    wiring = rows.wiring_rows(outline.featured.effect, result)
    tables.append((f"Wiring list{f': {outline.featured.label}' * outline.is_series}", WIRING_LEAD, wiring))
    tables.append(("Angle differences", aims.PAIRS_LEAD, rows.pair_rows(outline)))
    tables.append(("What each aim would give", aims.alternatives_lead(outline), aims.alternative_rows(outline)))
    if isinstance(result, Evaluation):
        tables.append(("Bad data", answers.measurement_lead(result), rows.measurement_rows(result)))
        tables.append(("Simulation", answers.simulation_lead(result), rows.simulation_rows(result)))
    return [dict(zip(("title", "lead", "rows"), table, strict=True)) for table in tables]
