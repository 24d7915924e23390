"""A name, a path or a pandapower net -> Grid."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.files import limits
from pmuplace.files.archives import refuse_entities, unpacked
from pmuplace.files.reading import decode, has_unknown_code_page, read_bytes
from pmuplace.grid import catalogue
from pmuplace.grid.assembly import assemble
from pmuplace.grid.formats.cgmes import read_cgmes
from pmuplace.grid.formats.matpower.case import read_case
from pmuplace.grid.formats.pandapower.files import net_from_excel, net_from_json
from pmuplace.grid.formats.pandapower.net import read_net
from pmuplace.grid.formats.powerworld.case import read_aux
from pmuplace.grid.formats.psse.case import read_raw
from pmuplace.grid.formats.ucte import read_ucte
from pmuplace.grid.model import Grid
from pmuplace.grid.power_flow import quiet_pandapower
from pmuplace.grid.schematics import borrowed_schematic

_TEXT_READERS = {".m": read_case, ".raw": read_raw, ".aux": read_aux, ".uct": read_ucte, ".ucte": read_ucte}
_NET_READERS = {".json": net_from_json, ".xlsx": net_from_excel}
_PICKLE = "A pickle can run code when it is opened. Save the net with pandapower.to_json."
_ADVICE = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), _PICKLE),
    **dict.fromkeys((".sav", ".rawx"), "Save it from PSS/E as a .raw file."),
    ".pwb": "Save it from PowerWorld as a complete auxiliary file (.aux).",
    ".mat": "Save it with MATPOWER's savecase as a .m file.",
    ".xml": "For CGMES, give the folder or the zip archive that holds all the profiles.",
}
_FORMATS = "Give a grid as .m, .raw, .aux, .uct, pandapower .json or .xlsx, or CGMES in a .zip or a folder."


def load_grid(case: object, *, power_flow: bool = True) -> Grid:
    """Without `power_flow`, voltages may be left as stored, which spares importing pandapower."""
    if not isinstance(case, str | os.PathLike):
        return _given_net(case)
    text = os.fspath(case)
    if text.startswith(catalogue.PANDAPOWER_PREFIX):
        with quiet_pandapower():
            net = catalogue.pandapower_network(text.removeprefix(catalogue.PANDAPOWER_PREFIX))
        return read_net(net, text)
    path = Path(text)
    # os.path never raises on an impossible name. A folder of results may well bear a case's name.
    if os.path.isdir(path) and not catalogue.find_case(text):  # noqa: PTH112
        return _cgmes(_folder_contents(path), text, power_flow)
    if not os.path.isfile(path) and path.name == text and not path.suffix:  # noqa: PTH113
        return _named_case(text, power_flow)
    if not os.path.exists(path) and path.name == text and catalogue.find_case(path.stem):  # noqa: PTH110
        raise InputError(f"{path}: no such file. For the named case, write {path.stem} without a suffix.")
    return _from_file(path, text, power_flow)


def _from_file(path: Path, name: str, power_flow: bool) -> Grid:
    suffix = path.suffix.lower()
    if suffix not in (*_TEXT_READERS, *_NET_READERS, ".zip") and os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{path}: this kind of file cannot be read. {_ADVICE.get(suffix, _FORMATS)}")
    content = read_bytes(path)
    sha256 = hashlib.sha256(content).hexdigest()
    if suffix == ".zip":
        return _cgmes(unpacked(content, name, limits.ARCHIVE_BYTES), name, power_flow, sha256)
    if suffix in _NET_READERS:
        with quiet_pandapower():
            return read_net(_NET_READERS[suffix](content, name), name, sha256)
    equipment = _TEXT_READERS[suffix](decode(content, name), name)
    if has_unknown_code_page(content) and not all(bus.name.isascii() for bus in equipment.buses):
        equipment.warnings.append("Bus names are read as Windows-1252. If they look wrong, save the file as UTF-8.")
    return assemble(equipment, sha256, power_flow=power_flow)


def _folder_contents(folder: Path) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for path in sorted(folder.glob("*")):
        if path.suffix.lower() == ".xml":
            refuse_entities(files.setdefault(path.name, read_bytes(path)), str(path))
        elif path.suffix.lower() == ".zip":
            members = unpacked(read_bytes(path), str(path), limits.ARCHIVE_BYTES)
            files |= {f"{path.name}/{name}": member for name, member in members.items()}
        limits.require_within(sum(map(len, files.values())), limits.ARCHIVE_BYTES, folder, "bytes when unpacked")
    return files


def _cgmes(files: dict[str, bytes], name: str, power_flow: bool, sha256: str = "") -> Grid:
    profiles = {key: xml for key, xml in files.items() if key.lower().endswith(".xml") and "__MACOSX" not in key}
    if not profiles:
        raise InputError(f"{name} is a folder or archive without CGMES profiles (.xml). {_FORMATS}")
    sha256 = sha256 or hashlib.sha256(b"".join(profiles.values())).hexdigest()
    return assemble(read_cgmes(profiles, name), sha256, power_flow=power_flow)


def _named_case(name: str, power_flow: bool) -> Grid:
    path = catalogue.find_case(name)
    if path is None:
        raise catalogue.unknown_name(name)
    grid = _from_file(path, path.stem, power_flow)
    return replace(grid, coordinates=borrowed_schematic(path.stem, grid))


def _given_net(net: object) -> Grid:
    from pandapower import pandapowerNet

    if not isinstance(net, pandapowerNet):
        raise InputError(f"A grid is a case name, a path or a pandapower net, not a {type(net).__name__}.")
    return read_net(net, str(net.name or "pandapower net"))
