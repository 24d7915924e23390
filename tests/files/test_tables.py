"""Tables as people save them."""

import random

import numpy as np
import openpyxl
import pytest
from samples import CASE, MATRIX, write_case

from pmuplace import InputError
from pmuplace.files.matrices import read_matrix
from pmuplace.files.matrix_tables import Wanted
from pmuplace.grid.loading import load_grid
from pmuplace.planning.inputs.site_table import read_site_table


@pytest.fixture
def grid(tmp_path):
    return load_grid(write_case(tmp_path, CASE, ("'End'", "'Київ'")), power_flow=False)


def costs(tmp_path, grid, text, encoding="utf-8"):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    return {int(grid.numbers[bus]): cost for bus, cost in read_site_table(tmp_path / "s.csv", grid)["cost"].items()}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("separator", "cell", "value"),
    [
        (",", '"1,250"', 1250),
        (",", "1.250", 1.25),
        (",", '"$1,250,000.50"', 1250000.5),
        (",", '"12,50,000"', 1250000),
        (";", "1.250,5", 1250.5),
        (";", "1.250 €", 1250),
        (";", "1\u202f250,00\xa0zł", 1250),
        (";", "CHF 1'250.-", 1250),
        (";", "1.250.000", 1250000),
        ("\t", "0,125", 0.125),
        ("\t", "£1,250", 1250),
    ],
)
def test_prices(tmp_path, grid, separator, cell, value):
    assert costs(tmp_path, grid, f"bus{separator}cost\n7{separator}{cell}\n") == {7: value}


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("1.250", "the point in cost '1.250' may separate"),
        ("1,250", "the comma in cost '1,250' may separate"),
        ("12k", "cost is '12k'"),
        ("1,25,0", "cost is '1,25,0'"),
        ("1 25", "cost is '1 25'"),
        ("-€5", "cost must be a number, zero or more"),
        ("$5", "cost is in \\$, but earlier prices are in €"),
    ],
)
def test_an_unclear_price_names_its_cell(tmp_path, grid, cell, cause):
    with pytest.raises(InputError, match=f"line 3: {cause}"):
        costs(tmp_path, grid, f"bus;cost\n12;9 €\n7;{cell}\n")


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_come_back_or_are_refused(tmp_path, grid, seed):
    rng = random.Random(seed)
    group, mark, separator = rng.choice(
        [(",", ".", ","), (".", ",", ";"), ("\xa0", ",", ";"), ("", ",", "\t"), ("'", ".", ";")]
    )
    digits, sign = rng.choice([0, 2]), rng.choice(["{}", "{} €", "${}"])
    prices = {bus: round(10 ** rng.uniform(0, 7), digits) for bus in (40, 7, 901, 12)}
    cells = {bus: f"{price:_.{digits}f}".replace(".", mark).replace("_", group) for bus, price in prices.items()}
    tail = rng.choice(["", f"{mark}0"])
    rows = [separator.join([f"{bus}{tail}", f'"{sign.format(cell)}"', '"4,6"']) for bus, cell in cells.items()]
    text = "\r\n".join(["Bus", "", f" BUS {separator}Cost [EUR]{separator}note", *rows, separator])
    try:
        assert costs(tmp_path, grid, text, rng.choice(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])) == prices
    except InputError as error:
        assert (group, digits, sign, "may separate" in str(error)) == (".", 0, "{}", True)


@pytest.mark.parametrize(
    ("name", "bus", "page"), [("łódź 220", 7, "cp1250"), ("Київ", 13, "cp1251"), ("North", 40, "cp1252")]
)
def test_bus_names_tell_the_code_page(tmp_path, grid, name, bus, page):
    assert costs(tmp_path, grid, f"Bus name;cost\n{name};5\n", page) == {bus: 5}


def test_a_name_that_two_buses_have_is_refused(tmp_path):
    grid = load_grid(write_case(tmp_path, CASE, ("'End'", "'NORTH'")), power_flow=False)
    with pytest.raises(InputError, match="line 2: the buses 40, 13 are all named 'North'"):
        costs(tmp_path, grid, "bus,cost\nNorth,5\n")


def test_workbooks(tmp_path, grid):
    rows = [
        ["Prices"],
        [],
        [None, "Bus", "Cost", "Area"],
        [None, 7.0, 1.234, 2],
        [None, "North", "€ 1.250", "02", "a remark"],
    ]
    table = read_site_table(workbook(tmp_path / "s.xlsx", Notes=[["none"]], Data=rows), grid)
    assert (table["cost"], table["area"]) == ({1: 1.234, 0: 1250}, {1: "2", 0: "02"})
    assert read_site_table(workbook(tmp_path / "s.xlsx", Meters=[["bus", "type"], [7, "p"]], Sites=rows), grid) == table
    with pytest.raises(InputError, match="the sheets 'A', 'B' could each be meant"):
        read_site_table(workbook(tmp_path / "s.xlsx", A=rows, B=rows), grid)
    with pytest.raises(InputError, match="sheet 'A', row 2: cost is '#UNCALCULATED"):
        read_site_table(workbook(tmp_path / "s.xlsx", A=[["bus", "cost"], [7, "=1+1"]]), grid)
    (tmp_path / "s.xlsx").write_bytes((tmp_path / "s.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match="cut short"):
        read_site_table(tmp_path / "s.xlsx", grid)


def test_a_matrix_in_a_workbook(tmp_path):
    rows = [
        ["Gain matrix"],
        [None, *"abcd"],
        *([label, *row] for label, row in zip("abcd", MATRIX.tolist(), strict=True)),
    ]
    assert np.array_equal(read_matrix(workbook(tmp_path / "m.xlsx", A=rows), Wanted(square=True)), MATRIX)
    (tmp_path / "m.csv").write_text('"1,234.5","2,000"\n"2,000",7\n')
    assert read_matrix(tmp_path / "m.csv", Wanted(square=True)).tolist() == [[1234.5, 2000], [2000, 7]]


def test_a_substation_is_the_same_in_any_letter_case(tmp_path, grid):
    (tmp_path / "s.csv").write_text("bus,substation\n7,North End\n12,NORTH  END\n")
    assert set(read_site_table(tmp_path / "s.csv", grid)["substation"].values()) == {"North End"}
