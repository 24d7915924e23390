import re
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader
from samples import HOSTILE_NAMES, write_case

import pmuplace
from pmuplace.report.terminal import result_text


def pages(result, tmp_path):
    pmuplace.write_report(result, tmp_path / "plan.pdf")
    return [" ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "plan.pdf").pages]


@pytest.mark.mostly_slow
def test_the_pdf_holds_the_numbers_of_the_json(result, tmp_path):
    saved, text = result.to_dict(), pages(result, tmp_path)
    whole, plans = " ".join(text), saved.get("placements", [saved])
    for plan in plans:
        assert f"{plan['gain']:.{2 if 'placements' in saved else 4}f}" in text[1]
        assert f"{plan['cost']:g}" in text[0]
        assert f"{plan['after']['angle_std_deg']['mean']:#.3g}" in " ".join(text[:2])
        assert all(re.search(rf"\b{bus}\b", text[1].split("What it costs")[0]) for bus in plan["buses"])
    enough = saved["target"]["met_at_every_bus"] if saved.get("target") else -1
    for site in plans[enough]["sites"]:
        row = rf"{site['bus']} {site['name']} "
        row += rf"[\d, ]*{site['substation']}[a-z ]* {site['cost']:g} [\d. ]*{site['gain_lost']:.2f}"
        assert re.search(row, whole)
    assert ("is proven optimal" in text[0]) == (result.status == "optimal")
    assert "proven optimal" in text[1]
    assert all(f"Page {number}" in page for number, page in enumerate(text, 1))
    for phrase in ("Existing PMU", "North is up", "Standard deviation (degrees)", "reference bus 1 is taken as known"):
        assert phrase in whole
    for phrase in (
        saved["input"]["sha256"],
        saved["assumptions"]["site_table"]["sha256"],
        f"pmuplace {result.command}",
    ):
        assert phrase in whole.split("Assumptions", 1)[1]
    assert not any(page.images for page in PdfReader(tmp_path / "plan.pdf").pages)


@pytest.mark.slow
def test_a_comparison_has_its_curves_matrix_and_small_maps(results, tmp_path):
    result = results["compare"]
    whole = " ".join(pages(result, tmp_path))
    for phrase in ("Proven band", "Added gain (nats per PMU)", "New PMUs (number)", "Target", "Each budget on the map"):
        assert phrase in whole
    matrix = whole.split("Which buses each budget takes")[1].split("Assumptions")[0]
    ticks = {int(bus): dots.count("●") for bus, dots in re.findall(r"(\d+) Bus \d+ \w+((?: ●)+)", matrix)}
    taken = [bus for plan in result.placements for bus in plan.buses]
    assert ticks == {bus: taken.count(bus) for bus in taken}


def test_a_split_states_both_groups(results, tmp_path):
    saved, text = results["split"].to_dict(), pages(results["split"], tmp_path)
    for name, group in zip("AB", saved["groups"], strict=True):
        named = (f"{site['bus']} ({site['name']})" for site in group["sites"])
        assert f"Group {name}: {', '.join(named)}." in text[0]
        assert f"Group {name} alone gains {group['gain']:.4f} nats, against {saved['whole_gain']:.4f}" in text[1]
    assert f"is {saved['gain']:.4f} nats" in text[1]


def test_a_meter_plan_lists_every_meter(results, tmp_path):
    saved, text = results["meters"].to_dict(), pages(results["meters"], tmp_path)
    assert f"log determinant is {saved['value']:.4f} nats" in text[1]
    assert f"mean angle error is {saved['after']['angle_std_deg']['mean']:#.3g}°" in text[0]
    for point in saved["meters"]:
        towards = f" {point['to_bus']}" * bool(point["to_bus"])
        assert re.search(rf"{point['bus']} Bus \d+ \w+ P {point['kind']}{towards} {point['count']} ", " ".join(text))


@pytest.mark.slow
def test_long_tables_run_over_pages_and_an_open_gap_is_stated(tmp_path):
    result = pmuplace.compare("case118", range(60, 96, 2), model="dc", time_limit=0)
    text = pages(result, tmp_path)
    assert sum("Bus Name kV Loss" in page for page in text) > 1
    assert all(f"{site.bus} {site.name}" in " ".join(text) for site in result.placements[-1].sites)
    assert "takes: 78 to 94" in " ".join(text)
    stated = float(re.search(r"by more than ([\d.]+) nats", text[1])[1])
    assert 0 <= stated - max(plan.gap for plan in result.placements) < 1e-3
    assert "is proven optimal:" not in " ".join(text)


def test_users_text_stays_text(hostile, tmp_path):
    for text in (result_text(hostile), " ".join(pages(hostile, tmp_path))):
        for phrase in (*HOSTILE_NAMES, "$x^{$ & <i>.m", "@SUM(A1) <i>", "-2+3 $y$"):
            assert phrase.replace("\x1b", "\ufffd").replace(" ", "") in text.replace(" ", "")
        assert "\x1b" not in text


@pytest.mark.slow
def test_very_long_text_does_not_break_the_layout(results, tmp_path):
    plan, long = results["place"], "Ж" * 3000 + " word" * 3000
    sites = tuple(replace(site, name=long, substation=long) for site in plan.sites)
    result = replace(plan, sites=sites, warnings=(long,), notes=(long,), input=replace(plan.input, name=long))
    assert f"{plan.gain:.2f}" in pages(result, tmp_path)[0]


def test_a_grid_of_one_bus_is_drawn(tmp_path):
    text = "mpc.baseMVA = 100;\nmpc.bus = [1 3 5 1 0 0 1 1 0 0];\nmpc.gen = [1 0 0 9 -9 1 100 1];\nmpc.branch = [];\n"
    result = pmuplace.place(write_case(tmp_path, text), 1)
    assert result.gain == pytest.approx(np.log(1 + 0.01**2 / 0.001**2))
    assert "Install PMUs at bus 1." in pages(result, tmp_path)[0]
