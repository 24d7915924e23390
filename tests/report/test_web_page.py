import pytest
from samples import HOSTILE_NAMES

import pmuplace


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result offline. The test fails on any error or dialog, and on any request but for the file itself."""
    page, troubles = browser.new_page(offline=True, viewport={"width": 1280, "height": 1400}), []
    for event in ("pageerror", "console", "dialog"):
        page.on(event, troubles.append)
    page.on("request", lambda request: request.url.endswith("/r.html") or troubles.append(request))

    def opened(result):
        pmuplace.write_report(result, tmp_path / "r.html")
        page.goto((tmp_path / "r.html").as_uri())
        return page

    yield opened
    page.close()
    assert not troubles


def column(page, title):
    place = page.locator("#sites th").all_text_contents().index(title)
    return page.locator(f"#sites td:nth-child({place + 1})").all_text_contents()


def centre(page, bus):
    box = page.locator(f"#marks [data-bus='{bus}']").last.bounding_box()
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


@pytest.mark.mostly_slow
def test_the_slider_moves_the_map_the_curve_and_the_table(opened, result):
    page, heights, colours = opened(result), [], set()
    page.locator("#budget").press("Home")
    assert page.locator("#marks [data-kind='New PMU']").count() == 0
    plans, zero = getattr(result, "placements", [result]), float(page.locator("#current").get_attribute("cy"))
    for plan in plans:
        page.locator("#budget").press("ArrowRight")
        marks = page.locator("#marks [data-kind='New PMU'], #marks [data-kind='From an earlier stage']").all()
        assert sorted(int(mark.get_attribute("data-bus")) for mark in marks) == list(plan.buses)
        assert f"{plan.gain:.2f} nats" in page.locator("#facts").inner_text()
        assert not plan.sites or column(page, "Loss (nats)") == [f"{site.gain_lost:.2f}" for site in plan.sites]
        heights.append(zero - float(page.locator("#current").get_attribute("cy")))
        colours.add(page.locator("#dots").inner_html())
    assert [height / heights[-1] for height in heights] == pytest.approx([plan.gain / plans[-1].gain for plan in plans])
    assert len(colours) == len(plans)
    assert page.locator("#current").is_visible() == (result.command != "modes")


def test_a_click_on_the_curve_moves_the_slider(opened, results):
    page = opened(results["compare"])
    page.locator("#budget").press("Home")
    page.locator("#plan-3").click()
    assert page.locator("#budget").input_value() == "3"


@pytest.mark.slow
def test_the_slider_shows_each_group_alone_and_the_meters(opened, results):
    def marked(kind):
        return tuple(
            sorted(int(m.get_attribute("data-bus")) for m in page.locator(f"#marks [data-kind='{kind}']").all())
        )

    page, (first, second) = opened(results["split"]), (group.buses for group in results["split"].groups)
    page.locator("#budget").press("Home")
    for expected in ((first, ()), ((), second), (first, second)):
        page.locator("#budget").press("ArrowRight")
        assert (marked("Group A"), marked("Group B")) == expected
    opened(results["meters"])
    at = [point.bus for point in results["meters"].meters for _ in range(point.count)]
    assert marked("Two or more meters") == tuple(sorted({bus for bus in at if at.count(bus) > 1}))
    assert column(page, "Meters") == [str(point.count) for point in results["meters"].meters]


def test_hover_pan_and_zoom(opened, results):
    result = results["place"]
    page, site = opened(result), result.sites[0]
    start, other = centre(page, site.bus), centre(page, 1)
    page.mouse.move(start.real, start.imag)
    before, after = (state.angle_std_deg.by_bus[site.bus - 1] for state in (result.before, result.after))
    for phrase in (site.name, "New PMU", f"{before:.3g}° → {after:.3g}°"):
        assert phrase in page.locator("#tip").inner_text()
    page.mouse.down()
    page.mouse.move(start.real + 12, start.imag - 8)
    page.mouse.up()
    assert centre(page, 1) == pytest.approx(other + 12 - 8j, abs=1)
    page.get_by_text("Fit").click()
    page.mouse.move(start.real, start.imag)
    page.mouse.wheel(0, 200)
    page.locator("#tip").wait_for(state="hidden")
    assert centre(page, site.bus) == pytest.approx(start, abs=2)
    assert abs(centre(page, 1) - start) < 0.7 * abs(other - start)


def test_the_table_sorts_by_value(opened, results):
    page = opened(results["observe"])
    for title in ("Loss (nats)", "Bus"):
        for descending in (False, True):
            page.locator("#sites").get_by_role("button", name=title).first.click()
            cells = column(page, title)
            assert cells == sorted(cells, key=float, reverse=descending)
    page.locator("#sites tbody tr").first.click()
    assert f"Bus {max(results['observe'].buses)} " in page.locator("#tip").inner_text()


def test_users_text_stays_text(opened, hostile):
    page = opened(hostile)
    assert set(column(page, "Name")) == {name.replace("\x1b", "\ufffd") for name in HOSTILE_NAMES}
    assert page.title() == page.locator("h1").inner_text() == "5 new PMUs for $x^{$ & <i>.m"
    assert "<img src=x>" in page.locator(".warning").inner_text()
    page.mouse.move((spot := centre(page, 40)).real, spot.imag)
    assert HOSTILE_NAMES[0] in page.locator("#tip").inner_text()
    assert page.locator("i, b, img").count() == 0
    assert page.locator("script").count() == 2


@pytest.mark.slow
def test_sorted_aims_keep_their_budgets(opened, monkeypatch):
    monkeypatch.setattr("pmuplace.planning.results.alternatives._LEAST_SECONDS", 600)
    result = pmuplace.compare("case14", cost_limits=[900, 1800], rules=pmuplace.Rules(default_cost=450))
    table = opened(result).locator("#tables table").last
    for title in ("Worst °", "Plan"):
        table.get_by_role("button", name=title).click()
        rows = [row.locator("td").all_text_contents() for row in table.locator("tbody tr").all()]
        pairs = [(float(row[0].split()[-1].replace(",", "")), row[2]) for row in rows]
        assert sorted(pairs) == sorted(
            (p.cost_limit, f"{a.gain:.2f}") for p in result.placements for a in p.alternatives
        )
    assert [limit for limit, _ in pairs] == [900] * 3 + [1800] * 3


def test_an_unobservable_bus_shows_no_error(opened):
    page = opened(pmuplace.evaluate("case14", [4], scada="none"))
    assert page.locator("#marks [data-kind='Unobservable']").count() == 7
    page.mouse.move((spot := centre(page, 14)).real, spot.imag)
    assert "Angle error: unobservable → unobservable" in page.locator("#tip").inner_text()


def test_the_selector_colours_branches_or_buses(opened, terms):
    result = terms["flows"]
    page = opened(result)
    assert page.locator("#quantity option").all_text_contents() == [
        f"{name} error" for name in ("Flow", "Angle", "Magnitude", "Loading")
    ]
    assert "Standard deviation of the flow (MW)" in page.locator("#scale").text_content()
    assert page.locator("#shades path").count() > 5
    assert page.locator("#halos [data-kind='Branch misses a target']").count() == 1
    page.mouse.move((spot := centre(page, 27)).real, spot.imag)
    place = [*zip(*[vars(result.network.branches)[end] for end in ("from_bus", "to_bus")], strict=True)].index((27, 30))
    before, after = (state.flow_std_mw.by_branch[place] for state in (result.before, result.after))
    assert f"towards 30: {before:.3g} MW → {after:.3g} MW" in page.locator("#tip").inner_text()
    page.select_option("#quantity", label="Magnitude error")
    assert "Standard deviation of the magnitude (pu)" in page.locator("#scale").text_content()
    assert page.locator("#shades path").count() == 0
    assert page.locator("#colour-note").inner_text() == "Darker buses are less well known."
    assert "=1+1 <b>$x^$" in page.locator("#tables").inner_text()
    assert page.locator("b").count() == 0
