import csv
import json
import zipfile

import openpyxl
import pytest
from samples import HOSTILE_NAMES

import pmuplace


def csv_records(result, tmp_path):
    pmuplace.write_report(result, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def sheets(result, tmp_path):
    pmuplace.write_report(result, tmp_path / "t.xlsx")
    tables = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "t.xlsx")}
    return {name: [dict(zip(titles, row, strict=True)) for row in rows] for name, (titles, *rows) in tables.items()}


def features(result, tmp_path):
    pmuplace.write_report(result, tmp_path / "t.geojson")
    return json.loads((tmp_path / "t.geojson").read_bytes())["features"]


def test_the_tables_hold_the_numbers_of_the_json(result, tmp_path):
    saved = result.to_dict()
    plans, book = saved.get("placements", [saved]), sheets(result, tmp_path)
    flat, points = csv_records(result, tmp_path), features(result, tmp_path)
    for number, plan in enumerate(plans, 1):
        for table in (flat, book["Sites"], [point["properties"] for point in points]):
            rows = [row for row in table if int(row["plan"]) == number and row["bus"]]
            assert [(int(row["bus"]), row["name"]) for row in rows] == [(s["bus"], s["name"]) for s in plan["sites"]]
            assert [float(row["gain_lost"]) for row in rows] == pytest.approx([s["gain_lost"] for s in plan["sites"]])
            assert (
                sum(float(row["cost"]) + float(row["site_cost"]) + float(row.get("channel_cost", 0)) for row in rows)
                == plan["cost"]
            )
        for row in (next(row for row in flat if int(row["plan"]) == number), book["Budgets"][number - 1]):
            expected = [plan["gain"], plan["gap"], plan["cost"], plan["after"]["angle_std_deg"]["worst"]]
            assert [float(row[n]) for n in ("gain", "gap", "total_cost", "worst_angle_std_deg")] == pytest.approx(
                expected
            )
            assert row["status"] == plan["status"]
        by_bus = [row[f"angle_std_deg_plan_{number}"] for row in book["Buses"]]
        assert by_bus == pytest.approx(plan["after"]["angle_std_deg"]["by_bus"])
    for point in points:
        bus = point["properties"]["bus"]
        assert point["geometry"] == {"type": "Point", "coordinates": [15 + bus % 4, 50 + bus / 5]}
    assert {"subject": "SHA-256", "assumption": saved["input"]["sha256"]} in book["Assumptions"]


def test_no_name_becomes_a_formula(hostile, tmp_path):
    names = {name.replace("\x1b", "\ufffd") for name in HOSTILE_NAMES}
    assert {row["name"] for row in sheets(hostile, tmp_path)["Sites"]} == names
    assert {point["properties"]["name"] for point in features(hostile, tmp_path)} == names
    with zipfile.ZipFile(tmp_path / "t.xlsx") as book:
        assert not any(b"<f>" in book.read(part) for part in book.namelist())
    records = csv_records(hostile, tmp_path)
    assert {record["name"].replace("'", "") for record in records} == names
    cells = [piece for record in records for cell in record.values() for piece in cell.split(";")]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_geojson_needs_geographic_coordinates(run, monkeypatch, tmp_path):
    assert run("place case14 --budget 1 --model dc --json r.json")[0] == 0
    monkeypatch.setattr("pmuplace.planning.commands.place.answer.search_for", None)
    for line in ("place case14 --budget 1 --model dc", "report r.json"):
        status, _, error = run(f"{line} --report m.geojson")
        assert status == 2
        assert "GeoJSON needs geographic coordinates" in error
    assert not (tmp_path / "m.geojson").exists()
