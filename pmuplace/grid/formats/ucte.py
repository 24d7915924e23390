"""A UCTE-DEF file -> Equipment, through powerio."""

import cmath
import io
import json
import math
import re
from typing import Any

from pmuplace.errors import InputError
from pmuplace.grid.equipment import Branch, Bus, BusKind, Equipment, Injection, current_rating

_KINDS: dict[str, BusKind] = {"REF": "slack", "PV": "regulated", "PQ": "load"}
# The columns up to which each block's records cannot be left blank.
_SHORTEST = {"N": 25, "Z": 25, "L": 35, "T": 53, "R": 19}


def read_ucte(text: str, name: str) -> Equipment:
    import powerio

    blocks = _whole_blocks(text, name)
    try:
        # The format has fixed columns, so each letter must stay one sign.
        module = powerio.parse(io.BytesIO(text.encode()), format="ucte", name="grid.uct")
        net = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except (powerio.PowerIOError, ValueError) as error:
        raise InputError(f"{name} is no readable UCTE file: {str(error).split(': ', 1)[-1]}.") from None
    equipment = Equipment(name, net["base_mva"])
    equipment.notes.append(
        "UCTE nodes have no numbers, so they are numbered in the file's order. Tables may use their codes."
    )
    if missing := [block for block in "TR" if block not in blocks]:
        what = "transformers" if missing[0] == "T" else "tap changers"
        # Without transformers, a cut shows in buses that are left without supply.
        said = equipment.notes if missing[0] == "T" else equipment.warnings
        said.append(f"The file has no ##{missing[0]} block, and so no {what}. Check that it is not cut short.")
    for found in module.diagnostics:
        if found.code.endswith(("RECORD_IGNORED", "REFERENCE_DROPPED", "RETAINED_SOURCE_ONLY")):
            equipment.warnings.append(f"{name}: {found.message}.")
    for bus in net["buses"]:
        code = bus["name"]
        equipment.buses.append(
            Bus(
                f"node {code}",
                bus["id"],
                code.strip(),
                bus["base_kv"],
                _country(net, bus),
                _KINDS[bus["kind"]],
                math.nan,  # the format stores setpoints, and no solution
            )
        )
    codes = {bus.number: bus.name for bus in equipment.buses}
    # The seventh sign of a node's code is its voltage level, and the eighth its busbar.
    equipment.substations = {number: code[:6].strip() for number, code in codes.items()}
    equipment.dummies = {number for number, code in codes.items() if code.startswith("X")}
    kv = {bus.number: bus.kv for bus in equipment.buses}
    equipment.branches += (_branch(branch, codes, kv) for branch in net["branches"])
    for switch in net["switches"]:
        place, circuit = f"coupler {codes[switch['from']]}", switch["extras"].get("ucte_order_code", "")
        equipment.branches.append(
            Branch(place, switch["from"], switch["to"], switch["closed"], circuit=circuit, is_switch=True)
        )
    for load in net["loads"]:
        power = -complex(load["p"], load["q"])
        equipment.injections.append(Injection(f"node {codes[load['bus']]}", "load", load["bus"], True, power))
    for unit in net["generators"]:
        power, place = complex(unit["pg"], unit["qg"]), f"node {codes[unit['bus']]}"
        limits = (unit[key] if isinstance(unit[key], int | float) else math.nan for key in ("pmax", "qmin", "qmax"))
        equipment.injections.append(Injection(place, "generator", unit["bus"], True, power, unit["vg"], *limits))
    return equipment


def _whole_blocks(text: str, name: str) -> set[str]:
    """Those that the file has. The format has no end mark, and its reader takes missing columns as blank."""
    block, seen = "C", set()
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith("##"):
            block = "TT" if line.startswith("##TT") else line[2:3]
            seen.add(block)
        elif line.strip() and len(line.rstrip()) < _SHORTEST.get(block, 0):
            raise InputError(f"{name}, line {number}: this record is cut short.")
    if "N" not in seen or not seen & {"L", "T"}:
        raise InputError(
            f"{name} has no {'##L or ##T' if 'N' in seen else '##N'} block. It is cut short, or no UCTE file."
        )
    last = text.rsplit("\n", 1)[-1]
    if last.strip() in ("#", "##") or (
        block in ("L", "T", "R")
        and not re.fullmatch(r"\s*|##\w+", last)
        and len(last) < {"L": 51, "T": 76, "R": 68}[block]
    ):
        raise InputError(f"{name} ends within a record. If it is not cut short, end its last line.")
    return seen


def _country(net: dict[str, Any], bus: dict[str, Any]) -> str:
    return next((area.get("name") or "" for area in net["areas"] if area["number"] == bus["area"]), "")


def _branch(branch: dict[str, Any], codes: dict[int, str], kv: dict[int, float]) -> Branch:
    ends = branch.get("charging") or {"g_fr": 0, "g_to": 0, "b_fr": branch["b"] / 2, "b_to": branch["b"] / 2}
    return Branch(
        f"branch {codes[branch['from']]} {codes[branch['to']]}",
        branch["from"],
        branch["to"],
        branch["in_service"],
        complex(branch["r"], branch["x"]),
        complex(ends["g_fr"], ends["b_fr"]),
        complex(ends["g_to"], ends["b_to"]),
        cmath.rect(branch["tap"] or 1, math.radians(branch["shift"])),
        branch["extras"].get("ucte_order_code", ""),
        rating_mva=_rating(branch, kv[branch["to"]]),
        # powerio starts a transformer at its regulated winding, which is the record's second node.
        is_turned="ucte_rated_voltage_1" in branch["extras"],
    )


def _rating(branch: dict[str, Any], kv: float) -> float:
    """A transformer's current limit is that of the record's first node. Without one, its nominal power counts."""
    # powerio has converted it to MVA, in which a placeholder does not show.
    amperes = 1000 * branch["rate_a"] / (math.sqrt(3) * kv)
    limit, nominal = current_rating(amperes, kv), branch["extras"].get("ucte_nominal_power")
    return nominal if math.isnan(limit) and isinstance(nominal, int | float) else limit
