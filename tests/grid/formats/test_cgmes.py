"""A small CGMES model of our own, in the forms in which models come."""

import re
import zipfile

import numpy as np
import pytest

import pmuplace
from pmuplace.grid.formats.powsybl.importing import read_cgmes
from pmuplace.grid.loading import load_grid
from pmuplace.grid.operating_point import departure_of

powsybl = pytest.importorskip("pypowsybl")
CIM = "http://iec.ch/TC57/2013/CIM-schema-cim16#"
PROFILES = {"EQ": "EquipmentCore/3/1", "TP": "Topology/4/1", "SSH": "SteadyStateHypothesis/1/1"}


def item(kind, key, new=True, **attributes):
    """An attribute's class comes before two underscores, and a value that starts with # is a link."""
    cells = (
        f'<cim:{name} rdf:resource="{value}"/>' if "#" in str(value) else f"<cim:{name}>{value}</cim:{name}>"
        for key, value in attributes.items()
        for name in [
            key.replace("__", ".") if "__" in key else f"{'IdentifiedObject' if key == 'name' else kind}.{key}"
        ]
    )
    return f'<cim:{kind} rdf:{"ID" if new else "about"}="{"#" * (not new)}_{key}">{"".join(cells)}</cim:{kind}>'


def model(node_breaker=False, sources="A", export=0):
    """Stations A, B and C in a row at 200 kV, with lines of 40 ohms. B draws 100 MW; a line from C leads abroad."""
    eq, tp, ssh = [item("BaseVoltage", "kv", nominalVoltage=200)], [], []

    def terminal(equipment, station, number=1):
        key, node = f"t{equipment}{number}", {"ConnectivityNode": f"#_c{station}"} if node_breaker else {}
        eq.append(
            item("Terminal", key, ACDCTerminal__sequenceNumber=number, ConductingEquipment=f"#_{equipment}", **node)
        )
        tp.append(item("Terminal", key, False, TopologicalNode=f"#_n{station}"))
        ssh.append(item("Terminal", key, False, ACDCTerminal__connected="true"))

    eq += [item("GeographicalRegion", "r", name="R"), item("SubGeographicalRegion", "s", name="S", Region="#_r")]
    for station in "ABC":
        eq.append(item("Substation", f"s{station}", name=f"Station {station}", Region="#_s"))
        eq.append(item("VoltageLevel", f"v{station}", name="200", Substation=f"#_s{station}", BaseVoltage="#_kv"))
        tp.append(
            item(
                "TopologicalNode",
                f"n{station}",
                name=f"Bar {station}",
                BaseVoltage="#_kv",
                ConnectivityNodeContainer=f"#_v{station}",
            )
        )
        if node_breaker:
            eq.append(item("ConnectivityNode", f"c{station}", name="Node", ConnectivityNodeContainer=f"#_v{station}"))
            tp.append(item("ConnectivityNode", f"c{station}", False, TopologicalNode=f"#_n{station}"))
    for line in ("AB", "BC", *["CX"] * bool(export)):
        eq.append(
            item("ACLineSegment", line, name=line, ConductingEquipment__BaseVoltage="#_kv", r=0, x=40, bch=0, gch=0)
        )
        terminal(line, line[0])
        terminal(line, line[1], 2)
    for kind, key, mw in (
        ("EnergyConsumer", "B", 100),
        ("EnergyConsumer", "Cl", 0),
        *[("EquivalentInjection", "X", export)] * bool(export),
    ):
        eq.append(item(kind, key, name=key, Equipment__EquipmentContainer=f"#_v{key[0]}"))
        ssh.append(item(kind, key, False, p=mw, q=0))
        terminal(key, key[0])
    for key in sources:
        control = {"RegulatingCondEq__RegulatingControl": f"#_u{key}", "Equipment__EquipmentContainer": f"#_v{key}"}
        eq.append(item("ExternalNetworkInjection", key, name=key, maxP=999, minP=-999, maxQ=999, minQ=-999, **control))
        eq.append(
            item(
                "RegulatingControl",
                f"u{key}",
                name=key,
                mode=f"{CIM}RegulatingControlModeKind.voltage",
                Terminal=f"#_t{key}1",
            )
        )
        ssh.append(
            item(
                "ExternalNetworkInjection",
                key,
                False,
                p=0,
                q=0,
                referencePriority=1,
                RegulatingCondEq__controlEnabled="true",
            )
        )
        ssh.append(item("RegulatingControl", f"u{key}", False, enabled="true", targetValue=200))
        terminal(key, key)
    return {"EQ": eq, "TP": tp, "SSH": ssh}


def xml(items, *profiles):
    header = "".join(f"<md:Model.profile>http://entsoe.eu/CIM/{profile}</md:Model.profile>" for profile in profiles)
    header = f'<md:FullModel rdf:about="urn:uuid:{len(items)}">{header}</md:FullModel>' * bool(profiles)
    spaces = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#"'
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><rdf:RDF {spaces} xmlns:cim="{CIM}">{header}{"".join(items)}</rdf:RDF>'
    )


def packed(folder, profiles, headers=True, encoding="utf-8"):
    with zipfile.ZipFile(folder / "model.zip", "w") as archive:
        for number, (kind, items) in enumerate(profiles.items()):
            operation = ["EquipmentOperation/3/1"] * (kind == "EQ" and "ConnectivityNode" in str(items))
            archive.writestr(f"{number}.xml", xml(items, *[PROFILES[kind], *operation] * headers).encode(encoding))
    return folder / "model.zip"


def line_mw(grid, near, far):
    """Over a lossless line of 0.1 pu."""
    return 1000 * (grid.voltage[near] * grid.voltage[far].conj()).imag


def test_an_export_flows_without_the_boundary_set_and_a_lost_one_is_named(tmp_path):
    grid = load_grid(packed(tmp_path, profiles := model(export=60)))
    assert (grid.bus_count, grid.warnings, grid.passive.any()) == (3, (), False)
    assert (line_mw(grid, 0, 1), line_mw(grid, 1, 2)) == pytest.approx((160, 60))
    profiles["SSH"] = [one for one in profiles["SSH"] if "EquivalentInjection" not in one]
    assert "'CX'. Add the boundary set" in load_grid(packed(tmp_path, profiles)).warnings[0]


def test_external_networks_of_equal_priority_are_all_slacks(tmp_path):
    grid = load_grid(packed(tmp_path, model(sources="AC")))
    assert (line_mw(grid, 0, 1), line_mw(grid, 2, 1), len(grid.references)) == pytest.approx((50, 50, 1))


@pytest.mark.parametrize("node_breaker", [False, True])
def test_profiles_need_no_header_and_no_file_of_their_own(tmp_path, node_breaker):
    profiles = model(node_breaker)
    usual = load_grid(packed(tmp_path, profiles))
    (tmp_path / "all.xml").write_text(xml([one for items in profiles.values() for one in items]))
    for case in (packed(tmp_path, profiles, headers=False, encoding="utf-16"), tmp_path / "all.xml"):
        grid = load_grid(case)
        assert (grid.listed, grid.voltage) == (usual.listed, pytest.approx(usual.voltage))
    assert line_mw(usual, 0, 1) == pytest.approx(100)


def test_node_breaker_sites_have_names_and_mrids_that_tables_take(run, tmp_path):
    case, tables = packed(tmp_path, model(node_breaker=True)), {}
    site = pmuplace.place(case, 1).sites[0]
    assert (site.name, site.mrid) == ("Station B / 200 / Bar B", "nB")
    for column, cell in (
        ("mrid", "nC"),
        ("mRID", "_cC"),
        ("bus", "urn:uuid:nC"),
        ("bus", "Station C"),
        ("bus", "Station C / 200 / Bar C"),
    ):
        (tmp_path / "sites.csv").write_text(f"{column},status\n{cell},required\n")
        tables[cell] = pmuplace.place(case, 1, model="dc", rules=pmuplace.Rules(sites=tmp_path / "sites.csv")).buses
    assert set(tables.values()) == {(3,)}
    (tmp_path / "meters.csv").write_text("type,mrid,to_bus\np,nA,cB\np,nC,\n")
    assert pmuplace.place(case, 1, model="dc", scada=tmp_path / "meters.csv").assumptions.weak_prior is None
    assert run("inspect model.zip --site-template t.csv")[0] == run("inspect model.zip --sites t.csv")[0] == 0
    (tmp_path / "t.csv").write_text("bus,mrid,cost\n1,nB,5\n")
    assert "this mRID is that of bus 2, not of bus 1" in run("inspect model.zip --sites t.csv")[2]


def test_the_solved_taps_count_and_not_the_starting_ones(tmp_path):
    network = powsybl.network.create_eurostag_tutorial_example1_network()
    network.update_ratio_tap_changers(id="NHV2_NLOAD", tap=2)
    powsybl.loadflow.run_ac(network, powsybl.loadflow.Parameters(distributed_slack=False))
    with zipfile.ZipFile(network.save_to_binary_buffer("CGMES")) as archive:
        for name in archive.namelist():
            text = archive.read(name).decode()
            moved, count = re.subn(r"(TapChanger\.step>)2", r"\g<1>0", text)
            assert count == ("SSH" in name)
            (tmp_path / name).write_text(moved)
    grid = load_grid(tmp_path)
    assert (departure_of(grid).pu < 1e-5, np.abs(grid.voltage).max() > 1.05) == (True, True)


def with_terminals_swapped(items, line):
    for old, new in ("12", "21"):
        items = [one.replace(f"Number>{old}", f"Number>{new}") if f'"_t{line}{old}"' in one else one for one in items]
    return items


@pytest.mark.slow
def test_a_line_starts_at_its_first_terminal_and_has_its_permanent_limit(tmp_path):
    profiles = model()
    profiles["EQ"] = with_terminals_swapped(profiles["EQ"], "BC")
    entsoe = "http://entsoe.eu/CIM/SchemaExtension/3/1#"
    for kind, seconds in (("patl", 45000), ("tatl", 600)):
        limit_type = item("OperationalLimitType", kind, name=kind.upper(), acceptableDuration=seconds)
        marked = f'<e:OperationalLimitType.limitType xmlns:e="{entsoe}" rdf:resource="{entsoe}LimitTypeKind.{kind}"/>'
        profiles["EQ"].append(limit_type.replace(">", f">{marked}", 1))
    profiles["EQ"].append(item("OperationalLimitSet", "set", name="set", Terminal="#_tBC1"))
    for kind, amperes in (("patl", 1000), ("tatl", 900)):
        links = {
            "OperationalLimit__OperationalLimitSet": "#_set",
            "OperationalLimit__OperationalLimitType": f"#_{kind}",
        }
        profiles["EQ"].append(item("CurrentLimit", f"l{kind}", name=kind, value=amperes, **links))
    branches = load_grid(packed(tmp_path, profiles), power_flow=False).branches
    starts = branches.ends[[0, 1], branches.is_turned.astype(int)].tolist()
    assert dict(zip(starts, branches.rating_mva, strict=True)) == pytest.approx(
        {0: np.nan, 2: 200 * 3**0.5}, nan_ok=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("from_border", [False, True])
def test_a_line_may_start_at_the_border(from_border):
    profiles = model(export=60)
    if from_border:
        profiles["EQ"] = with_terminals_swapped(profiles["EQ"], "CX")
    files = {kind: xml(items, PROFILES[kind]).encode() for kind, items in profiles.items()}
    assert [branch.is_turned for branch in read_cgmes(files, "g").branches] == [False, False, from_border]
