"""The files of each format -> a pypowsybl network -> Equipment."""

import io
import logging
import re
import zipfile
from typing import Any

from pmuplace.errors import InputError, import_fault
from pmuplace.files.archives import refuse_entities
from pmuplace.files.reading import decode
from pmuplace.grid.equipment import Equipment
from pmuplace.grid.formats.powsybl.cgmes import CgmesReader
from pmuplace.grid.formats.powsybl.dgs import DgsReader
from pmuplace.grid.formats.powsybl.network import NetworkReader
from pmuplace.grid.formats.powsybl.profiles import Objects, check_profiles, with_header

_IMPORT = {"iidm.import.cgmes.cgm-with-subnetworks": "false"}
_WITH_PLACES = {"iidm.import.cgmes.post-processors": "cgmesGLImport"}
_DECLARED_ENCODING = re.compile(r"""\A\s*<\?xml[^>]*?encoding\s*=\s*["']([\w-]+)["'][^>]*\?>""")


def read_cgmes(profiles: dict[str, bytes], name: str) -> Equipment:
    """`profiles` are the model's XML files by name."""
    texts = [_as_utf8(xml, f"{name}: {key}") for key, xml in profiles.items()]
    files = [xml for xml in texts if b":DifferenceModel" not in xml[:20_000]]
    check_profiles(files, name)
    powsybl = _pypowsybl(name, "CGMES")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for number, xml in enumerate(files):
            archive.writestr(f"model_{number}.xml", with_header(xml, number))
    objects = Objects(files, name)
    try:
        network = located = powsybl.network.load_from_binary_buffers([packed], _IMPORT)
        if any(b":PositionPoint" in xml for xml in files):
            # Apart, because with this option pypowsybl drops the loads and switch states of a CGMES 3 model.
            located = powsybl.network.load_from_binary_buffers([packed], _IMPORT | _WITH_PLACES)
        equipment = CgmesReader(network, name, objects).read(located)
    except powsybl.PyPowsyblError as error:
        if "not found for BaseVoltage" in str(error):
            raise InputError(
                f"{name} lacks its boundary set, which defines the base voltages ({error}). "
                "Put the boundary profiles into the same archive or folder."
            ) from None
        raise InputError(
            f"{name} is no whole CGMES model ({error}). It needs the EQ, TP, SSH and boundary profiles together."
        ) from None
    if len(files) < len(texts):
        equipment.warnings.append(f"{name} holds difference models, which are not applied.")
    return equipment


def is_xiidm(content: bytes) -> bool:
    return b"/schema/iidm/" in content[:4000].replace(b"\0", b"")


def read_xiidm(content: bytes, name: str) -> Equipment:
    refuse_entities(content, name)
    return _read_text(_as_utf8(content, name).decode(), name, "XIIDM", {})


def read_dgs(content: bytes, name: str) -> Equipment:
    return _read_text(decode(content, name), name, "DGS", {"powerfactory.import.geodata": "true"})


def _read_text(text: str, name: str, kind: str, parameters: dict[str, str]) -> Equipment:
    powsybl = _pypowsybl(name, kind)
    try:
        network = powsybl.network.load_from_string(f"grid.{kind.lower()}", text, parameters)
        reader = DgsReader(network, name, text) if kind == "DGS" else NetworkReader(network, name, kind)
        return reader.read(network)
    except powsybl.PyPowsyblError as error:
        if "attribute" in str(error) and "not found" in str(error):
            raise InputError(f"{name} lacks a column ({error}). Add it to the export's definition.") from None
        raise InputError(f"{name} is cut short, damaged, or no {kind} file that pypowsybl reads ({error}).") from None


def _as_utf8(xml: bytes, source: str) -> bytes:
    """An editor that saves a file in another encoding leaves its declaration as it was."""
    declared = _DECLARED_ENCODING.match(xml[:200].decode("latin-1"))
    try:
        text = xml.decode("utf-8" if not declared or declared[1].lower().startswith("utf") else declared[1])
    except (LookupError, UnicodeError):
        text = decode(xml, source)
    text = decode(xml, source) if "\0" in text else text.removeprefix("\ufeff")
    return _DECLARED_ENCODING.sub("", text, count=1).lstrip().encode()


def _pypowsybl(name: str, kind: str) -> Any:
    logging.getLogger("powsybl").setLevel(logging.CRITICAL)
    try:
        logging.disable(logging.WARNING)  # it announces its own optional parts
        import pypowsybl
    except (ImportError, OSError) as error:
        raise InputError(f"{name}: reading {kind} needs {import_fault(error, 'pypowsybl', 'cgmes')}") from None
    finally:
        logging.disable(logging.NOTSET)
    return pypowsybl
