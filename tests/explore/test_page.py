"""The page in Chromium, at the size of a laptop's screen. Its figures are checked against the planning functions'."""

import json
import random
import re
from contextlib import contextmanager

import pytest
from samples import CASE, HOSTILE_NAMES, write_case

import pmuplace
from pmuplace.report.wording import three_digits


@contextmanager
def opened(browser, server):
    """Fails on any error or dialog, and on any request that goes elsewhere."""
    page, troubles = browser.new_page(viewport={"width": 1366, "height": 700}), []
    page.set_default_timeout(90_000)
    for event in ("pageerror", "dialog"):
        page.on(event, troubles.append)
    page.on("console", lambda line: "status of 400" in line.text or troubles.append(line))
    page.on("request", lambda one: one.url.startswith((server.address, "blob:")) or troubles.append(one))
    page.goto(server.address)
    yield page
    page.close()
    assert not troubles


def settled(page):
    page.wait_for_selector("#answer[aria-busy=false]")
    return page


def marked(page, kind):
    page.get_by_role("button", name="Fit").click()
    marks = page.locator(f"#marks [data-kind='{kind}']").evaluate_all("all => all.map((one) => +one.dataset.bus)")
    return tuple(sorted(marks))


def figures(page, name):
    return page.locator("#figures tr", has_text=name).locator("td").all_text_contents()[1:]


def choose(page, bus, choice):
    box = page.locator(f"#marks [data-bus='{bus}']").last.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.locator("#menu").get_by_role("button", name=choice).click()
    settled(page)


def enter(page, name, text):
    page.locator(f"[name={name}]").fill(text)
    page.keyboard.press("Enter")


def downloaded(page):
    with page.expect_download() as saved:
        page.get_by_role("button", name="JSON", exact=True).click()
    return json.loads(saved.value.path().read_text())


@pytest.mark.slow
def test_a_study_by_mouse(browser, explore, run, tmp_path):
    def best(budget=3, **rules):
        return pmuplace.place("case14", budget, rules=pmuplace.Rules(default_cost=10, **rules))

    (tmp_path / "s.toml").write_text('format_version = 1\ncommand = "place"\ncase = "case14"\nbudget = 2\n')
    with opened(browser, explore("s.toml", "--budget", "3", "--default-cost", "10")) as page:
        first = best()
        assert marked(settled(page), "New PMU") == first.buses
        assert "proven optimal" in page.inner_text("#proof")
        assert page.get_by_label("A number of PMUs").is_checked()
        page.click("#pin")

        lost, kept = first.buses[:2]
        choose(page, lost, "Excluded")
        assert (marked(page, "New PMU"), marked(page, "Excluded")) == (best(exclude=[lost]).buses, (lost,))
        choose(page, lost, "Required")
        assert (marked(page, "Required"), marked(page, "Excluded")) == ((lost,), ())
        choose(page, lost, "Existing")
        second = best(existing=[lost])
        assert (marked(page, "New PMU"), marked(page, "Existing PMU")) == (second.buses, (lost,))
        page.click("#pin")

        choose(page, lost, "Fail its PMU")
        alone = pmuplace.evaluate("case14", second.buses, time_limit=0)
        assert figures(page, "Mean")[1:] == [f"{three_digits(one.watched.mean)}°" for one in (second, alone)]
        assert (marked(page, "Failed PMU"), marked(page, "New PMU")) == ((lost,), second.buses)
        page.click("#undo")
        assert not marked(settled(page), "Failed PMU")

        page.check("[data-pin=A]")
        page.check("[data-pin=B]")
        settled(page).reload()
        assert marked(settled(page), "Only in B") == tuple(sorted({*second.buses} - {*first.buses}))
        assert marked(page, "Only in A") == tuple(sorted({*first.buses} - {*second.buses, lost}))
        assert figures(page, "Cost") == ["30", "30", "0"]
        assert figures(page, "Mean")[2] == f"{100 * (second.watched.mean / first.watched.mean - 1):+.1f}%"
        assert not figures(page, "Gain")
        assert f"--existing {lost}" in page.inner_text("#proof")
        page.click("#back")

        # An error is the command line's, and the plan stays.
        enter(page, "budget", "99")
        assert settled(page).inner_text("#error") == run("place case14 --budget 99")[2].strip()
        assert marked(page, "New PMU") == second.buses
        assert "optimal" not in page.inner_text("#proof")
        page.click("#undo")
        assert (settled(page).is_visible("#error"), page.input_value("[name=budget]")) == (False, "3")

        page.get_by_text("Click one to ask for it").wait_for()
        fifth = best(5, existing=[lost])
        assert f"mean {fifth.watched.mean:#.3g}°" in page.text_content("#curve [data-amount='5']")
        page.click("#curve [data-amount='5']")
        assert marked(settled(page), "New PMU") == fifth.buses

        page.get_by_text("Sites and meters").click()
        (tmp_path / "sites.csv").write_text(f"bus,cost\n{kept},1000\n")
        page.get_by_label("Site table", exact=True).set_input_files(tmp_path / "sites.csv")
        page.get_by_label("A cost limit").check()
        page.get_by_text("Accuracy of the devices").click()
        enter(page, "pmu_tve", "1")
        enter(settled(page), "cost_limit", "25")
        with settled(page).expect_download() as saved:
            page.get_by_role("button", name="JSON", exact=True).click()
        result = pmuplace.read_result(saved.value.path())
        line = f"place case14 --cost-limit 25 --existing {lost} --sites sites.csv --default-cost 10 --pmu-tve 1"
        assert page.inner_text("#commands pre") == f"pmuplace {line}"
        assert list(result.buses) == list(marked(page, "New PMU")) == json.loads(run(f"{line} --json -")[1])["buses"]
        with page.expect_download() as saved:
            page.get_by_role("button", name="PDF").click()
        assert (saved.value.suggested_filename, saved.value.path().read_bytes()[:4]) == ("plan.pdf", b"%PDF")

        page.get_by_label("A target").check()
        enter(settled(page), "angle_std", "0.1")
        assert "The plan meets the targets" in settled(page).inner_text("#proof")
        page.get_by_label("Observability").check()
        assert figures(settled(page), "observed") == ["", "14"]


@pytest.mark.slow
def test_by_keyboard_with_names_that_stay_text(browser, explore, tmp_path):
    names = CASE[: CASE.index("mpc.bus_name")] + "mpc.bus_name = {" + "".join(f"'{n}';" for n in HOSTILE_NAMES) + "};"
    write_case(tmp_path, names, name="&lt;i&gt;.m")
    with opened(browser, explore("&lt;i&gt;.m", "--model", "dc", "--reference", "free", "--budget", "2")) as page:
        keys = page.keyboard
        settled(page)
        keys.press("Tab")
        keys.type("sisli")
        assert page.inner_text("#found") == f"13 {HOSTILE_NAMES[4]}"
        keys.press("Control+a")
        keys.type("alert(1")
        keys.press("Enter")
        assert page.inner_text("#menu-title") == f"Bus 40 {HOSTILE_NAMES[0]}"
        for key in ("Tab", "Enter"):
            keys.press(key)
        assert settled(page).inner_text("#marked").startswith(f"40 {HOSTILE_NAMES[0]}\nrequired")
        assert page.evaluate("document.activeElement.id") == "find"
        assert HOSTILE_NAMES[0] in page.inner_text("#tables")
        keys.press("Control+z")
        assert not settled(page).inner_text("#marked")

        for _ in range(30):
            if page.evaluate("document.activeElement.name") != "budget":
                keys.press("Tab")
        keys.press("ArrowUp")
        assert settled(page).inner_text("#title").startswith("3 new PMUs")
        assert page.evaluate("document.activeElement.name") == "budget"
        table = {"name": "<img src=x>.csv", "mimeType": "text/csv", "buffer": b"bus,status\n7,<b>x</b>\n"}
        page.locator("[data-table=sites] input").set_input_files(table)
        page.get_by_text("the status '<b>x</b>'").wait_for()
        assert page.inner_text("h1") == "&lt;i&gt;.m (dc)"
        assert (page.locator("i, b, img").count(), page.locator("script").count()) == (0, 1)


@pytest.mark.slow
def test_a_long_search_is_watched_reloaded_killed_replaced_and_stopped(browser, explore):
    def gap(page):
        # One read, since the sentence gives way whenever a better plan is being drawn.
        return float(re.search(r"over ([\d.]+)%", page.get_by_text("more information").inner_text())[1])

    # The natural bound proves nothing at this size.
    slow = "--operating-point stored --bound natural --budget 20 --time-limit 900 --workers 1"
    server = explore("case118", *slow.split())
    with opened(browser, server) as page:
        first = gap(page)
        assert len(marked(page, "New PMU")) == 20
        seconds = server.state(lambda state: state["search"]["gap"])["search"]["seconds"]
        page.reload()
        assert gap(page) <= first
        assert server.state(lambda state: state["search"]["running"])["search"]["seconds"] > seconds

        for searcher in server.searchers():
            searcher.kill()
        assert "ended from outside" in settled(page).inner_text("#error")
        assert len(marked(page, "New PMU")) == 20
        assert "proven optimal" not in page.inner_text("#proof")
        page.click("#again")
        page.wait_for_selector("#stop")

        # Two searchers could not take a third question unless the others were cancelled.
        for budget in ("21", "22", "23"):
            enter(page, "budget", budget)
            page.get_by_text(f"{budget} new PMUs").wait_for()
        with page.expect_download() as saved:
            page.get_by_role("button", name="JSON", exact=True).click()
            page.get_by_text("JSON: waiting for the search").wait_for()
            page.click("#stop")
        assert settled(page).inner_text("#proof").startswith("Interrupted: at most")
        stopped = json.loads(saved.value.path().read_text())
        assert stopped["status"] == "interrupted"
        assert (len(marked(page, "New PMU")), page.is_visible("#error")) == (23, False)

        enter(page, "budget", "24")
        page.click("#undo")
        assert marked(settled(page), "New PMU") == tuple(stopped["buses"])
        page.click("#again")
        page.click("#stop")
        result = downloaded(settled(page))
        assert (result["gain"] >= stopped["gain"], result["upper_bound"] <= stopped["upper_bound"]) == (True, True)


@pytest.mark.slow
def test_no_plan_is_the_answer_to_other_text_than_the_fields_hold(browser, explore, tmp_path):
    (sites := tmp_path / "sites.csv").write_text("bus,cost\n4,20\n")
    with opened(browser, explore("case14", "--budget", "3", "--sites", "sites.csv")) as page:
        budget, tve = page.locator("[name=budget]"), page.locator("[name=pmu_tve]")
        settled(page).get_by_text("Accuracy of the devices").click()
        enter(page, "pmu_tve", "1 percent")
        enter(page, "budget", "4")
        settled(page).reload()
        assert (settled(page).inner_text("#proof"), page.is_disabled("#pin")) == ("Correct 'PMU TVE (%)'.", True)
        assert (tve.input_value(), tve.get_attribute("aria-invalid"), tve.is_visible()) == ("1 percent", "true", True)
        enter(page, "pmu_tve", "1%")
        best = pmuplace.place("case14", 4, device=pmuplace.Device(pmu_tve=1))
        assert figures(settled(page), "Mean")[1] == f"{three_digits(best.watched.mean)}°"
        assert (tve.input_value(), page.is_visible("#error")) == ("1", False)

        # Text that is typed again as it was brings no change event.
        budget.press("End")
        page.keyboard.press("Backspace")
        assert "proven" not in page.inner_text("#proof")
        page.keyboard.type("4")
        assert "proven optimal" in page.inner_text("#proof")
        page.click("h1")
        for _ in range(2):
            page.click("#undo")
        assert settled(page).input_value("[name=budget]") == "3"
        tve.fill("")
        page.click("h1")
        page.click("#curve [data-amount='5']")
        assert settled(page).input_value("[name=budget]") == "5"

        # A press that lasts, during which the new question is answered.
        budget.fill("6")
        page.click("#pin", delay=500)
        assert settled(page).inner_text("#pins").strip().startswith("A: 6 new PMUs")
        budget.fill("7")
        assert tuple(downloaded(page)["buses"]) == pmuplace.place("case14", 7).buses

        sites.write_text("bus,status\n4,excluded\n")
        page.evaluate("dispatchEvent(new Event('focus'))")
        page.get_by_role("button", name="Read again").click()
        assert (marked(settled(page), "Excluded"), page.is_visible("#outdated")) == ((4,), False)


@pytest.mark.slow
def test_random_typing_and_clicking(browser, explore):
    """What the fields read is all that the test knows of the question."""
    tves = {"1%": 1, "1": 1, "0,5": 0.5, "0.5": 0.5, "": 0, "x": None}
    texts = {"budget": ["2", "3", "4", "5", "2,5", ""], "pmu_tve": [*tves]}
    dice, plans, proven = random.Random(1), {}, 0

    def expected(page):
        text = page.input_value("[name=budget]")
        budget = int(text) if text.isdigit() else None
        tve = tves[page.input_value("[name=pmu_tve]")]
        if budget is not None and tve is not None and (budget, tve) not in plans:
            plans[budget, tve] = pmuplace.place("case9", budget, device=pmuplace.Device(pmu_tve=tve or None))
        return plans.get((budget, tve))

    with opened(browser, explore("case9", "--budget", "2")) as page:
        settled(page).get_by_text("Accuracy of the devices").click()
        for _ in range(30):
            if is_typing := dice.random() < 0.7:
                name = dice.choice([*texts])
                page.fill(f"[name={name}]", dice.choice(texts[name]))
            deed = dice.choice(["Enter", "Tab", "nothing", "undo", "point", "download"][0 if is_typing else 3 :])
            if deed in ("Enter", "Tab"):
                page.keyboard.press(deed)
            elif deed == "undo" and page.is_enabled("#undo"):
                page.click("#undo")
            elif deed == "point" and page.is_visible("#curve"):
                page.locator("#curve g").first.click()
            elif deed == "download" and (best := expected(page)):
                assert downloaded(page)["gain"] == pytest.approx(best.gain)
            best, proof = expected(settled(page)), page.inner_text("#proof")
            if "proven optimal" in proof:
                proven += 1
                assert figures(page, "Gain")[1] == f"{best.gain:.2f}"
            else:
                assert best is None or proof.startswith("Press Enter")
    assert proven > 5
