"""One grid in many formats, against textbook admittances, stored solutions and another reader."""

import io
import random
import sys
import zipfile

import numpy as np
import pandapower as pp
import pytest
from written import DGS, UCTE, admittances, as_aux, as_cdf, as_mat, as_matpower, as_net, as_raw, as_rawx, random_grid

import pmuplace
from pmuplace.grid.assembly import assemble
from pmuplace.grid.formats.powsybl.network import NetworkReader
from pmuplace.grid.loading import load_grid
from pmuplace.planning.commands.inspect import inspect
from pmuplace.sensing.terminals import ac_terminals

SIZES = {
    "pglib_opf_case2383wp_k.m": (2383, 2896, 0),
    "pglib_opf_case300_ieee.m": (300, 411, 0),
    "case_ACTIVSg200.m": (200, 245, 0),
    "case59.m": (59, 138, 0),
    "case533mt_hi.m": (533, 532, 0),
    "case14.m": (14, 20, 0),
    "case33bw.m": (33, 32, 0),
    "case141.m": (141, 140, 0),
    "case16ci.m": (16, 13, 0),
    "t_psse_case3.raw": (42, 43, 4),
    "t_psse_case2.raw": (10, 10, 0),
    "IEEE_30_bus.raw": (30, 41, 0),
    "IEEE_118_bus.raw": (118, 186, 0),
    "IEEE_14_isolated_buses.raw": (14, 20, 0),
    "IEEE_14_bus_rev35.raw": (14, 20, 0),
    "WECC240.raw": (243, 451, 0),
    "frankenstein_70.raw": (9, 5, 1),
    "ACTIVSg200.aux": (200, 246, 0),
    "test_ucte_FR.uct": (5, 4, 0),
    "ieee14_cgmes.zip": (14, 20, 0),
}


@pytest.fixture
def powsybl():
    return pytest.importorskip("pypowsybl")


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def matrix_of(path):
    grid = load_grid(path, power_flow=False)
    order = np.argsort(grid.numbers)
    return ac_terminals(grid).injection.toarray()[np.ix_(order, order)]


def solved(powsybl, network):
    parameters = powsybl.loadflow.Parameters(distributed_slack=False, use_reactive_limits=False, read_slack_bus=True)
    parameters.provider_parameters = {"newtonRaphsonConvEpsPerEq": "1e-9", "voltageRemoteControl": "false"}
    assert powsybl.loadflow.run_ac(network, parameters)[0].status.name == "CONVERGED"
    return network


@pytest.mark.parametrize("name", SIZES)
def test_every_public_file_has_its_listed_size(shared, name):
    grid = load_grid(shared / "grids" / name, power_flow=False)
    assert (grid.bus_count + grid.point_count, grid.branch_count, grid.three_winding_count) == SIZES[name]


@pytest.mark.parametrize("name", ["WECC240.raw", "IEEE_14_bus_rev35.raw", "t_psse_case2.raw", "ieee14_cgmes.zip"])
@pytest.mark.mostly_slow
def test_the_power_flow_reaches_the_files_own_solution(shared, name):
    grid = load_grid(shared / "grids" / name)
    assert grid.voltage_source == "power flow"
    assert grid.voltage == pytest.approx(grid.stored_voltage, abs=1e-4)


def test_psse_own_solution_balances_at_transformers_and_converters(shared):
    """The sample case has windings that are off, correction tables, line shunts and all kinds of DC link."""
    grid = load_grid(shared / "grids" / "t_psse_case3.raw", power_flow=False)
    mva = dict(
        zip(grid.numbers, 100 * grid.voltage * (ac_terminals(grid).injection @ grid.voltage).conj(), strict=True)
    )
    for bus in (151, 201, 202, 204, 3001, 3002, 3004):
        assert abs(mva[bus]) < 0.7
    for bus, load in {215: 140j, 217: 10j, 218: 9j, 3009: 1.1 + 0.9j, 3010: 12 + 5j}.items():
        assert mva[bus] == pytest.approx(-load, abs=0.1)
    ours = load_grid(shared / "grids" / "t_psse_case3.raw")
    ours = dict(
        zip(ours.numbers, 100 * ours.voltage * (ac_terminals(ours).injection @ ours.voltage).conj(), strict=True)
    )
    for converter in (3021, 3022, 3005, 213):
        assert ours[converter] == pytest.approx(mva[converter], abs=5)


def test_the_public_14_bus_files_give_one_answer(shared):
    names = ("case14.m", "IEEE_14_bus_rev35.raw", "IEEE_14_isolated_buses.raw", "ieee14_cgmes.zip")
    first, *others = (pmuplace.place(shared / "grids" / name, 4) for name in names)
    assert [(other.buses, other.gain) for other in others] == [(first.buses, pytest.approx(first.gain, abs=1e-6))] * 3


def test_the_aux_files_coordinates_are_on_the_globe(shared):
    coordinates = load_grid(shared / "grids" / "ACTIVSg200.aux", power_flow=False).coordinates
    assert (coordinates.kind, *coordinates.points[0]) == ("geographic", -89.59956, 40.642116)


@pytest.mark.parametrize("version", range(29, 37))
@pytest.mark.parametrize(("cw", "cz"), [(1, 1), (2, 3), (3, 2)])
def test_raw_round_trip(tmp_path, version, cw, cz):
    grid = random_grid(version, stars=1)
    path = saved(tmp_path, "g.RAW", as_raw(grid, version, cw, cz))
    assert matrix_of(path) == pytest.approx(admittances(grid))
    read = load_grid(path, power_flow=False)
    assert read.load_mw == sum(load.s.real for load in grid.loads if load.on)
    assert {bus: listed.name for bus, listed in read.listed.items()} == grid.names


@pytest.mark.parametrize("concise", [False, True])
def test_aux_round_trip(tmp_path, concise):
    grid = random_grid(concise, stars=1)
    assert matrix_of(saved(tmp_path, "g.aux", as_aux(grid, concise))) == pytest.approx(admittances(grid))


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.mostly_slow
def test_one_grid_gives_one_answer_in_every_format(tmp_path, model):
    grid = random_grid(7)
    texts = {
        "g.m": as_matpower(grid),
        "30.raw": as_raw(grid, 30, 2, 2),
        "35.raw": as_raw(grid, 35),
        "g.aux": as_aux(grid, True),
        "36.raw": as_raw(grid, 36),
        "g.rawx": as_rawx(grid),
        "g.cdf": as_cdf(grid),
        "loose.txt": as_cdf(grid, in_columns=False),
    }
    (tmp_path / "g.mat").write_bytes(as_mat(grid))
    (tmp_path / "1.mat").write_bytes(as_mat(grid, as_struct=False))
    pp.to_json(as_net(grid), tmp_path / "g.json")
    pp.to_excel(as_net(grid), tmp_path / "g.xlsx")
    cases = [
        *(saved(tmp_path, *item) for item in texts.items()),
        *(tmp_path / name for name in ("g.mat", "1.mat", "g.json", "g.xlsx")),
    ]
    first, *others = (pmuplace.place(case, 3, model=model) for case in cases)
    assert (len(first.network.numbers), first.warnings) == (8, ())
    for other in others:
        assert (other.buses, other.gain) == (first.buses, pytest.approx(first.gain, abs=1e-6)), other.input.name
    assert others[-1].network == others[-2].network
    assert others[-1].network.coordinates


def test_a_star_point_is_no_bus_but_carries_the_same_flow(tmp_path):
    grid = random_grid(3, stars=1)
    plain, hidden = (
        load_grid(saved(tmp_path, "g.m", as_matpower(grid))),
        load_grid(saved(tmp_path, "g.raw", as_raw(grid, 33))),
    )
    assert hidden.voltage == pytest.approx(plain.voltage[:-1], abs=1e-8)
    found = inspect(hidden)
    assert (found.bus_count, found.branch_count, found.three_winding_count, len(found.joined_buses)) == (8, 10, 1, 1)
    for words in ("joined to another", "Branches out of service", "Generators out of service", "Loads out of service"):
        assert any(words in note and note.endswith(": 1.") for note in found.notes)


def test_powsybl_reads_our_raw_transformers_alike(tmp_path, powsybl):
    grid = random_grid(1, stars=1)
    grid.branches = [branch for branch in grid.branches if branch.z]
    grid.names = dict.fromkeys(grid.names, "B")
    path = saved(tmp_path, "g.raw", as_raw(grid, 33, 3, 3))
    theirs = NetworkReader(network := powsybl.network.load(path), "g", "RAW").read(network)
    spectra = [
        np.sort(np.abs(np.linalg.eigvals(ac_terminals(read).injection.toarray() * read.base_mva)))
        for read in (assemble(theirs, "", power_flow=False), load_grid(path, power_flow=False))
    ]
    assert spectra[0] == pytest.approx(spectra[1], rel=1e-6)


def test_ucte_matches_powsybls_power_flow(tmp_path, powsybl):
    path = saved(tmp_path, "g.uct", UCTE)
    network = solved(powsybl, powsybl.network.load(path, {"ucte.import.combine-phase-angle-regulation": "true"}))
    grid = load_grid(path)
    theirs = network.get_bus_breaker_view_buses().loc[list(grid.names)]
    assert (grid.bus_count, grid.branch_count) == (7, 8)
    assert np.abs(grid.voltage) * grid.kv == pytest.approx(theirs.v_mag.to_numpy(), abs=1e-5)
    assert np.angle(grid.voltage, deg=True) == pytest.approx(theirs.v_angle.to_numpy(), abs=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        "ieee300",
        "micro_grid_be_network",
        "four_substations_node_breaker_network",
        "eurostag_tutorial_example1_with_tie_lines_and_areas",
    ],
)
def test_the_cgmes_adapter_balances_at_powsybls_solution(powsybl, name):
    network = solved(powsybl, getattr(powsybl.network, f"create_{name}")())
    equipment = NetworkReader(network, name, "XIIDM").read(network)
    equipment.dummies.clear()
    grid = assemble(equipment, "", power_flow=False)
    mismatch = 100 * grid.voltage * (ac_terminals(grid).injection @ grid.voltage).conj()
    for item in equipment.injections:
        if item.on and item.kind != "shunt":
            mismatch[grid.positions[item.bus]] -= item.power
    for item in equipment.injections:
        if item.on and np.isfinite(item.setpoint):
            mismatch.imag[grid.positions[item.bus]] = 0
    # Each island's slack takes up the rest.
    assert (np.abs(mismatch) > 1e-3).sum() <= len(grid.references)


@pytest.mark.parametrize("version", ["16", "100"])
def test_cgmes_as_archive_folder_and_archive_of_archives(tmp_path, powsybl, version):
    network = solved(powsybl, powsybl.network.create_ieee57())
    content = network.save_to_binary_buffer("CGMES", {"iidm.export.cgmes.cim-version": version}).getvalue()
    (tmp_path / "flat.zip").write_bytes(content)
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "folder")
    with zipfile.ZipFile(tmp_path / "nested.zip", "w") as archive:
        archive.writestr("models/inner.zip", content)
    for name in ("flat.zip", "folder", "nested.zip"):
        grid = load_grid(tmp_path / name)
        assert (grid.bus_count, grid.branch_count, grid.voltage_source) == (57, 80, "power flow")
        assert np.abs(grid.voltage) == pytest.approx(np.abs(grid.stored_voltage), abs=1e-5)
    next((tmp_path / "folder").glob("*SSH*")).unlink()
    with pytest.raises(pmuplace.InputError, match="SSH"):
        load_grid(tmp_path / "folder")


def test_without_the_extra_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    saved(tmp_path, "a.xml", "<SteadyStateHypothesis><cim:ACLineSegment/>")
    with pytest.raises(pmuplace.InputError, match=r'pip install "\.\[cgmes\]"'):
        load_grid(tmp_path)


def sample_texts():
    grid = random_grid(5, stars=1)
    texts = {"30.raw": as_raw(grid, 30), "36.raw": as_raw(grid, 36, 2, 3), "g.aux": as_aux(grid, True), "g.uct": UCTE}
    return texts | {"g.rawx": as_rawx(grid), "g.cdf": as_cdf(random_grid(5))}


@pytest.mark.parametrize("name", sample_texts())
@pytest.mark.parametrize(("encoding", "newline"), [("latin-1", "\r\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_text_as_windows_saves_it(tmp_path, name, encoding, newline):
    text = sample_texts()[name]
    clean, path = (
        load_grid(saved(tmp_path, f"a{name}", text), power_flow=False),
        saved(tmp_path, name, text.replace("\n", newline), encoding),
    )
    assert load_grid(path, power_flow=False).listed == clean.listed
    assert np.array_equal(matrix_of(path), matrix_of(tmp_path / f"a{name}"))


@pytest.mark.parametrize("name", sample_texts())
@pytest.mark.mostly_slow
def test_a_file_that_is_cut_short_is_read_right_or_refused(tmp_path, name):
    text = sample_texts()[name]
    whole, refused = matrix_of(saved(tmp_path, name, text)), 0
    for length in range(1, len(text), 7):
        # Neither format marks its end, so a cut between two blocks, or two last records, cannot show.
        if {"g.aux": text[:length].rstrip().endswith("}"), "g.uct": length > text.find("##R")}.get(name):
            continue
        try:
            cut = load_grid(saved(tmp_path, name, text[:length]), power_flow=False)
            # A UCTE file may end with its lines or its transformers, and then says so.
            assert "not cut short" in str((cut.notes, cut.warnings)) or np.array_equal(
                matrix_of(tmp_path / name), whole
            )
        except pmuplace.InputError:
            refused += 1
    assert refused > len(text) / 11


@pytest.mark.parametrize("name", [*sample_texts(), "g.json"])
@pytest.mark.mostly_slow
def test_a_mutated_file_gives_a_finite_grid_or_a_plain_refusal(tmp_path, name):
    text = sample_texts().get(name) or pp.to_json(as_net(random_grid(5)))
    rng, refused = random.Random(0), 0
    digits = [place for place, sign in enumerate(text) if sign.isdigit()]
    for attempt in range(25 if name == "g.json" else 300):
        place = rng.choice(digits) if attempt % 2 else rng.randrange(len(text))
        junk = rng.choice(["", "0", "-", "9" * 12, "e99", "nan", "'", '"', "\n", ",", "/", "}", "{", " ", "Q", "\0"])
        try:
            path = saved(tmp_path, name, text[:place] + junk + text[place + rng.choice([0, 1, 1, 5, 60]) :])
            grid = load_grid(path, power_flow=attempt % 50 == 0)
            assert np.isfinite(ac_terminals(grid).injection.data).all()
            assert np.isfinite(grid.voltage).all()
        except pmuplace.InputError as error:
            assert name in str(error)
            refused += 1
    assert refused > 3


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (", 33, 0, 0, 50", ", 23", "version 23 cannot be read"),
        (", 33, 0, 0, 50", ", 37", "version 37 cannot be read"),
        (", 33, 0, 0, 50", "", "version is not stated"),
        ("title\n\n", "title\n", "line 3: this bus record would be taken as a heading"),
        ("title\n\n", "title\n\n1,3,0,0,0,0,1,1.02,0,'A',138,1\n", "older layout than RAW version 29"),
        ("0 / the end of a section", "0 / END OF BUS DATA, BEGIN BUS DATA", "Check the version"),
        ("'T', 1", "'T', 7", "status is 7"),
        ("400, 3,", "400, 5,", "line 4: the bus type is 5"),
    ],
)
def test_raw_faults_are_named(tmp_path, old, new, cause):
    text = as_raw(random_grid(0), 33)
    assert old in text
    with pytest.raises(pmuplace.InputError, match=cause):
        load_grid(saved(tmp_path, "g.raw", text.replace(old, new, 1)))


@pytest.mark.parametrize("version", [35, 36])
@pytest.mark.parametrize("status", [0, 1])
def test_a_switching_device_joins_buses_when_closed(tmp_path, status, version):
    grid = random_grid(2)
    first, second = grid.branches[7].ends
    switch = f"{first}, {second}, '@1', 0.0001, {'0, ' * (12 if version < 36 else 1)}{status}, 1, 1\n"
    before, after = as_raw(grid, version).split("section\n0 / the", 1)
    read = load_grid(saved(tmp_path, "g.raw", f"{before}section\n{switch}0 / the{after}"))
    assert (read.bus_count, read.branch_count) == (8 - status, 10 - status)
    assert (read.positions[first] == read.positions[second]) == bool(status)


def test_aux_line_shunts_bypasses_and_dc_lines(tmp_path):
    grid = random_grid(4)
    line, capacitor, source, sink = grid.branches[2], grid.branches[3], *grid.branches[8].ends
    plain = load_grid(saved(tmp_path, "a.aux", text := as_aux(grid, True)))
    text += "LineShunt (BusNumFrom, BusNumTo, Circuit, ID, BusNumLoc, MvarNom)\n"
    text += f'{{ {line.ends[0]} {line.ends[1]} "1" "1" {line.ends[0]} -5 }}\n'
    added = matrix_of(saved(tmp_path, "b.aux", text)) - matrix_of(tmp_path / "a.aux")
    assert (added.sum(), np.count_nonzero(added.round(9))) == (pytest.approx(-0.1j), 1)
    text += f'Branch (BusNumFrom, BusNumTo, Circuit, ByPass) {{ {capacitor.ends[0]} {capacitor.ends[1]} "1" "YES" }}\n'
    assert load_grid(saved(tmp_path, "c.aux", text), power_flow=False).bus_count == 7
    # The stored voltages hold a load that only the DC line accounts for.
    stored = (
        f"{bus} {abs(v)} {np.angle(v, deg=True)}" for bus in grid.kv for v in [plain.voltage[plain.positions[bus]]]
    )
    grid.loads = [load for load in grid.loads if load.bus != sink]
    text = as_aux(grid, True) + "Bus (Number, Vpu, Vangle) {\n" + "\n".join(stored) + "\n}\n"
    text += f"DCTransmissionLine (BusNumRect, BusNumInv) {{ {sink} {source} }}"
    assert load_grid(saved(tmp_path, "d.aux", text)).voltage == pytest.approx(plain.voltage)


def test_rawx_has_three_winding_transformers(tmp_path):
    grid = random_grid(6, stars=1)
    assert matrix_of(saved(tmp_path, "g.rawx", as_rawx(grid))) == pytest.approx(admittances(grid))


QUOTED = ["FARMERS' MILL", "O'NEIL", "THE 'A' BUS", "BOYS' 5", "END'", 'A "B" C', "A', B", "1'/2"]


@pytest.mark.parametrize(
    ("name", "blanks"), [*((name, False) for name in QUOTED), *((name, True) for name in QUOTED[:-2])]
)
def test_a_quote_in_a_name_shifts_no_field(tmp_path, name, blanks):
    grid = random_grid(0)
    grid.names = dict.fromkeys(grid.names, name)
    text = as_raw(grid, 33).replace(", 1, 1, 1, 1, 0\n", ", 1, 1, 1, 1, 0 / Joe's, 'quoted'\n")
    read = load_grid(saved(tmp_path, "g.raw", text.replace(", ", " ") if blanks else text), power_flow=False)
    assert (set(read.names), read.kv.max()) == ({name}, 400)
    assert matrix_of(tmp_path / "g.raw") == pytest.approx(admittances(grid))
    aux = load_grid(saved(tmp_path, "g.aux", as_aux(grid, True).replace('"B" C', '"B"C')), power_flow=False)
    assert set(aux.names) == {name.replace('"B" C', '"B"C')}


def test_a_change_case_is_read_only_if_it_is_whole(tmp_path):
    text = as_raw(grid := random_grid(0), 33).replace("0, 50.0", "1, 50.0", 1)
    assert "marked as a change case" in load_grid(saved(tmp_path, "g.raw", text), power_flow=False).warnings[0]
    assert matrix_of(tmp_path / "g.raw") == pytest.approx(admittances(grid))
    lines = text.split("\n")
    for partial in ([*lines[:3], *lines[4:]], [*lines[: lines.index("0 / the end of a section") + 1], "Q"]):
        with pytest.raises(pmuplace.InputError, match="change case"):
            load_grid(saved(tmp_path, "g.raw", "\n".join(partial)))


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")])
def test_dgs_and_xiidm_give_the_grid_of_their_matpower_twins(tmp_path, powsybl, encoding, newline):
    ohms = 110**2 / 100
    twin = "mpc.baseMVA = 100; mpc.bus = [1 3 0 0 0 0 1 1 0 110; 2 1 30 10 0 0 1 1 0 110];"
    twin += f"mpc.gen = [1 0 0 9 -9 1.02 100 1]; mpc.branch = [1 2 {2 / ohms} {8 / ohms} {60e-6 * ohms} 0 0 0 0 0 1];"
    xiidm = powsybl.network.create_ieee14().save_to_string()
    for name, text, same in (
        ("g.dgs", DGS, saved(tmp_path, "g.m", twin)),
        ("g.xiidm", xiidm, "case14"),
        ("g.xml", xiidm, "case14"),
    ):
        ours, theirs = load_grid(saved(tmp_path, name, text.replace("\n", newline), encoding)), load_grid(same)
        assert (ours.voltage, ours.warnings[name == "g.dgs" and encoding == "cp1252" :]) == (
            pytest.approx(theirs.voltage, abs=1e-7),
            (),
        )
    assert "Mühle" in load_grid(tmp_path / "g.dgs").names[0]


def test_damage_to_the_files_of_other_readers_gives_a_finite_grid_or_a_plain_refusal(tmp_path, powsybl):
    rng, xiidm = random.Random(0), powsybl.network.create_ieee9().save_to_string().encode()
    for name, content in (("g.mat", as_mat(random_grid(0))), ("g.dgs", DGS.encode()), ("g.xiidm", xiidm)):
        refused = 0
        for attempt in range(24):
            place = rng.randrange(1, len(content) - 2)
            junk = rng.choice([b"", b"0", b"-", b"e99", b"NaN", b";", b'"', b"\n"])
            (tmp_path / name).write_bytes(content[:place] + (junk + content[place + 1 :]) * bool(attempt % 4))
            try:
                grid = load_grid(tmp_path / name, power_flow=False)
                assert np.isfinite(ac_terminals(grid).injection.data).all()
                assert attempt % 4 or name == "g.dgs"
            except pmuplace.InputError as error:
                assert name in str(error)
                refused += 1
        assert refused > 5


def test_pslf_is_refused_with_advice(tmp_path):
    with pytest.raises(pmuplace.InputError, match=r"Export the case from PSLF as a PSS/E \.raw"):
        load_grid(saved(tmp_path, "g.epc", "title\n"))
