"""Why each site is there, and what could take its place."""

import csv
import json
from dataclasses import replace

import pytest
from pypdf import PdfReader

import pmuplace
from pmuplace.report.presenters import presenter_of
from pmuplace.report.terminal import result_text
from pmuplace.report.wording import three_digits


def sections_of(result):
    return presenter_of(result).document().installation[:2]


def rows_of(section):
    titles, *rows = section.table.rows
    return [dict(zip(titles, row, strict=True)) for row in rows]


def test_the_tables_hold_what_the_plan_without_the_site_gives(terms):
    result = terms["loading"]
    why, substitutes = sections_of(result)
    row, other = rows_of(why)[0], rows_of(substitutes)[0]
    rest = list(result.buses[1:])
    without, swapped = (
        pmuplace.evaluate("case30", buses, time_limit=0) for buses in (rest, [*rest, int(other["Substitute"])])
    )
    branches = result.network.branches
    place = [f"branch {a} to {b}" for a, b in zip(branches.from_bus, branches.to_bus, strict=True)].index(
        row["Helps most"]
    )
    errors = [three_digits(plan.after.loading_std_percent.by_branch[place]) for plan in (result, without)]
    assert [row["With %"], row["Without %"]] == errors
    assert other["Worst %"] == three_digits(swapped.after.loading_std_percent.worst)
    assert list(other.items())[-1] == ("Loss (nats)", f"{result.gain - swapped.gain:.2f}")
    assert "not proven the best" in substitutes.lead
    assert max(map(len, result_text(result).splitlines())) <= 120


def test_targets_and_prices_and_the_intact_grid(results, terms):
    assert all(row["Needed by"] == "interface tie" for row in rows_of(sections_of(terms["interface"])[0]))
    assert "intact grid" not in result_text(terms["interface"])
    assert all("intact grid" in section.lead for section in sections_of(results["meet"]))
    assert "of the intact grid" in " ".join(result_text(results["meet"]).split())
    extra = [site.reason.substitute.extra_cost for site in results["place"].sites]
    assert [float(row["Extra cost"]) for row in rows_of(sections_of(results["place"])[1])] == extra


def test_a_required_site_has_no_substitute():
    result = pmuplace.place("case14", 2, rules=pmuplace.Rules(require=[8]))
    assert {row["Bus"]: row["Substitute"] for row in rows_of(sections_of(result)[1])}["8"] == "none: required"


def test_a_substation_is_explained_once():
    result = pmuplace.place("case14", 1, rules=pmuplace.Rules(per_substation=True))
    assert len(result.buses) > 1
    (row,) = rows_of(sections_of(result)[0])
    assert row["Buses"].startswith(f"{result.buses[0]}, {result.buses[1]}")


def test_no_number_of_the_prior_passes_for_an_error():
    result = pmuplace.place("case14", 2, scada="none")
    why, substitutes = sections_of(result)
    assert {row["Without °"] for row in rows_of(why)} == {"–"}
    assert "assumed prior" in why.lead
    assert "Worst °" not in substitutes.table.rows[0]
    assert result.to_frame()[["helps_most_std_without", "substitute_worst_std"]].isna().all(axis=None)


def test_sites_without_a_reason_are_owned_up_to(results):
    result = results["place"]
    fewer = replace(result, sites=(result.sites[0], *(replace(site, reason=None) for site in result.sites[1:])))
    assert "This explains 1 of the 4 sites." in sections_of(fewer)[0].lead
    assert "with --quantity, all are explained" in " ".join(result_text(fewer).split())
    assert fewer.to_frame()["needed_count"].isna().tolist() == [False, True, True, True]
    assert "This explains" not in result_text(result)


def test_other_programs_get_flat_columns_after_the_old_ones(results, tmp_path):
    result = results["place"]
    with pmuplace.write_report(result, tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        flat = list(csv.DictReader(file))
    points = json.loads(pmuplace.write_report(result, tmp_path / "r.geojson").read_bytes())["features"]
    titles = list(flat[0])
    assert titles[titles.index("worst_magnitude_std_pu") + 1] == "mean_flow_std_mw"
    for rows in (flat, [point["properties"] for point in points], result.to_frame().to_dict("records")):
        for row, site in zip(rows, result.sites, strict=True):
            assert "reason" not in row
            assert list(row)[-1] == "substitute_gain_lost"
            assert row["helps_most"] == site.reason.helps[0].name
            assert float(row["helps_most_std_without"]) == site.reason.helps[0].error_without
            assert row["substitute_name"] == site.reason.substitute.name


@pytest.mark.slow
def test_page_one_names_thirty_sites(tmp_path):
    for result in (pmuplace.place("case118", 30, time_limit=0), pmuplace.rollout("case118", [10, 30], time_limit=0)):
        first = PdfReader(pmuplace.write_report(result, tmp_path / "r.pdf")).pages[0].extract_text()
        sites = presenter_of(result).featured.effect.sites
        assert len(sites) == 30
        assert all(f"{site.bus} ({site.name})" in " ".join(first.split()) for site in sites)
