"""Where PMUs must be and may not be: by bus, by area, on ties, and in whole substations."""

from collections import Counter

import numpy as np
import scipy.sparse as sp

from pmuplace.errors import InputError, brief_list
from pmuplace.planning.inputs.rules import EVERY_AREA
from pmuplace.planning.model.study import Study
from pmuplace.planning.rules.linear_rule import LinearRule, count_rule


def status_rules(study: Study) -> list[LinearRule]:
    """What the engine meets by never seeing these buses; rows for naming a conflict."""
    siting = study.siting
    rules = study.rules
    numbers = study.grid.numbers
    demands = {
        "require": "the required buses",
        "require_kv": f"the buses required from {rules.require_kv or 0:g} kV up",
        "require_generation": f"the buses required from {rules.require_generation or 0:g} MW of generation up",
    }
    named = [
        *(
            (f"{demands[rule]} ({brief_list(numbers[buses])})", buses, buses.sum())
            for rule, buses in {"require": siting.listed, **siting.mandates.buses}.items()
        ),
        (f"the excluded buses ({brief_list(numbers[siting.excluded])})", siting.excluded, 0),
        (f"the area {brief_list(siting.territory.area)}", ~siting.in_area, 0),
        (f"the least voltage of {rules.min_kv or 0:g} kV", siting.too_low, 0),
        (f"the existing PMUs ({brief_list(numbers[siting.existing])})", siting.existing, 0),
        ("the dc model, in which a reference bus is no candidate", ~siting.meterable, 0),
    ]
    return [count_rule(name, buses, count, count) for name, buses, count in named if buses.any()]


def area_rules(study: Study) -> list[LinearRule]:
    """The areas' counts, and the ties between them."""
    areas = np.array(study.siting.areas)
    counted = study.siting.counted
    rules = []
    known = [area for area in Counter(study.siting.areas) if area]
    planned = set(areas[study.siting.in_area].tolist())
    for counts, word in ((study.rules.area_min, "least"), (study.rules.area_max, "most")):
        if counts and not known:
            raise InputError(f"{study.grid.name} has no areas. Give them in the site table's 'area' column.")
        if unknown := counts.keys() - {*known, EVERY_AREA}:
            raise InputError(f"There is no area '{min(unknown)}'. The areas are: {brief_list(known)}.")
        for area in known:
            if (count := counts.get(area, counts.get(EVERY_AREA) if area in planned else None)) is not None:
                least, most = (count, len(areas)) if word == "least" else (0, count)
                name = f"at {word} {count} in area {area}"
                rules.append(count_rule(name, (areas == area) & counted, least, most))
    if (ties := study.siting.mandates.ties).shape[0]:
        rules.append(LinearRule("a PMU at one end of every tie between areas", -ties, -np.ones(ties.shape[0])))
    return rules


def substation_rules(study: Study) -> list[LinearRule]:
    """For single buses as candidates: those of one substation go together."""
    siting = study.siting
    if not len(others := np.flatnonzero(siting.eligible & ~siting.counted)):
        return []
    each = sp.eye_array(len(siting.group), format="csr")
    leaders = np.flatnonzero(siting.counted)
    apart = each[others] - each[leaders[np.argsort(siting.group[leaders])][siting.group[others]]]
    return [LinearRule("whole substations", sp.vstack([apart, -apart]), np.zeros(2 * len(others)))]
