"""Names are readable, or a warning says that they are left out."""

import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from pypdf import PdfReader
from samples import CASE, write_case

import pmuplace
from pmuplace.report.render.drawing.fonts import can_draw

NAMES = ("Łódź", "北京西站", "القاهرة", "Hà Nội", "Москва")


def named(names):
    return CASE[: CASE.index("mpc.bus_name")] + "mpc.bus_name = {" + "".join(f"'{name}';" for name in names) + "};"


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def test_only_what_the_font_sets_rightly_is_drawn():
    assert all(map(can_draw, ["Łódź Żółć", "Αθήνα", "Москва", "Ha\u0300 No\u0323\u0302i", "A\u3000B", "a\x1b"]))
    assert not any(map(can_draw, ["北京", "서울", "القاهرة", "חיפה", "दिल्ली", "กรุงเทพ", "ວຽງຈັນ", "😀"]))


def test_a_pdf_has_numbers_and_a_warning_for_other_scripts(tmp_path):
    sites = "bus,substation,site_cost,cost,area\n40,东,3,1,חיפה\n7,西,4,1,חיפה\n901,西,4,1,a\n12,b,0,1,a\n13,b,0,1,a\n"
    (tmp_path / "站.csv").write_text(sites, "utf-8")
    rules = pmuplace.Rules(sites=tmp_path / "站.csv", area_max={"חיפה": 2})
    result = pmuplace.place(write_case(tmp_path, named(NAMES), name="电网.m"), 5, rules=rules)
    with pytest.warns(UserWarning, match="cannot draw some names"):
        text = pdf_text(pmuplace.write_report(result, tmp_path / "r.pdf"))
    assert "buses 7, 12 (Hà Nội), 13 (Москва), 40 (Łódź), 901." in text
    assert "cannot draw some names" in text
    assert "7 is for preparing the substations" in text
    assert can_draw(text)
    assert "\0" not in text
    with pytest.warns(UserWarning, match="cannot draw some names"):
        pmuplace.write_report(result, tmp_path / "r.png")
    assert "电网.m" in pmuplace.write_report(result, tmp_path / "r.svg").read_text("utf-8")


def test_a_name_that_is_not_shown_brings_no_warning(results, tmp_path):
    plan = results["place"]
    shown = {*plan.buses, *(site.reason.substitute.buses[0] for site in plan.sites)}
    names = tuple(name if bus in shown else "北京" for bus, name in enumerate(plan.network.names, 1))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*cannot draw")
        path = pmuplace.write_report(replace(plan, network=replace(plan.network, names=names)), tmp_path / "r.pdf")
    assert "cannot draw" not in pdf_text(path)


def test_the_command_line_passes_the_warning_on(run):
    Path("names.m").write_text(named(NAMES), "utf-8")
    status, _, error = run("place names.m --budget 5 --report r.pdf")
    assert (status, "Warning: r.pdf: The font cannot draw some names" in error) == (0, True)
