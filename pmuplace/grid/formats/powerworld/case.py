"""A PowerWorld auxiliary file -> Equipment."""

import cmath
import math
from collections import defaultdict

from pmuplace.errors import InputError, brief_list
from pmuplace.grid.equipment import DC_LINKS, STAR, Branch, Bus, BusKind, Equipment, Injection, Star
from pmuplace.grid.formats.powerworld.blocks import Item, read_items
from pmuplace.grid.substations import distinct_names

_FROM, _TO, _CIRCUIT = "BusNumFrom BusNum", "BusNumTo BusNum:1", "Circuit LineCircuit"
_KEYS = {
    "bus": ("Number BusNum",),
    "substation": ("Number SubNum",),
    "gen": ("BusNum", "ID GenID"),
    "load": ("BusNum", "ID LoadID"),
    "shunt": ("BusNum", "ID ShuntID"),
    "branch": (_FROM, _TO, _CIRCUIT),
    "lineshunt": (_FROM, _TO, _CIRCUIT, "ID ShuntID", "BusNumLoc"),
}
_DC_KINDS = ("dctransmissionline", "vscdcline", "mtdcconverter")
_OTHER_KINDS = ("transformer", "3wxformer", "sim_solution_options_value", "sim_solution_options", *_DC_KINDS)
_SWITCHES = ("breaker", "disconnect", "fuse", "load break disconnect", "ground disconnect", "zbr")
_LIMITS = ("MWMax GenMWMax", "MvarMin GenMVRMin", "MvarMax GenMVRMax")
_Objects = dict[str, list[Item]]


def read_aux(text: str, name: str) -> Equipment:
    objects = _objects(text, name)
    if not objects["bus"]:
        raise InputError(f"{name} has no Bus records. Save the case as a complete auxiliary file.")
    equipment = Equipment(name, _base_mva(objects))
    regulated = {item.whole("BusNum") for item in objects["gen"] if item.flag("AVR GenAVRAble", True)}
    places = {item.text("Number SubNum"): item for item in objects["substation"]}
    names = distinct_names({key: item.text("Name SubName") for key, item in places.items()})
    for item in objects["bus"]:
        _add_bus(equipment, item, regulated, places.get(key := item.text("SubNumber SubNum"), item))
        if key not in ("", "0"):
            equipment.substations[equipment.buses[-1].number] = names.get(key, f"({key})")
    buses = {bus.number: bus for bus in equipment.buses}
    _add_injections(equipment, objects, buses)
    _add_branches(equipment, objects, buses)
    _join_windings(equipment, objects["3wxformer"])
    for item in (item for kind in _DC_KINDS for item in objects[kind]):
        if item.text("Mode DCLMode Status VSCDCStatus").lower() not in ("blocked", "open"):
            ends = [field for field in item.fields if field.startswith("busnum") and "reg" not in field][:2]
            if not ends:
                raise item.error("this DC record names no bus by number")
            equipment.injections += [Injection(item.place, "converter", item.whole(end), True, 0j) for end in ends]
            equipment.unscheduled += map(item.whole, ends)
            equipment.counts[DC_LINKS] += 1
    return equipment


def _objects(text: str, name: str) -> _Objects:
    """Several blocks may each give some of an object's fields."""
    found: dict[str, dict[object, Item]] = defaultdict(dict)
    for kind, item in read_items(text, name, {*_KEYS, *_OTHER_KINDS}):
        kind = "branch" if kind == "transformer" else kind
        key = [item.line] if kind not in _KEYS else [item.whole(_KEYS[kind][0]), *map(item.text, _KEYS[kind][1:])]
        if (earlier := found[kind].setdefault(tuple(key), item)) is not item:
            if earlier.fields.keys() == item.fields.keys() and earlier.fields != item.fields:
                raise item.error(f"this {kind} is listed with other values on line {earlier.line}")
            earlier.fields.update(item.fields)
    return defaultdict(list, {kind: list(items.values()) for kind, items in found.items()})


def _base_mva(objects: _Objects) -> float:
    for item in objects["sim_solution_options_value"]:
        if item.text("Option VariableName").lower() == "mvabase":
            return _positive(item, "Value ValueField")
    return next((_positive(item, "MVABase", 100) for item in objects["sim_solution_options"]), 100.0)


def _positive(item: Item, names: str, default: float | None = None) -> float:
    if not (number := item.number(names, default)) > 1e-9:
        raise item.error(f"{names.split()[0]} must be positive")
    return number


def _bus_at(item: Item, names: str, buses: dict[int, Bus]) -> Bus:
    if (number := item.whole(names)) not in buses:
        raise item.error(f"bus {number} does not exist")
    return buses[number]


def _add_bus(equipment: Equipment, item: Item, regulated: set[int], substation: Item) -> None:
    number = item.whole("Number BusNum")
    kind: BusKind = "slack" if item.flag("Slack BusSlack", False) else "regulated" if number in regulated else "load"
    stored = item.number("Vpu BusPUVolt", 1), item.number("Vangle BusAngle", 0)
    label, kv, area = item.text("Name BusName"), item.number("NomkV BusNomVolt", 0), item.text("AreaNumber AreaNum")
    equipment.buses.append(Bus(item.place, number, label, kv, area, kind, *stored))
    equipment.injections.append(
        Injection(item.place, "shunt", number, True, -item.pair("NomG BusG:1", "NomB BusB:1").conjugate())
    )
    for holder in (substation, item):
        if holder.text("Latitude Latitude:1"):
            equipment.points[number] = holder.number("Longitude Longitude:1"), holder.number("Latitude Latitude:1")


def _add_injections(equipment: Equipment, objects: _Objects, buses: dict[int, Bus]) -> None:
    add = equipment.injections.append
    for item in objects["gen"]:
        bus = _bus_at(item, "BusNum", buses)
        power = complex(
            item.number("MWSetPoint GenMWSetPoint MW GenMW"), item.number("MvarSetPoint GenMvrSetPoint Mvar GenMVR", 0)
        )
        is_local = item.whole("RegBusNum GenRegNum", 0) in (0, bus.number)
        held = item.number("VoltSet GenVoltSet", bus.magnitude) if is_local else bus.magnitude
        setpoint = held if item.flag("AVR GenAVRAble", True) else math.nan
        on, limits = item.flag("Status GenStatus", True), map(item.number_if_any, _LIMITS)
        add(Injection(item.place, "generator", bus.number, on, power, setpoint, *limits))
    for item in objects["load"]:
        bus, on = _bus_at(item, "BusNum", buses), item.flag("Status LoadStatus", True)
        power = complex(item.number("SMW LoadSMW MW LoadMW"), item.number("SMvar LoadSMVR Mvar LoadMVR", 0))
        power += bus.magnitude * item.pair("IMW LoadIMW", "IMvar LoadIMVR")
        power += bus.magnitude**2 * item.pair("ZMW LoadZMW", "ZMvar LoadZMVR")
        add(Injection(item.place, "load", bus.number, on, -power))
        if (own := item.pair("DistMWInput", "DistMvarInput")) and item.flag("DistStatus", False):
            add(Injection(item.place, "compensator", bus.number, on, own))
    for item in objects["shunt"]:
        power = complex(-item.number("MWNom SSNMW", 0), item.number("MvarNom SSNMVR"))
        add(Injection(item.place, "shunt", item.whole("BusNum"), item.flag("Status SSStatus", True), power))


def _add_branches(equipment: Equipment, objects: _Objects, buses: dict[int, Bus]) -> None:
    at_ends: dict[tuple[int, int, str], complex] = defaultdict(complex)
    for item in objects["lineshunt"]:
        if item.flag("Status LineShuntStatus SSStatus", True):
            here, ends = item.whole("BusNumLoc"), item.whole(_FROM) + item.whole(_TO)
            power = complex(item.number("MWNom LineShuntMW SSNMW", 0), item.number("MvarNom LineShuntMVR SSNMVR"))
            at_ends[here, ends - here, item.text(_CIRCUIT, "1")] += power / equipment.base_mva
    corrected = []
    for item in objects["branch"]:
        branch = _branch(item, _bus_at(item, _FROM, buses), _bus_at(item, _TO, buses), equipment.base_mva)
        near = at_ends.pop((branch.first, branch.second, branch.circuit), 0)
        far = at_ends.pop((branch.second, branch.first, branch.circuit), 0)
        near += item.pair("LineShuntMW", "LineShuntMVR") / equipment.base_mva
        far += item.pair("LineShuntMW:1", "LineShuntMVR:1") / equipment.base_mva
        shunts = branch.first_shunt + near * abs(branch.ratio) ** 2, branch.second_shunt + far
        equipment.branches.append(branch._replace(first_shunt=shunts[0], second_shunt=shunts[1]))
        if branch.closed and item.number("ImpCorrTable XFTableNum", 0):
            corrected.append(f"{branch.first}-{branch.second}")
    for first, second, circuit in at_ends:
        raise InputError(
            f"{equipment.name}: a line shunt is on branch {first}-{second}, circuit {circuit}, which does not exist."
        )
    if corrected:
        equipment.warnings.append(
            f"The impedance correction tables of these transformers are not applied: {brief_list(corrected)}."
        )


def _branch(item: Item, first: Bus, second: Bus, base_mva: float) -> Branch:
    if item.text("X LineX"):
        impedance, charging = item.pair("R LineR", "X LineX"), item.pair("G LineG", "B LineC")
        tap, magnetising = (
            item.number("Tap LineTap", 1) or 1,
            item.pair("Gmag XfrmerMagnetizingG", "Bmag XfrmerMagnetizingB"),
        )
    else:  # on the transformer's own bases
        near, far = (
            item.number(names, 0) / bus.kv or 1 if bus.kv else 1
            for names, bus in (("XFNomkVbaseFrom XFNominalKV", first), ("XFNomkVbaseTo XFNominalKV:1", second))
        )
        far *= _positive(item, "TapFixedTo XFFixedTap:1", 1)
        rating = _positive(item, "XFMVABase", base_mva) / base_mva
        if min(near, far) < 1e-9:
            raise item.error("the transformer's nominal voltages must be positive")
        tap = (item.number("Tapxfbase LineTap:1", 1) + item.number("TapFixedFrom XFFixedTap", 1) - 1) * near / far
        impedance = complex(item.number("Rxfbase LineR:1", 0), item.number("Xxfbase LineX:1")) * far**2 / rating
        charging = item.pair("Gxfbase LineG:1", "Bxfbase LineC:1") * rating / far**2
        magnetising = item.pair("Gmagxfbase XfrmerMagnetizingG:1", "Bmagxfbase XfrmerMagnetizingB:1") * rating / near**2
    if not 0 < tap < 1e9:
        raise item.error("the tap ratio must be positive")
    bypassed = item.text("ByPass SeriesCapStatus").lower() in ("yes", "bypassed")
    return Branch(
        item.place,
        first.number,
        second.number,
        item.flag("Status LineStatus", True),
        0j if bypassed else impedance,
        charging / 2 + magnetising * tap**2,
        charging / 2,
        cmath.rect(tap, math.radians(item.number("Phase LinePhase", 0))),
        item.text(_CIRCUIT, "1"),
        is_switch=item.text("BranchDeviceType").lower() in _SWITCHES and abs(impedance) < 1e-3,
        is_transformer=item.text("BranchDeviceType").lower().startswith("transformer")
        or not item.text("X LineX")
        or tap != 1,
        rating_mva=item.number_if_any("LimitMVAA LineAMVA"),
    )


def _join_windings(equipment: Equipment, transformers: list[Item]) -> None:
    """The file has a star point as a bus, and the windings as branches to it."""
    stars = {item.whole("BusNumStar BusNum3W:3 BusIdentifier:3 BusNum:3"): item for item in transformers}
    legs: dict[int, list[Branch]] = {star: [] for star in stars}
    for branch in equipment.branches:
        if branch.second in stars:
            legs[branch.second].append(branch._replace(second=STAR))
        elif branch.first in stars:
            legs[branch.first].append(branch.turned()._replace(second=STAR))
    used = {item.bus for item in equipment.injections if item.on and item.power}
    for star, item in stars.items():
        if len(legs[star]) != 3 or star in used:
            raise item.error(f"star bus {star} must have three windings, and nothing else")
        equipment.stars.append(Star(tuple(legs[star]), item.text(_CIRCUIT, "1")))
    equipment.branches = [branch for branch in equipment.branches if not {branch.first, branch.second} & stars.keys()]
    equipment.buses = [bus for bus in equipment.buses if bus.number not in stars]
    equipment.injections = [item for item in equipment.injections if item.bus not in stars]
