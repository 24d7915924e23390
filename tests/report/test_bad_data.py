"""Critical meters, and the least error that is always caught."""

import math
from dataclasses import replace

import openpyxl
import pytest

import pmuplace
from pmuplace.report.presenters import presenter_of
from pmuplace.report.terminal import result_text


def words(result):
    return " ".join(result_text(result).split())


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """Thirteen meters for thirteen angles: nothing checks any of them."""
    path = tmp_path_factory.mktemp("bare") / "meters.csv"
    path.write_text("\n".join(["type,bus,sigma,unit", *(f"p,{bus},1,MW" for bus in range(2, 15))]))
    return path


def test_it_leads_where_it_is_the_only_target(terms):
    result = terms["bad data"]
    document = presenter_of(result).document()
    new = f"{math.ceil(100 * result.bad_data.after.least_caught_sigmas) / 100:.2f} σ"
    assert "the least error that is always caught in a single SCADA meter falls from" in document.outcome
    assert f"to {new}, and the plan meets the targets: an error of 8 σ caught in any one" in document.outcome
    assert document.key_figures[0].text == new
    assert document.findings[0].heading == "Bad data"
    assert "one bad meter at a time" in document.findings[0].lead
    missing = next(one.buses for one in document.atlas.maps[0].marked if one.label == "Misses a target")
    assert set(missing) == {meter.bus for meter in result.watched_before.missed_meters}
    assert "worst angle error falls" in presenter_of(replace(result, angle_std=1.0)).outcome()


def test_critical_meters_are_reported_unasked(bare, tmp_path):
    result = pmuplace.place("case14", 1, model="dc", scada=bare, rules=pmuplace.Rules(require=[2]))
    assert "Of the 13 SCADA meters, 13 are critical before and " in words(result)
    assert "With one bad meter at a time, the least error that is always caught is over 3,000 σ before" in words(result)
    left = len(result.bad_data.after.critical_meters)
    summary, meters = presenter_of(result).document().checks
    assert summary.table.rows[2] == ["Critical meters", "13", str(left)]
    assert [row[1] for row in meters.table.rows[1:]] == ["still critical"] * left + ["checked"] * (13 - left)
    sheet = openpyxl.load_workbook(pmuplace.write_report(result, tmp_path / "r.xlsx"))["Critical meters"]
    assert sorted(row[4] for row in list(sheet.values)[1:]) == list(range(2, 15))


def test_a_series_and_an_evaluation_have_them_too(bare):
    series = pmuplace.compare("case14", [0, 2], model="dc", scada=bare)
    counts = [str(len(plan.bad_data.after.critical_meters)) for plan in series.placements]
    assert next(one for one in presenter_of(series).overview().columns if one.title == "Critical").cells == counts
    assert counts[0] == "13"
    assert "2 PMUs: of the 13 SCADA meters, 13 are critical before" in words(series)
    checks = presenter_of(pmuplace.evaluate("case14", [4], model="dc", scada=bare)).document().checks
    assert [section.heading for section in checks] == ["Bad data", "Critical meters"]
    assert "13 are critical before" in checks[0].lead
    assert checks[0].table.rows[0] == ["Measurement", "Redundancy"]


def test_none_critical_and_not_asked_says_nothing(terms):
    assert terms["interface"].bad_data
    assert "bad meter" not in words(terms["interface"])
    assert not presenter_of(terms["interface"]).document().checks


def test_a_weak_prior_passes_for_no_check(bare, tmp_path):
    (tmp_path / "m.csv").write_text("\n".join(bare.read_text().splitlines()[:-3]))
    result = pmuplace.place("case14", 0, model="dc", scada=tmp_path / "m.csv")
    state = replace(result.bad_data.after, least_caught_sigmas=1091.0)
    assert "over 94 σ after" in words(replace(result, bad_data=replace(result.bad_data, after=state)))
