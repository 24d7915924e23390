"""No input runs code, and none is taken beyond the stated limits."""

import io
import json
import pickle
import sys
import zipfile

import numpy as np
import openpyxl
import pandapower as pp
import pytest
from pandapower.control import ConstControl
from samples import station_net, write_case

from pmuplace import InputError
from pmuplace.files import limits
from pmuplace.files.matrices import read_matrix
from pmuplace.files.matrix_tables import Wanted
from pmuplace.grid.loading import load_grid

PLANTED = {"_module": "planted", "_class": "Thing", "_object": "{}"}


@pytest.fixture
def planted(tmp_path, monkeypatch):
    """A module that any reader could import. The test fails if one does."""
    (tmp_path / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    assert "planted" not in sys.modules


def zipped(members, path=None):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path.write_bytes(buffer.getvalue()) and path if path else buffer.getvalue()


@pytest.mark.usefixtures("planted")
@pytest.mark.parametrize("where", ["top", "cell", "escaped"])
def test_a_module_named_in_json_is_not_imported(tmp_path, where):
    document = json.loads(pp.to_json(station_net()))
    table = json.loads(document["_object"]["bus"]["_object"])
    if where == "top":
        document["_object"]["extra"] = PLANTED
    else:
        table["data"][0][0] = PLANTED
    inner = json.dumps(table)
    document["_object"]["bus"]["_object"] = inner.replace("_module", "\\u005fmodule") if where == "escaped" else inner
    (tmp_path / "n.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="module 'planted'"):
        load_grid(tmp_path / "n.json")


@pytest.mark.usefixtures("planted")
def test_a_module_named_in_a_workbook_is_not_imported(tmp_path):
    pp.to_excel(station_net(), tmp_path / "n.xlsx")
    book = openpyxl.load_workbook(tmp_path / "n.xlsx")
    book["bus"].cell(2, [cell.value for cell in book["bus"][1]].index("geo") + 1, json.dumps(PLANTED))
    book.save(tmp_path / "n.xlsx")
    with pytest.raises(InputError, match="module 'planted'"):
        load_grid(tmp_path / "n.xlsx")


def test_a_table_is_never_fetched_from_another_file(tmp_path):
    document = json.loads(pp.to_json(station_net()))
    (tmp_path / "other.json").write_text(document["_object"]["bus"]["_object"])
    document["_object"]["bus"]["_object"] = str(tmp_path / "other.json")
    (tmp_path / "n.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        load_grid(tmp_path / "n.json")


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
@pytest.mark.mostly_slow
def test_a_saved_net_with_controllers_is_the_same_grid(tmp_path, suffix):
    net = station_net()
    ConstControl(net, "load", "p_mw", 0)
    pp.create_measurement(net, "p", "trafo3w", 1, 0.5, 0, "mv")
    {"json": pp.to_json, "xlsx": pp.to_excel}[suffix](net, tmp_path / f"n.{suffix}")
    saved, given = load_grid(tmp_path / f"n.{suffix}"), load_grid(net)
    assert saved.voltage == pytest.approx(given.voltage, abs=1e-9)
    assert (saved.listed, saved.circuits, saved.meters[0][1:]) == (given.listed, given.circuits, given.meters[0][1:])


def test_pickles_and_object_arrays_are_refused(tmp_path):
    (tmp_path / "n.p").write_bytes(pickle.dumps({}))
    with pytest.raises(InputError, match="pickle can run code"):
        load_grid(tmp_path / "n.p")
    np.save(tmp_path / "m.npy", np.array([{}], object))
    with pytest.raises(InputError, match="no NumPy array of numbers"):
        read_matrix(tmp_path / "m.npy", Wanted())


def test_entities_and_deep_nesting_are_refused(tmp_path):
    xml = '<?xml version="1.0"?><!DOCTYPE r [<!ENTITY a "b">]><r>&a;</r>'
    for name, content in (("g.zip", xml.encode()), ("h.zip", xml.encode("utf-16")), ("n.xlsx", xml.encode())):
        with pytest.raises(InputError, match="entities"):
            load_grid(zipped({"a.xml": content}, tmp_path / name))
    with pytest.raises(InputError, match="levels of archives"):
        load_grid(zipped({"a.zip": zipped({"b.zip": zipped({"c.xml": "<r/>"})})}, tmp_path / "deep.zip"))
    for depth in (200, 100_000):
        (tmp_path / "n.json").write_text("[" * depth + "]" * depth)
        with pytest.raises(InputError, match="levels of nesting"):
            load_grid(tmp_path / "n.json")


@pytest.mark.parametrize(
    ("limit", "what"), [("FILE_BYTES", "bytes"), ("BUSES", "buses"), ("ARCHIVE_BYTES", "bytes when")]
)
def test_the_limits_hold(tmp_path, monkeypatch, limit, what):
    path = zipped({"a.xml": b" " * 1000}, tmp_path / "g.zip") if limit == "ARCHIVE_BYTES" else write_case(tmp_path)
    monkeypatch.setattr(limits, limit, 4)
    with pytest.raises(InputError, match=f"more than 4 {what}"):
        load_grid(path)


def test_a_few_bytes_cannot_ask_for_all_memory(tmp_path):
    with (tmp_path / "m.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    (tmp_path / "m.mtx").write_text("%%MatrixMarket matrix array real general\n1000000 1000000\n1\n")
    for name in ("m.npy", "m.mtx"):
        with pytest.raises(InputError, match="too large"):
            read_matrix(tmp_path / name, Wanted())
    net = station_net()
    pp.create_bus(net, 20, index=4 * 10**9)
    with pytest.raises(InputError, match="bus indices"):
        load_grid(net)
