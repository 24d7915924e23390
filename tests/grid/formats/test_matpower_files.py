import numpy as np
import pytest
from samples import CASE, injections_mva, with_rows, write_case

import pmuplace
from pmuplace import InputError
from pmuplace.grid.formats.matpower.script import read_fields
from pmuplace.grid.loading import load_grid


def same_network(first, second):
    return (
        np.array_equal(first.numbers, second.numbers)
        and np.allclose(first.branches.admittance, second.branches.admittance)
        and np.allclose(first.voltage, second.voltage)
    )


def test_the_sample_is_read_and_solved(tmp_path):
    grid = load_grid(write_case(tmp_path))
    assert grid.numbers.tolist() == [40, 7, 901, 12, 13]
    assert grid.names == ("North", "Łódź 220", "St. John's", "50% Hill", "End")
    assert grid.branch_count == 6
    series, ratio = 1 / (0.002 + 0.09j), 0.97 * np.exp(3j * np.pi / 180)
    own = series + 0.01j
    expected = [[own / 0.97**2, -series / ratio.conjugate()], [-series / ratio, own]]
    assert grid.branches.admittance[2] == pytest.approx(np.array(expected))
    assert np.abs(grid.voltage[:2]) == pytest.approx([1.03, 1.02])
    assert injections_mva(grid)[2:] == pytest.approx([-60 - 20j, -45 - 15j, -10 - 2j], abs=1e-6)
    assert injections_mva(grid)[1].real == pytest.approx(30)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1 -2, 3 - 1, 4-1]", [[1, -2, 2, 3]]),
        ("[50/3 12/sqrt(3); -2^2 2^-1]", [[50 / 3, 12 / 3**0.5], [-4, 0.5]]),
        ("[1 2 ... more ] text\n 3 % a ] comment\n 4 5 6]", [[1, 2, 3], [4, 5, 6]]),
        ("[1d2 .5 5. 1E-1 (1 + 2) * 2]", [[100, 0.5, 5, 0.1, 6]]),
        ("[1 2\n%{\n3 4\n%}\n5 6]", [[1, 2], [5, 6]]),
        ("[1 2]'", [[1], [2]]),
        ("2^3^2 - 8/4/2 - -1", [[64]]),
        ("[1 2; 3 4];\nmpc.bus(end, :) = mpc.bus(1, :) .* [2 3]", [[1, 2], [2, 6]]),
        ("[1 2; 3 4];\nmpc.bus(mpc.bus(:, 1) > 2, 2) = 0", [[1, 2], [3, 0]]),
        ("[1 2; 3 4];\nmpc.bus(1, :) = []", [[3, 4]]),
        ("[1 2];\nmpc.bus = [mpc.bus; 3:4]", [[1, 2], [3, 4]]),
        ("[1 2 3];\ndefine_constants;\nmpc.bus(1, PD) = ANGMIN", [[1, 2, 12]]),
        ("1;\nif 0\n for k = 1:3\n  x(k) = y;\n end\nelseif 1\n mpc.bus = 2;\nelse\n mpc.bus = 3;\nend", [[2]]),
        ("1;\nreturn;\nmpc.bus = 2", [[1]]),
        ("1;\nmpc.gencost = zeros(3, 7);\nmpc.extra.note = strcat('a', 'b')", [[1]]),
    ],
)
def test_statements_mean_what_they_mean_in_matlab(text, expected):
    assert read_fields(f"mpc.bus = {text};\n", "x")["bus"] == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, 3) = rand(5, 1);",
        "for k = 1:5\n mpc.bus(k, 3) = 0;\nend",
        "eval('mpc.bus(1, 3) = 9');",
        "mpc.note = evalc('mpc.bus(1, 3) = 9');",
        "system('touch ran');",
        "other_script",
        "mpc.bus(6, 3) = 1;",
        "mpc.bus(:, 3) *= 2;",
        "mpc.('bus') = 1;",
        "mpc(1).bus(1, 3) = 1;",
        "mpc.bus(:, 3:4) = mpc.bus(:, 3:4) * [1 0; 1 1];",
        "mpc.factor = rand(1); mpc.baseMVA = mpc.factor;",
        "mpc.baseMVA = " + "(" * 500 + "1" + ")" * 500 + ";",
        "mpc.baseMVA = " + "sqrt(" * 500 + "1" + ")" * 500 + ";",
    ],
)
def test_a_statement_that_is_not_understood_is_refused_with_its_line(tmp_path, statement):
    with pytest.raises(InputError, match=f"line {CASE.count(chr(10)) + 1}: "):
        load_grid(write_case(tmp_path, f"{CASE}{statement}\n"), power_flow=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    path = tmp_path / "saved.m"
    path.write_bytes(CASE.replace("Łódź", "Malmö").replace("\n", "\r\n").encode(encoding))
    grid = load_grid(path)
    assert grid.names[1] == "Malmö 220"
    assert any("Windows-1252" in warning for warning in grid.warnings) == (encoding == "cp1252")
    assert same_network(grid, load_grid(write_case(tmp_path)))


def test_other_struct_names_and_version_1(tmp_path):
    expected = load_grid(write_case(tmp_path))
    renamed = CASE.replace("mpc", "grid")
    old = CASE.replace("mpc = sample", "[baseMVA, bus, gen, branch] = sample").replace("mpc.", "")
    assert all(same_network(load_grid(write_case(tmp_path, text)), expected) for text in (renamed, old))


def test_a_cut_file_is_refused_or_whole(tmp_path):
    text = CASE[: CASE.index("mpc.bus_name")] + "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e1;\n"
    tables_end = text.index("mpc.bus(:")
    for length in range(len(text) - 1):
        path = write_case(tmp_path, text[:length])
        if tables_end - 2 <= length <= tables_end:  # a complete file without the last statement
            assert load_grid(path, power_flow=False).branch_count == 6
        else:
            with pytest.raises(InputError):
                load_grid(path, power_flow=False)


@pytest.mark.slow
def test_a_damaged_file_never_crashes(tmp_path):
    rng, signs, refused = np.random.default_rng(0), "[](){};,'\"%=:.-+*/^~e0 \nx", 0
    text = CASE + "if 1\n mpc.bus(2:end, [3 4]) = mpc.bus(2:end, [3 4]) / sqrt(4);\nend\n"
    for _ in range(1500):
        place = int(rng.integers(len(text)))
        damaged = text[:place] + str(rng.choice(list(signs))) + text[place + int(rng.integers(3)) :]
        try:
            load_grid(write_case(tmp_path, damaged), power_flow=False)
        except InputError:
            refused += 1
    assert 300 < refused < 1500


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("0.03\t0.12", "NaN\t0.12"), "mpc.branch, row 5: r is NaN"),
        (("\t60\t20", "\tInf\t20"), "mpc.bus, row 3: Pd is infinite"),
        (("12\t13\t0.04", "12\t14\t0.04"), "row 6: bus 14 is not in mpc.bus"),
        (("\t13\t1\t10", "\t12\t1\t10"), "bus 12 is listed twice"),
        (("\t13\t1\t10", "\t13\t7\t10"), "type other than"),
        (("0.002\t0.11", "0\t0"), "branch 40-12 has a tap ratio or phase shift but no impedance"),
        (("0.03\t0.12", "0.12"), "line 21: this row has 10 values and the others have 11"),
        (("baseMVA = 100", "baseMVA = 0"), "baseMVA must be one positive number"),
        (("mpc.gen =", "mpc.gens ="), "has no mpc.gen"),
    ],
)
def test_bad_tables_name_their_row(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        load_grid(write_case(tmp_path, CASE, change))


def test_islands_isolated_buses_and_dead_ends(tmp_path):
    text = CASE[: CASE.index("mpc.bus_name")]
    rest = "0 0 1 1 0 110 1 1.1 0.9"
    kinds = {50: 2, 51: 1, 60: 1, 61: 1, 70: 4, 80: 3}
    text = with_rows(text, "bus", *(f"{bus} {kind} 5 1 {rest}" for bus, kind in kinds.items()))
    text = with_rows(text, "gen", *(f"{bus} 0 0 9 -9 1 100 1 99 0" for bus in (50, 70, 80)))
    text = with_rows(text, "branch", *(f"{ends} 0.01 0.1 0 0 0 0 0 0 1" for ends in ("50 51", "60 61", "70 13")))
    path = write_case(tmp_path, text)
    grid = load_grid(path)
    assert grid.numbers.tolist() == [40, 7, 901, 12, 13, 50, 51, 80]
    assert sorted(grid.numbers[grid.references]) == [40, 50, 80]
    assert (grid.branch_count, grid.voltage_source, grid.load_mw) == (7, "power flow", 150)
    assert "stand in: 50." in grid.warnings[0]
    assert "left out: 60, 61." in grid.warnings[1]
    assert pmuplace.place(path, 5, model="dc").buses == (7, 12, 13, 51, 901)
    assert pmuplace.place(path, 8).status == "optimal"


def test_two_slacks_in_one_island_give_one_reference(tmp_path):
    grid = load_grid(write_case(tmp_path, CASE, ("\t7\t2\t20", "\t7\t3\t20")))
    assert grid.numbers[grid.references].tolist() == [40]
    assert np.angle(grid.voltage[:2]) == pytest.approx([0, 0])


@pytest.mark.parametrize(
    ("delivered", "losses", "expected"), [(0, "1 0.05", 18), (5, "1 0.05", 18), (19.5, "0 0", 19.5), (0, "0 0", 20)]
)
def test_a_dc_link_is_a_pair_of_injections(tmp_path, delivered, losses, expected):
    link = f"mpc.dcline = [901 13 1 20 {delivered} -3 4 1 1 0 99 -9 9 -9 9 {losses}];\n"
    grid = load_grid(write_case(tmp_path, CASE + link))
    assert injections_mva(grid)[[2, 4]] == pytest.approx([-80 - 23j, expected - 10 + 2j], abs=1e-6)


@pytest.mark.parametrize(("stored", "source"), [("1\t0\t110", "flat"), ("0.98\t-4\t110", "stored")])
def test_a_failed_power_flow_falls_back_with_a_warning(tmp_path, stored, source):
    path = write_case(tmp_path, CASE, ("\t60\t20", "\t6000\t2000"), ("1\t0\t110", stored))
    result = pmuplace.place(path, 1)
    assert result.assumptions.linearised_at == source
    assert "did not converge" in result.warnings[0]
    assert abs(load_grid(path).voltage[2]) == pytest.approx(float(stored.split()[0]))


def test_a_large_phase_shift_is_solved_from_flat_stored_voltages(tmp_path):
    radial = ("0.04\t0.15\t0.01\t0\t0\t0\t0\t0\t1", "0.04\t0.15\t0.01\t0\t0\t0\t0\t150\t1")
    shifted, plain = load_grid(write_case(tmp_path, CASE, radial)), load_grid(write_case(tmp_path))
    assert shifted.voltage[4] == pytest.approx(plain.voltage[4] * np.exp(-1j * np.radians(150)))


@pytest.mark.parametrize("within", ["", "% it's a comment\n", "...\n"])
def test_a_list_of_names_reads_alike_with_and_without_remarks(tmp_path, within):
    path = write_case(tmp_path, CASE, ("'End';", f"{within}'}}{{ ''End''', "))
    assert load_grid(path, power_flow=False).names == ("North", "Łódź 220", "St. John's", "50% Hill", "}{ 'End'")
