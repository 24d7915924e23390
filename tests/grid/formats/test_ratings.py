"""Ratings and from ends, against what was written, the public files, pandapower's loadings and pypowsybl's limits."""

import copy
import math
import re

import numpy as np
import pandapower as pp
import pytest
from samples import CASE, station_net, write_case
from written import DGS, UCTE, as_aux, as_cdf, as_mat, as_matpower, as_raw, as_rawx, random_grid

from pmuplace.grid.assembly import assemble
from pmuplace.grid.equipment import Branch, current_rating, known_rating
from pmuplace.grid.formats.powsybl.network import NetworkReader
from pmuplace.grid.formats.ucte import read_ucte
from pmuplace.grid.loading import load_grid

NONE = -1.0  # for NaN, so that lists can be sorted and compared
HIDDEN = 0  # for the number of a node that is no bus
WRITERS = {
    "g.m": as_matpower,
    "g.mat": as_mat,
    **{f"{version}.raw": lambda grid, version=version: as_raw(grid, version) for version in range(29, 37)},
    "g.rawx": as_rawx,
    "concise.aux": lambda grid: as_aux(grid, True),
    "old.aux": lambda grid: as_aux(grid, False),
    "g.cdf": as_cdf,
    "loose.cdf": lambda grid: as_cdf(grid, in_columns=False),
}


@pytest.fixture
def powsybl():
    return pytest.importorskip("pypowsybl")


def read(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_grid(folder / name, power_flow=False)


def rated_grid(name):
    """Each branch has a rating of its own, but for one with none and one with a placeholder."""
    grid = random_grid(1, stars=not name.endswith((".cdf", ".m", ".mat")))
    for place, branch in enumerate(grid.branches):
        branch.rating = 701 + place
    grid.branches[4].rating, grid.branches[7].rating = 0, 9900 * (not name.endswith(".cdf"))
    for star in grid.stars:
        star.ratings = [63, 25, 38]
    return grid


def ratings(grid):
    return np.nan_to_num(grid.branches.rating_mva, nan=NONE).tolist()


def listing(grid, labels=None):
    """Each branch's from end and to end as the file has them, and its rating."""
    labels = [*(labels or grid.numbers.tolist()), *["" if labels else HIDDEN] * grid.node_count]
    ends = np.where(grid.branches.is_turned[:, None], grid.branches.ends[:, ::-1], grid.branches.ends)
    return sorted((labels[a], labels[b], round(mva, 4)) for (a, b), mva in zip(ends, ratings(grid), strict=True))


def mva(amperes, kv):
    return round(math.sqrt(3) * kv * amperes / 1000, 4)


def test_what_stands_for_no_rating():
    for value in (0, -50, math.nan, math.inf, 1e-300, 9900, 9990, 9999, 9999.99, 1e4, 99_999, 1e6, 1.7e308, 99.999):
        assert math.isnan(known_rating(value)), value
    for value in (0.05, 99, 100, 999, 8659, 9950, 11_998.8):
        assert known_rating(value) == value
    for amperes, kv in ((9999, 380), (99_999, 20), (99_999_000, 0.1), (1.7e308, 400), (41_418.606, 138), (500, 0)):
        assert math.isnan(current_rating(amperes, kv)), amperes
    assert current_rating(55_000, 20) == pytest.approx(1905.256)


def test_turning_keeps_the_rating_and_is_recorded():
    branch = Branch("here", 1, 2, True, 0.5j, 0.25j, 1j, 2j, "A", is_transformer=True, rating_mva=40)
    assert (branch.turned().rating_mva, branch.turned().is_turned, branch.turned().turned()) == (40, True, branch)


@pytest.mark.parametrize("name", WRITERS)
def test_written_ratings_and_from_ends_come_back(tmp_path, name):
    grid = rated_grid(name)
    speaker = {max(b.ends): min(b.ends) for b in grid.branches if not b.z}
    expected = [
        (*(speaker.get(bus, bus) for bus in b.ends), NONE if b.rating in (0, 9900) else b.rating)
        for b in grid.branches
        if b.on and b.z
    ]
    for star in grid.stars:
        # The PowerWorld file lists each winding from the star bus.
        order = -1 if name.endswith(".aux") else 1
        expected += [(*(bus, HIDDEN)[::order], rating) for bus, rating in zip(star.buses, star.ratings, strict=True)]
    assert listing(read(tmp_path, name, WRITERS[name](grid))) == sorted(expected)


@pytest.mark.parametrize("name", ["33.raw", "35.raw", "g.rawx", "old.aux"])
def test_a_damaged_rating_is_none(tmp_path, name):
    text = WRITERS[name](rated_grid(name))
    whole = ratings(read(tmp_path, name, text))
    cells = {".raw": ["", "n/a", "1e999"], "rawx": ["null", '"n/a"', "[]"], ".aux": ['""', '"n/a"', "1e999"]}
    for rating, cell in zip((702, 710, 63), cells[name[-4:]], strict=True):
        text, count = re.subn(rf"(?<= ){rating}(?=[,\s])", cell, text)
        assert count == 1
    assert ratings(read(tmp_path, name, text)) == [NONE if one in (702, 710, 63) else one for one in whole]


def test_matpower_ratings_may_be_infinite_or_computed(tmp_path):
    text = CASE + "mpc.branch(:, 6) = [NaN; Inf; -5; 10; 20; 30; 40];\nmpc.branch(:, 6) = 2 * mpc.branch(:, 6);\n"
    assert ratings(load_grid(write_case(tmp_path, text), power_flow=False)) == [NONE, NONE, NONE, 20, 40, 60]


def test_the_sections_of_a_line_keep_their_ratings(tmp_path):
    grid = rated_grid("33.raw")
    near, dummy, far = (list(grid.kv)[place] for place in (1, 2, 3))
    sections = as_raw(grid, 33).split("0 / the end of a section\n")
    plain = read(tmp_path, "a.raw", "0\n".join(sections))
    sections[11] = f"{near}, {far}, '&1', 1, {dummy}\n"
    hidden = [(*(HIDDEN if bus == dummy else bus for bus in ends), rating) for *ends, rating in listing(plain)]
    assert listing(read(tmp_path, "b.raw", "0\n".join(sections))) == sorted(hidden)


def test_ucte_has_current_limits_and_its_transformers_start_at_their_first_node(tmp_path):
    # A line to a border point is dropped, and those behind it in the list move up.
    border = "##ZXX\nXBORDE11              0 0        80.0000 5.00000 0.00000 0.00000\n"
    text = UCTE.replace("##L\n", f"{border}##L\nFBBBBB11 XBORDE11 1 0 1.0000 10.000 50.00000    777\n")
    text = text.replace("250.0000   2000", "250.0000   9999").replace("200.0000   2000", "200.0000       ")
    text = text.replace("-5.00000 1.0000   1500", "-5.00000 1.0000       ")
    grid = read(tmp_path, "g.uct", text)
    assert listing(grid, grid.names) == [
        ("FAAAAA11", "FAAAAA12", mva(1500, 380)),
        ("FAAAAA11", "FBBBBB11", mva(2000, 380)),
        ("FAAAAA12", "FCCCCC12", NONE),
        ("FBBBBB11", "FCCCCC11", NONE),
        ("FBBBBB21", "FBBBBB11", mva(1000, 220)),
        ("FBBBBB21", "FCCCCC21", mva(1000, 220)),
        ("FCCCCC11", "FCCCCC12", 900),
        ("FCCCCC21", "FCCCCC11", mva(1000, 220)),
    ]


@pytest.mark.slow
def test_the_public_files(shared, powsybl):
    def public(name):
        return load_grid(shared / "grids" / name, power_flow=False)

    assert set(ratings(public("case14.m"))) == {NONE}
    # The two files are of different years, in which some ratings changed.
    twins = [{(a, b, round(mva)) for a, b, mva in listing(public(n))} for n in ("ACTIVSg200.aux", "case_ACTIVSg200.m")]
    assert len(twins[0] & twins[1]) > 200
    assert {(151, 152, 1200), (151, 152, 1205), (101, 151, 1200)} <= set(listing(public("t_psse_case3.raw")))
    text = (shared / "grids" / "pglib_opf_case2383wp_k.m").read_text()
    rows = [row.split() for row in text.split("mpc.branch = [\n")[1].split("];")[0].splitlines()]
    assert listing(public("pglib_opf_case2383wp_k.m")) == sorted((int(r[0]), int(r[1]), float(r[5])) for r in rows)
    for name in ("IEEE_30_bus.raw", "frankenstein_70.raw", "test_ucte_FR.uct"):
        theirs = [one for one in ratings(from_powsybl(powsybl.network.load(shared / "grids" / name))) if one > 0]
        assert sorted(one for one in ratings(public(name)) if one > 0) == pytest.approx(sorted(theirs)), name


def from_powsybl(network):
    return assemble(NetworkReader(network, "g", "XIIDM").read(network), "", power_flow=False)


def add_limit(network, element, side, kind, value, duration=-1, **more):
    network.create_loading_limits(
        element_id=element, side=side, name="limit", type=kind, value=value, acceptable_duration=duration, **more
    )


@pytest.mark.slow
def test_xiidm_gives_the_lowest_permanent_limit_of_the_selected_group(tmp_path, powsybl):
    network = powsybl.network.create_eurostag_tutorial_example1_network()
    for element, side, kind, value, group in (
        ("NHV1_NHV2_1", "ONE", "CURRENT", 1000, "winter"),
        ("NHV1_NHV2_1", "ONE", "CURRENT", 100, "summer"),
        ("NHV1_NHV2_1", "TWO", "APPARENT_POWER", 700, "winter"),
        ("NHV1_NHV2_2", "ONE", "CURRENT", 99_999, "winter"),
        ("NHV1_NHV2_2", "TWO", "APPARENT_POWER", 500, "winter"),
        ("NGEN_NHV1", "ONE", "ACTIVE_POWER", 50, "winter"),
        ("NHV2_NLOAD", "ONE", "CURRENT", 2000, "winter"),
        ("NHV2_NLOAD", "TWO", "CURRENT", 3000, "winter"),
    ):
        add_limit(network, element, side, kind, value, group_name=group)
    for line in ("NHV1_NHV2_1", "NHV1_NHV2_2"):
        network.update_lines(id=line, selected_limits_group_1="winter", selected_limits_group_2="winter")
    network.update_2_windings_transformers(id="NGEN_NHV1", rated_s=1300, selected_limits_group_1="winter")
    network.update_2_windings_transformers(
        id="NHV2_NLOAD", rated_s=600, selected_limits_group_1="winter", selected_limits_group_2="winter"
    )
    grid = read(tmp_path, "g.xiidm", network.save_to_string())
    assert listing(grid, grid.kv.tolist()) == [
        (24, 380, 1300),
        (380, 150, mva(3000, 150)),
        (380, 380, 500),
        (380, 380, mva(1000, 380)),
    ]


@pytest.mark.slow
def test_a_tie_line_has_the_lower_limit_of_its_halves_and_starts_at_the_first(tmp_path, powsybl):
    network = powsybl.network.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    ties = network.get_tie_lines(attributes=["boundary_line1_id", "boundary_line2_id"])
    halves = [*ties.boundary_line1_id, *ties.boundary_line2_id]
    for half, amperes in zip(halves, (900, 500, 800, 600), strict=True):
        add_limit(network, half, "NONE", "CURRENT", amperes, group_name="own")
        network.update_boundary_lines(id=half, selected_limits_group="own")
    grid = read(tmp_path, "g.xiidm", network.save_to_string())
    assert [one for one in listing(grid, grid.names) if "" in one] == [
        ("", "NHV2", mva(500, 380)),
        ("", "NHV2", mva(800, 380)),
        ("NHV1", "", mva(500, 380)),
        ("NHV1", "", mva(800, 380)),
    ]


@pytest.mark.slow
def test_a_conformity_model_has_the_limits_that_powsybl_lists(tmp_path, powsybl):
    network = powsybl.network.create_micro_grid_be_network()
    limits, kv = network.get_loading_limits().reset_index(), network.get_voltage_levels().nominal_v
    amperes = limits[limits.acceptable_duration == -1].set_index(["element_id", "side"]).value

    def at(row, side):
        level = getattr(row, f"voltage_level{side}_id")
        return mva(amperes[row.Index, ("ONE", "TWO", "THREE")[side - 1]], kv[level])

    tables = network.get_lines(), network.get_2_windings_transformers()
    expected = [min(at(row, 1), at(row, 2)) for table in tables for row in table.itertuples()]
    expected += [at(row, side) for row in network.get_3_windings_transformers().itertuples() for side in (1, 2, 3)]
    assert sorted(ratings(read(tmp_path, "g.xiidm", network.save_to_string()))) == pytest.approx(
        sorted(expected), abs=1e-4
    )


RATED_DGS = (
    DGS[: DGS.index("$$TypLne")]
    + """20;Works;2;0;20
$$TypLne;ID(a:40);loc_name(a:40);fold_id(p);sline(r);InomAir(r);cohl_(i);uline(r);rline(r);xline(r);frnom(r);bline(r)
5;Overhead;2;0,6;1;1;110;0.1;0.4;50;3
21;Cable;2;0.5;0.7;0;110;0.1;0.2;50;3
22;Unrated;2;;;1;110;0.1;0.2;50;3
$$ElmLne;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);dline(r);nlnum(i);fline(r);inAir(i)
6;Line;2;5;20;2;0.9;1
23;Line;2;21;20;1;1;0
24;"In; air";2;21;20;1;1;1
25;Bare;2;22;20;1;1;0
$$TypTr2;ID(a:40);loc_name(a:40);fold_id(p);strn(r);utrn_h(r);utrn_l(r);uktr(r);pcutr(r);curmg(r);pfe(r);tap_side(i);\
dutap(r);phitr(r);nntap0(i);ntpmn(i);ntpmx(i)
26;Type;2;40;110;20;12;100;0;0;0;0;0;0;0;0
$$ElmTr2;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);ntnum(i);ratfac(r);nntap(i)
27;Pair;2;26;2;1.1;0
"""
    + DGS[DGS.index("$$ElmLod") :]
    + "".join(f"{100 + 2 * line + end};e;{3 + end};{line};{end}\n" for line in (23, 24, 25) for end in (0, 1))
    + "30;f;4;27;0\n31;g;20;27;1\n"
)


@pytest.mark.slow
def test_dgs_lines_have_their_types_currents(tmp_path, powsybl):
    assert ratings(read(tmp_path, "g.dgs", DGS)) == [NONE]
    expected = [NONE, 40 * 2 * 1.1, mva(500, 110), mva(700, 110), mva(600 * 2 * 0.9, 110)]
    assert sorted(ratings(read(tmp_path, "g.dgs", RATED_DGS))) == pytest.approx(expected, abs=1e-4)
    assert 44 in np.round(ratings(read(tmp_path, "g.dgs", RATED_DGS.replace("26;2;1.1", "26;0;1.1"))))
    # Nothing tells these two lines apart.
    alike = RATED_DGS.replace('"In; air"', "Line")
    assert sorted(ratings(read(tmp_path, "g.dgs", alike))) == pytest.approx(
        [NONE, NONE, NONE, expected[1], expected[4]], abs=1e-4
    )


def varied_net():
    """With derated and parallel elements, a phase shifter, unequal end impedances and a switch that is a branch."""
    net = station_net()
    net.line["df"] = [0.8, 1, 0.9, 1, 1]
    for bus in (40, 41):
        pp.create_bus(net, 20, index=bus)
    pp.create_transformer_from_parameters(net, 10, 40, 25, 112, 20, 0.3, 12, 0, 0, shift_degree=150, parallel=3, df=0.7)
    pp.create_switch(net, 40, 41, "b", z_ohm=0.1, in_ka=0.63)
    pp.create_load(net, 41, 9, 2)
    pp.create_impedance(net, 20, 22, 0.01, 0.05, 10, rtf_pu=0.02, xtf_pu=0.07, bf_pu=0.01, bt_pu=0.03)
    return net


def end_powers(grid):
    """By branch end at a bus: the MVA, and those that its current would carry at the nominal voltage."""
    branches = grid.branches
    matrix = np.diag(grid.shunts).astype(complex)
    np.add.at(matrix, (branches.ends[:, :, None], branches.ends[:, None, :]), branches.admittance)
    count = grid.bus_count
    hidden = -np.linalg.solve(matrix[count:, count:], matrix[count:, :count] @ grid.voltage)
    voltage = np.append(grid.voltage, hidden)[branches.ends]
    current = np.einsum("bij,bj->bi", branches.admittance, voltage)
    return voltage * current.conj() * grid.base_mva, np.abs(current) * grid.base_mva


@pytest.mark.slow
@pytest.mark.parametrize("name", ["", "g.json", "g.xlsx"])
def test_loadings_and_from_ends_are_pandapowers(tmp_path, name):
    net = varied_net()
    if name:
        (pp.to_json if name == "g.json" else pp.to_excel)(net, tmp_path / name)
    grid = load_grid(tmp_path / name if name else net)
    pp.runpp(net, numba=False, trafo_loading="power", calculate_voltage_angles=True)
    (power, at_nominal), branches, checked = end_powers(grid), grid.branches, []
    for circuit in grid.circuits:
        (kind, index), own = circuit.element, sorted({end // 2 for end in circuit.ends if end >= 0})
        if not own:
            continue
        checked.append(kind)
        result = net[f"res_{kind}"].loc[index]
        at_from = power[own, branches.is_turned[own].astype(int)]
        sides = {"trafo": ["hv"], "trafo3w": ["hv", "mv", "lv"]}.get(kind, ["from"])
        parallel = net[kind].loc[index].get("parallel", 1)
        assert at_from.real * parallel == pytest.approx([result[f"p_{side}_mw"] for side in sides], abs=1e-5)
        carried = {"trafo": np.abs(power[own]), "trafo3w": np.abs(at_from)[:, None]}.get(kind, at_nominal[own])
        loading = 100 * (carried / branches.rating_mva[own, None]).max()
        assert loading == pytest.approx(result.get("loading_percent", math.nan), abs=1e-4, nan_ok=True), kind
    assert sorted(checked) == ["impedance", *["line"] * 5, "switch", *["trafo"] * 3, "trafo3w"]


@pytest.mark.slow
def test_a_net_may_lack_ratings():
    net = varied_net()
    whole = ratings(load_grid(net))
    net.line.loc[0, "max_i_ka"] = 99_999
    net.line.loc[1, "max_i_ka"] = math.nan
    net.line.loc[3, "df"] = math.nan
    net.trafo["sn_mva"] = 9900.0
    net.switch = net.switch.drop(columns="in_ka")
    assert [new for new in ratings(load_grid(net)) if new > 0] == [*whole[3:5], 63, 25, 38]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case14", "case118", "case_ieee30", "case33bw", "case39", "case89pegase"])
def test_pandapowers_copies_have_the_ratings_of_the_matpower_cases(name):
    ours, theirs = (sorted(ratings(load_grid(case, power_flow=False))) for case in (f"pandapower:{name}", name))
    assert ours == pytest.approx(theirs)


def assert_series_admittance(branches, doubled):
    """With an impedance of z (1 + e), the admittance is a constant plus S / (1 + e). So e = 1 gives S exactly."""
    assert branches.series_admittance() == pytest.approx(2 * (branches.admittance - doubled.admittance), rel=1e-7)


@pytest.mark.parametrize("name", ["g.m", "33.raw", "g.rawx", "concise.aux", "g.cdf"])
def test_the_series_admittance_of_written_files(tmp_path, name):
    doubled = copy.deepcopy(grid := rated_grid(name))
    for branch in doubled.branches:
        branch.z *= 2
    for star in doubled.stars:
        star.z = [2 * z for z in star.z]
    ours, other = (read(tmp_path, name, WRITERS[name](one)).branches for one in (grid, doubled))
    assert ours.shift.any()
    assert_series_admittance(ours, other)


def assert_series_admittance_of(equipment):
    def doubled(branches):
        return [branch._replace(impedance=2 * branch.impedance) for branch in branches]

    other = copy.copy(equipment)
    other.branches = doubled(equipment.branches)
    other.stars = [star._replace(legs=tuple(doubled(star.legs))) for star in equipment.stars]
    assert_series_admittance(*(assemble(one, "", power_flow=False).branches for one in (equipment, other)))


def test_the_series_admittance_of_ucte():
    assert_series_admittance_of(read_ucte(UCTE, "g"))


@pytest.mark.slow
def test_the_series_admittance_of_a_powsybl_network(powsybl):
    network = powsybl.network.create_micro_grid_be_network()
    assert_series_admittance_of(NetworkReader(network, "g", "XIIDM").read(network))


@pytest.mark.slow
def test_the_series_admittance_of_a_net():
    net = varied_net()
    # In the T model, the magnetising branch is part of the equivalent series impedance.
    net.user_pf_options = {"trafo_model": "pi"}
    net.trafo[["pfe_kw", "i0_percent"]] = 20.0, 0.2
    doubled = copy.deepcopy(net)
    for kind in ("line", "trafo", "trafo3w", "impedance", "switch"):
        columns = doubled[kind].filter(regex=r"^([rx]_ohm_per_km|vkr?_.*percent|[rx](ft|tf)_pu|z_ohm)$").columns
        doubled[kind][columns] *= 2
    assert_series_admittance(load_grid(net).branches, load_grid(doubled).branches)
