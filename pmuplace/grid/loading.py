"""A name, a path or a pandapower net -> Grid."""

import hashlib
import os
import pkgutil
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pmuplace.errors import InputError, require_choice
from pmuplace.files import limits
from pmuplace.files.archives import refuse_entities, unpacked
from pmuplace.files.reading import decode, has_unknown_code_page, read_bytes
from pmuplace.grid import catalogue
from pmuplace.grid.assembly import assemble
from pmuplace.grid.equipment import Equipment
from pmuplace.grid.formats.common_format import is_common_format
from pmuplace.grid.model import Grid
from pmuplace.grid.operating_point import at_stored_voltages, with_departure_warning
from pmuplace.grid.power_flow import quiet_pandapower
from pmuplace.grid.schematics import borrowed_schematic
from pmuplace.logs import Log
from pmuplace.memory import collector_paused

_log = Log(__name__)
# Each reader's module in `formats`, and its function. Only the one that a file needs is imported.
_TEXT_READERS = {".m": "matpower.case:read_case", ".aux": "powerworld.case:read_aux"}
_TEXT_READERS |= {".raw": "psse.case:read_raw", ".rawx": "psse.case:read_rawx"}
_TEXT_READERS |= dict.fromkeys((".uct", ".ucte"), "ucte:read_ucte")
_TEXT_READERS |= dict.fromkeys((".cdf", ".cf", ".ieee", ".txt", ".dat"), "common_format:read_common_format")
_BINARY_READERS = {".mat": "matpower.case:read_saved_case", ".dgs": "powsybl.importing:read_dgs"}
_BINARY_READERS |= dict.fromkeys((".xiidm", ".iidm"), "powsybl.importing:read_xiidm")
_NET_READERS = {".json": "pandapower.files:net_from_json", ".xlsx": "pandapower.files:net_from_excel"}
_PICKLE = "A pickle can run code when it is opened. Save the net with pandapower.to_json."
_ADVICE = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), _PICKLE),
    ".sav": "Save it from PSS/E or PSLF as a PSS/E .raw file.",
    ".epc": "Export the case from PSLF as a PSS/E .raw file, or open it in PowerWorld and save it as .raw or .aux.",
    ".pwb": "Save it from PowerWorld as a complete auxiliary file (.aux).",
    ".pfd": "Export it from PowerFactory as an ASCII DGS file (.dgs).",
}
_FORMATS = (
    "Give a grid as .m, .mat, .raw, .rawx, .aux, .uct, .cdf, .xiidm, .dgs, pandapower .json or .xlsx, "
    "or CGMES in a .zip or a folder."
)
# The named cases are known to be read right, so only a gross difference from their stored voltages is worth a warning.
_NAMED_LENIENCY = 5.0


@_log.phase("Loading the grid")
def load_grid(case: object, *, power_flow: bool = True, operating_point: str = "flow") -> Grid:
    """Without `power_flow`, voltages may be left as stored, which spares importing pandapower."""
    require_choice(operating_point, ("flow", "stored", "limits"), "operating point")
    limited = operating_point == "limits"
    grid, is_named = _loaded(case, _Solving(power_flow and operating_point != "stored", limited))
    _log.note("%s has %d buses and %d branches", grid.name, grid.bus_count, grid.branch_count)
    if operating_point == "stored":
        return at_stored_voltages(grid)
    return with_departure_warning(grid, limited, _NAMED_LENIENCY if is_named else 1) if power_flow else grid


class _Solving(NamedTuple):
    power_flow: bool
    limited: bool


def _loaded(case: object, solving: _Solving) -> tuple[Grid, bool]:
    """And whether it is a named case."""
    if not isinstance(case, str | os.PathLike):
        return _given_net(case, solving), False
    text = os.fspath(case)
    if text.startswith(catalogue.PANDAPOWER_PREFIX):
        with quiet_pandapower():
            net = catalogue.pandapower_network(text.removeprefix(catalogue.PANDAPOWER_PREFIX))
        return _from_net(net, text, solving), True
    path = Path(text)
    # os.path never raises on an impossible name. A folder of results may well bear a case's name.
    if os.path.isdir(path) and not catalogue.find_case(text):  # noqa: PTH112
        return _cgmes(_folder_contents(path), text, solving), False
    if not os.path.isfile(path) and path.name == text and not path.suffix:  # noqa: PTH113
        return _named_case(text, solving), True
    if not os.path.exists(path) and path.name == text and catalogue.find_case(path.stem):  # noqa: PTH110
        raise InputError(f"{path}: no such file. For the named case, write {path.stem} without a suffix.")
    return _from_file(path, text, solving), False


def _from_file(path: Path, name: str, solving: _Solving) -> Grid:
    suffix = path.suffix.lower()
    if suffix not in (*_TEXT_READERS, *_BINARY_READERS, *_NET_READERS, ".zip", ".xml") and os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{path}: this kind of file cannot be read. {_ADVICE.get(suffix, _FORMATS)}")
    content = read_bytes(path)
    sha256 = hashlib.sha256(content).hexdigest()
    if suffix == ".zip":
        return _cgmes(unpacked(content, name, limits.ARCHIVE_BYTES), name, solving, sha256)
    if suffix in _NET_READERS:
        with quiet_pandapower():
            return _from_net(_read(_NET_READERS[suffix], content, name), name, solving, sha256)
    if suffix == ".xml":
        equipment = _from_xml(content, name)
    elif suffix in _BINARY_READERS:
        equipment = _read(_BINARY_READERS[suffix], content, name)
    else:
        text = decode(content, name)
        if suffix in (".txt", ".dat") and not is_common_format(text):
            raise InputError(f"{path}: this kind of file cannot be read. {_FORMATS}")
        equipment = _read(_TEXT_READERS[suffix], text, name)
    guessed = suffix in (*_TEXT_READERS, ".dgs") and has_unknown_code_page(content)
    if guessed and not all(bus.name.isascii() for bus in equipment.buses):
        equipment.warnings.append("Bus names are read as Windows-1252. If they look wrong, save the file as UTF-8.")
    return assemble(equipment, sha256, **solving._asdict())


def _read(reader: str, content: str | bytes, name: str) -> Any:
    with collector_paused(), _log.phase("Reading %s (%s)", name, reader):
        return pkgutil.resolve_name(f"pmuplace.grid.formats.{reader}")(content, name)


@_log.phase("Solving and reading the pandapower net")
def _from_net(net: object, name: str, solving: _Solving, sha256: str = "") -> Grid:
    from pmuplace.grid.formats.pandapower.net import read_net

    return read_net(net, name, sha256, limited=solving.limited)


@_log.phase("Reading the XML file")
def _from_xml(content: bytes, name: str) -> Equipment:
    """XIIDM, or a whole CGMES model in a single file."""
    from pmuplace.grid.formats.powsybl.importing import is_xiidm, read_cgmes, read_xiidm

    if is_xiidm(content):
        return read_xiidm(content, name)
    refuse_entities(content, name)
    try:
        return read_cgmes({name: content}, name)
    except InputError as error:
        raise InputError(
            f"{error} For CGMES, give the folder or the zip archive that holds all the profiles."
        ) from None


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


@_log.phase("Reading and solving the CGMES model")
def _cgmes(files: dict[str, bytes], name: str, solving: _Solving, sha256: str = "") -> Grid:
    from pmuplace.grid.formats.powsybl.importing import read_cgmes

    profiles = {key: xml for key, xml in files.items() if key.lower().endswith(".xml") and "__MACOSX" not in key}
    if not profiles:
        raise InputError(f"{name} is a folder or archive without CGMES profiles (.xml). {_FORMATS}")
    sha256 = sha256 or hashlib.sha256(b"".join(profiles.values())).hexdigest()
    return assemble(read_cgmes(profiles, name), sha256, **solving._asdict())


def _named_case(name: str, solving: _Solving) -> Grid:
    path = catalogue.find_case(name)
    if path is None:
        raise catalogue.unknown_name(name)
    grid = _from_file(path, path.stem, solving)
    return replace(grid, coordinates=borrowed_schematic(path.stem, grid))


def _given_net(net: object, solving: _Solving) -> Grid:
    from pandapower import pandapowerNet

    if not isinstance(net, pandapowerNet):
        raise InputError(f"A grid is a case name, a path or a pandapower net, not a {type(net).__name__}.")
    return replace(_from_net(net, str(net.name or "pandapower net"), solving), in_memory=True)
