import pytest
from samples import write_case

import pmuplace
from pmuplace import InputError, Rules

CLEAN = """bus,status,cost,substation,site_cost
40,existing,5,A,100
7,,10.5,A,
901,required,20,B,50
12,,30,B,50
13,excluded,,,
"""


def placed(tmp_path, text, encoding="utf-8", **arguments):
    (path := tmp_path / "sites.csv").write_bytes(text.encode(encoding))
    return pmuplace.place(
        write_case(tmp_path), **(arguments or {"cost_limit": 200}), model="dc", rules=Rules(sites=path)
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("site_cost", "site_cost,note").replace("100\n", '100,"old, ""V2""\n12,excluded"\n'),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "Sites 2027\n\n" + CLEAN.upper().replace(",", " \t "),
        CLEAN.replace("cost,sub", "Cost (kEUR),sub").replace("site_cost", "Site cost").replace("12,", "12.0,"),
        CLEAN.replace("40,", "North,").replace("13,excluded,,,", "13,excluded") + "7,,10.5,A,100\n",
    ],
)
def test_a_site_table_as_people_save_it(tmp_path, text, encoding):
    result = placed(tmp_path, text, encoding)
    # Substation A is open already, and B is paid once.
    assert (result.buses, result.cost, result.warnings) == ((7, 12, 901), 10.5 + 20 + 30 + 50, ())
    assumed = result.assumptions
    assert (assumed.existing_buses, assumed.required_buses, assumed.excluded_buses) == ((40,), (901,), (13,))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("required", "requierd"), "line 4: the status 'requierd'"),
        (CLEAN.replace("12,", "14,"), "line 5: '14' is not a bus"),
        (CLEAN + "7,,11,A,\n", "line 7: bus 7 has another cost on line 3"),
        (CLEAN.replace("30,B,50", "30,B,60"), "substation B has two site costs"),
        (CLEAN.replace("10.5", "-1"), "line 3: cost must be a number, zero or more"),
        (CLEAN.replace("10.5", "nan"), "line 3: cost is NaN"),
        (CLEAN.replace("10.5", "10,5"), "line 3"),
        (CLEAN.replace("10.5", ""), "these buses have none: 7"),
        (CLEAN.replace(",", ";").replace("10.5", "1.500"), "line 3: the point"),
        (CLEAN.replace("bus", "place"), "no column named 'bus'"),
        (CLEAN.replace("status", "cost"), "two columns stand for 'cost'"),
        ("bus,channels\n7,1.5\n", "whole number"),
        ("bus,lon,lat\n7,20,520\n", "latitude 520 is not in degrees"),
        (CLEAN.replace("A,100", '"A,100'), "line 2: a quoted cell never closes"),
        ("bus\n7\n", "says nothing"),
    ],
)
def test_a_bad_site_table_names_its_row(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        placed(tmp_path, text)


def test_coordinates_and_unused_columns(tmp_path):
    rows = [f"{bus},{20 + place},{50 - place},x\n" for place, bus in enumerate((40, 7, 901, 12, 13))]
    result = placed(tmp_path, "".join(["bus,lon,lat,cots\n", *rows]), budget=1)
    assert (result.network.coordinate_kind, result.network.coordinates[1]) == ("geographic", (21, 49))
    assert "not used: cots" in result.warnings[0]
    partial = placed(tmp_path, "".join(["bus,x,y,note\n", *rows[1:]]), budget=1)
    assert partial.network.coordinates[:2] == (None, (21, 49))
    with pytest.raises(pmuplace.InputError, match="line 2: give both x and y"):
        placed(tmp_path, "bus,x,y\n7,1,\n", budget=1)
