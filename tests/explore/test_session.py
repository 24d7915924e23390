"""The session without a browser. Whatever is done, all that it shows is of the question in the fields."""

import asyncio
import io
import json
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from samples import write_case

import pmuplace
from pmuplace import InputError
from pmuplace.asking.question import Question
from pmuplace.ddf import Progress
from pmuplace.explore.plans import without_search
from pmuplace.explore.searching import Ending, News
from pmuplace.explore.session import Session
from pmuplace.explore.tables import Tables
from pmuplace.grid.loading import load_grid
from pmuplace.report.wording import three_digits


class Searchers:
    """The planning functions, in this process. A search ends, and the curve gets its points, when the test says so."""

    def __init__(self, grid):
        self.grid = grid
        self.is_slow = False
        self.points_flow = asyncio.Event()
        self.ending = self.question = self.hear = None
        self.stopped_with = {}

    def solve(self, question, **changes):
        return replace(question, subject=self.grid, given={**question.given, **changes}).answer()

    async def answer(self, job, on_news=None):
        try:
            if not job.wants_news:
                await self.points_flow.wait()
                return Ending(self.solve(job.question))
            if self.is_slow:
                self.question, self.hear, self.ending = job.question, on_news, asyncio.Future()
                if await self.ending == "stop":
                    return Ending(self.unfinished(job.question, **self.stopped_with))
            return Ending(self.solve(job.question))
        except InputError as error:
            return Ending(error=str(error))

    def stop(self):
        self.ending.set_result("stop")
        return True

    def unfinished(self, question, without=(), slack=1):
        """A plan that shuns some buses, with a valid bound that is this loose."""
        best = self.solve(question)
        plan = self.solve(question, exclude=(*question.given.get("exclude", ()), *without))
        if question.name != "place":
            bound = max(best.lower_bound - slack, 0)
            return replace(plan, status="interrupted", lower_bound=bound, gap=plan.lower_bound - bound)
        aim = plan.aim and replace(plan.aim, lower_bound=best.aim.lower_bound / (1 + slack))
        bound = best.upper_bound + slack
        return replace(plan, status="interrupted", upper_bound=bound, gap=bound - plan.gain, aim=aim)


class Desk:
    """A session, as the routes use it."""

    def __init__(self, session, searchers):
        self.session, self.searchers = session, searchers

    async def state(self, until=lambda state: state["search"]["settled"]):
        self.session.changed()
        async with asyncio.timeout(120):
            while not until(state := json.loads(json.dumps(self.session.state({})))):
                await self.session.after(str(state["version"]), 1)
        await asyncio.sleep(0)
        return state

    async def searching(self):
        await self.state(lambda state: state["search"]["running"])

    async def stop(self, **outcome):
        await self.searching()
        self.searchers.stopped_with = outcome
        self.session.inquiry.stop()
        return await self.state()

    async def curve(self):
        self.searchers.points_flow.set()
        state = await self.state(lambda state: state["curve"] and not state["curve"]["isFilling"])
        self.searchers.points_flow.clear()
        return state["curve"]

    async def upload(self, text, key="sites"):
        async def chunks():
            yield text.encode()

        table = await self.session.tables.uploaded(key, f"{key}.csv", chunks(), 0)
        self.session.edit(self.session.asked.having(key, table))

    async def result(self):
        return json.loads((await self.session.download("json"))[1])

    async def pin(self):
        await self.state()
        self.session.pin()


@asynccontextmanager
async def opened(case="case14", command="place", is_slow=False, **given):
    grid = load_grid(case, power_flow=given.get("model") != "dc")
    with closing(Tables(grid)) as tables:
        searchers = Searchers(grid)
        searchers.is_slow = is_slow
        session = Session(Question(command, case, given), grid, tables, searchers, [])
        session.begin()
        yield Desk(session, searchers)
        session.close()


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("pmuplace.explore.curve._HEAD_START_SECONDS", 0)
    monkeypatch.setattr("pmuplace.planning.commands.place.answer.alternatives", lambda *_: {})


def play(scene):
    """Runs a coroutine, in a thread of its own: Playwright may hold this one's event loop."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, scene).result()


def fields_in(state):
    return {field["name"]: field for field in (*state["form"]["question"], *state["form"]["devices"])}


def drawn(state, label):
    marks = (*state["view"]["marks"], *state["rules"])
    return tuple(int(bus) for mark in marks if mark["label"] == label for bus in mark["numbers"])


def row(state, name):
    return next(cells[1:] for cells in state["view"]["figures"] if cells[0].startswith(name))


# ---- Random sequences

BAD = "unreadable"
# By field, what each text means.
TEXTS = {
    "budget": {"2": 2, "3": 3, " 4 ": 4, "2,5": BAD, "": None, "99": 99},
    "cost_limit": {"25": 25, "€ 30,50": 30.5, "1,000": BAD, "": None},
    "aim": {"": None, "mean": "mean"},
    "angle_std": {"0,15": 0.15, "0.2°": 0.2, "1%": BAD, "": None},
    "pmu_tve": {"1%": 1, "0,5": 0.5, "": None, "one": BAD},
    "sigma_scada_share": {"1%": 0.01, "": None},
}
OWN = {"budget": ("budget", "aim"), "cost": ("cost_limit", "aim"), "target": ("angle_std",), "observe": ()}
SITES = {"bus,cost\n4,20\n6,5\n": {}, "bus,status\n1,excluded\n": {"exclude": 1}, "bus,weight\n8,3\n": {}}
LABELS = {"existing": "Existing PMU", "require": "Required", "exclude": "Excluded"}


class User:
    """Does things at random, and notes in `notes` what has been asked. It shares no code with the session."""

    def __init__(self, desk, seed, folder):
        self.desk, self.session = desk, desk.session
        self.random = random.Random(seed)
        self.folder = folder
        self.notes = {"kind": "budget", ("budget", "budget"): 2}
        self.history = []
        self.pinned = {}
        self.best_seen = {}
        self.planned = cache(self.planned)

    def note(self, changes):
        notes = {key: value for key, value in (self.notes | changes).items() if value is not None}
        self.history += [self.notes] if notes != self.notes else []
        self.notes = notes

    def question(self):
        notes = self.notes
        own = {key[1]: value for key, value in notes.items() if isinstance(key, tuple) and key[0] == notes["kind"]}
        return frozenset((own | {key: value for key, value in notes.items() if not isinstance(key, tuple)}).items())

    def at_point(self, amount):
        kind = self.notes["kind"]
        if kind == "cost":
            return {("cost", "cost_limit"): amount}
        aim = {"budget": self.notes.get(("budget", "aim")), "target": "worst", "observe": None}[kind]
        return {"kind": "budget", ("budget", "budget"): int(amount), ("budget", "aim"): aim}

    def planned(self, question):
        """None where there is no plan."""
        given = dict(question)
        if BAD in given.values():
            return None
        marks = {rule: [bus for bus, mark in given.items() if mark == rule] for rule in LABELS}
        (sites := self.folder / "sites.csv").write_text(given.get("sites", ""))
        settings = {
            "rules": pmuplace.Rules(default_cost=10, sites=sites if "sites" in given else None, **marks),
            "device": pmuplace.Device(pmu_tve=given.get("pmu_tve")),
            "sigmas": pmuplace.Sigmas(scada_share=given.get("sigma_scada_share", 0)),
        }
        try:
            if given["kind"] == "observe":
                return pmuplace.observe("case9", **settings)
            if given["kind"] == "target":
                return pmuplace.meet("case9", given.get("angle_std"), **settings)
            limits = {name: given.get(name) for name in ("budget", "cost_limit")}
            return pmuplace.place("case9", **limits, aim=given.get("aim") or "information", **settings)
        except InputError:
            return None

    async def type(self):
        name = self.random.choice([*OWN[self.notes["kind"]] * 2, "pmu_tve", "sigma_scada_share"])
        text, value = self.random.choice([*TEXTS[name].items()][:2] * 2 + [*TEXTS[name].items()])
        self.session.enter(name, text)
        self.note({(self.notes["kind"], name) if name in OWN[self.notes["kind"]] else name: value})

    async def choose_kind(self):
        self.session.choose_kind(kind := self.random.choice([*OWN]))
        changes = {"kind": kind}
        if OWN[kind] and not any(isinstance(key, tuple) and key[0] == kind for key in self.notes):
            suggested = fields_in(self.session.state({}))[OWN[kind][0]]["text"]
            changes[kind, OWN[kind][0]] = json.loads(suggested or "null")
        self.note(changes)

    async def mark(self):
        bus, rule = self.random.choice([4, 6, 8]), self.random.choice([*LABELS, "exclude", ""])
        self.session.mark(str(bus), rule)
        self.note({bus: rule or None})

    async def load(self):
        if text := self.random.choice([*SITES, None]):
            await self.desk.upload(text)
        else:
            self.session.enter("sites", "")
        self.note({"sites": text})

    async def click(self):
        if self.session.state({})["curve"]:
            curve = await self.desk.curve()
            point = self.random.choice(curve["points"] or [curve["current"]])
            self.session.choose_point(f"{point['amount']:g}")
            self.note(self.at_point(point["amount"]))
            if point is not curve["current"]:
                best = self.planned(self.question())
                figure = best.aim.name if best.aim else "mean"
                assert point[figure] == pytest.approx(getattr(best.watched, figure), rel=2e-3)

    async def undo(self):
        self.session.undo()
        self.notes = self.history.pop() if self.history else self.notes

    async def search_again(self):
        self.session.inquiry.search()

    async def pin(self):
        if not self.session.state({})["search"]["answered"]:
            with pytest.raises(InputError, match="has no plan"):
                self.session.pin()
            return
        self.session.pin()
        for name, _ in self.session.state({})["pins"]:
            self.pinned.setdefault(name, await self.desk.result())

    async def compare(self):
        if len(self.pinned) > 1:
            self.session.pins.compare(*(names := self.random.sample([*self.pinned], 2)))
            state, result = await self.desk.state(), await self.desk.result()
            assert result == self.pinned[names[1]]
            assert row(state, "New PMUs")[:2] == [str(len(self.pinned[name]["buses"])) for name in names]
            assert all(row(state, "Mean"))
            self.session.pins.compare("", "")

    async def step(self):
        deeds = [self.type, self.type, self.mark, self.mark, self.undo, self.undo, self.click, self.choose_kind]
        deeds += [self.load, self.search_again, self.pin, self.compare]
        await self.random.choice(deeds)()
        while self.session.inquiry.is_searching and self.random.random() < 0.2:
            await asyncio.sleep(0)
            await self.random.choice([self.type, self.mark, self.undo])()
        if self.session.inquiry.is_searching:
            await self.desk.searching()
            if self.random.random() < 0.4:
                await self.desk.stop(without=self.random.sample([5, 7, 9], 2), slack=self.random.choice([1, 2, 3]))
            else:
                self.desk.searchers.ending.set_result("finish")

    async def check(self):
        state, given, best = await self.desk.state(), dict(self.question()), self.planned(self.question())
        assert state["form"]["kind"] == given["kind"]
        for name, field in fields_in(state).items():
            assert field["isUnread"] == (given.get(name) == BAD)
            if name in TEXTS and not field["isUnread"]:
                assert field["text"] == str(given.get(name, "")).removesuffix(".0")
        assert sorted(state["marked"]) == sorted([str(bus), rule] for bus, rule in given.items() if rule in LABELS)
        for rule, label in LABELS.items():
            by_table = [bus for status, bus in SITES.get(given.get("sites"), {}).items() if status == rule]
            assert {*drawn(state, label)} == {*by_table, *(bus for bus, mark in given.items() if mark == rule)}
        assert bool(state["tables"]["sites"]) == ("sites" in given)
        if not state["search"]["answered"]:
            assert state["error"] or state["search"]["prompt"]
            assert best is None or self.desk.searchers.ending.result() == "stop"
            assert self.question() not in self.best_seen
            with pytest.raises(InputError, match="has no plan"):
                await self.session.download("study")
            return
        result = await self.desk.result()
        assert tuple(result["buses"]) == drawn(state, "New PMU")
        assert not {*result["buses"]} & {*drawn(state, "Excluded"), *drawn(state, "Existing PMU")}
        assert result["before"]["angle_std_deg"]["mean"] == pytest.approx(best.before.angle_std_deg.mean)
        assert result["assumptions"]["sigmas"] == vars(best.assumptions.sigmas)
        value, bound = standing(result)
        least = standing(best.to_dict())[0]
        assert bound - 1e-3 <= least <= value + 1e-3
        if "proven optimal" in state["view"]["proof"]:
            assert value == pytest.approx(least, abs=1e-3)
        seen_value, seen_bound = self.best_seen.get(self.question(), (value, bound))
        assert value <= seen_value + 1e-3
        assert bound >= seen_bound - 1e-3
        self.best_seen[self.question()] = value, bound


def standing(result):
    """Of a result's JSON: a value of which less is better, and the bound below it."""
    if result["command"] != "place":
        return result[result["minimised"]], result["lower_bound"]
    if result["aim"]:
        return result["aim"]["value"], result["aim"]["lower_bound"]
    return -result["gain"], -result["upper_bound"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_whatever_is_done_the_answer_is_that_of_the_fields(seed, tmp_path):
    async def scene():
        async with opened("case9", budget=2, default_cost=10.0) as desk:
            user = User(desk, seed, tmp_path)
            await user.check()
            desk.searchers.is_slow = True
            for _ in range(40):
                await user.step()
                await user.check()

    play(scene())


# ---- One thing at a time


def test_a_click_on_the_curve_brings_no_earlier_mark_back():
    async def scene():
        async with opened(budget=3) as desk:
            desk.session.mark("4", "exclude")
            await desk.curve()
            desk.session.enter("budget", "")
            desk.session.mark("4", "")
            assert (await desk.state())["curve"] is None
            points = {point["amount"]: point for point in (await desk.curve())["points"]}
            free = pmuplace.place("case14", 2)
            assert points[2]["mean"] == pytest.approx(free.watched.mean)
            desk.session.choose_point("2")
            desk.session.mark(str(free.buses[-1]), "exclude")
            best = pmuplace.place("case14", 2, rules=pmuplace.Rules(exclude=free.buses[-1:]))
            assert drawn(await desk.state(), "New PMU") == best.buses

    play(scene())


def test_a_pin_and_a_download_wait_for_the_plan_of_the_question():
    async def scene():
        async with opened(budget=2) as desk:
            await desk.state()
            desk.searchers.is_slow = True
            desk.session.enter("budget", "4")
            desk.session.pin()
            result = asyncio.create_task(desk.result())
            await desk.searching()
            assert (desk.session.state({})["pins"], result.done()) == ([("A", "Waiting for its plan")], False)
            desk.searchers.ending.set_result("finish")
            assert tuple((await result)["buses"]) == pmuplace.place("case14", 4).buses
            assert (await desk.state())["pins"] == [["A", "4 new PMUs, most information"]]

            # Neither goes over to the next question.
            desk.session.enter("budget", "5")
            desk.session.pin()
            result = asyncio.create_task(desk.result())
            await desk.searching()
            desk.session.enter("budget", "2")
            with pytest.raises(InputError, match="question changed"):
                await result
            assert len((await desk.state())["pins"]) == 1

    play(scene())


def test_a_download_during_a_comparison_is_of_a_compared_plan():
    async def scene():
        async with opened(budget=2) as desk:
            for budget in ("3", "4"):
                await desk.pin()
                desk.session.enter("budget", budget)
            await desk.state()
            desk.session.pins.compare("A", "B")
            name, study = await desk.session.download("study")
            assert (name, b"budget = 3" in study) == ("study-B.toml", True)
            assert tuple((await desk.result())["buses"]) == pmuplace.place("case14", 3).buses

    play(scene())


@pytest.mark.parametrize(
    ("first", "second", "is_watched"),
    [
        (None, "bus,weight\n14,3\n", False),
        ("bus,weight\n2,50\n", "bus,weight\n14,50\n", False),
        ("bus,weight\n14,3\n", "bus,weight,cost\n14,3,7\n", True),
    ],
)
def test_the_same_buses_compare_as_the_same_whatever_their_weights(first, second, is_watched, tmp_path):
    async def scene():
        async with opened(budget=3) as desk:
            for table in (first, second):
                if table:
                    await desk.upload(table)
                await desk.pin()
            desk.session.pins.compare("A", "B")
            state = await desk.state()
        (sites := tmp_path / "sites.csv").write_text(second)
        best = pmuplace.place("case14", 3, rules=pmuplace.Rules(sites=sites))
        errors = best.watched if is_watched else best.after.angle_std_deg
        for name, error in (("Mean", errors.mean), ("Worst", errors.worst)):
            assert row(state, name) == [f"{three_digits(error)}°"] * 2 + ["+0.0%"]
        assert ("weigh the buses differently" in " ".join(state["view"]["lines"])) != is_watched
        assert state["pins"][0][1] != state["pins"][1][1]

    play(scene())


def test_a_comparison_leaves_out_the_buses_that_one_plans_meters_do_not_observe(tmp_path):
    meters = "type,bus\n" + "".join(f"p,{bus}\n" for bus in range(1, 15) if bus not in (7, 8))
    (tmp_path / "meters.csv").write_text(meters)
    plans = [pmuplace.place("case14", 0, model="dc", scada=scada) for scada in ("full", tmp_path / "meters.csv")]
    blind = plans[1].assumptions.weak_prior.buses

    async def scene():
        async with opened(budget=0, model="dc") as desk:
            await desk.pin()
            await desk.upload(meters, "scada")
            await desk.pin()
            desk.session.pins.compare("A", "B")
            state = await desk.state()
        errors = [[one.after.angle_std_deg.by_bus[bus - 1] for bus in {*range(2, 15)} - {*blind}] for one in plans]
        assert row(state, "Worst")[:2] == [f"{three_digits(max(own))}°" for own in errors]
        assert f"but for {len(blind)} bus" in state["view"]["lines"][-1]

    play(scene())


def test_a_table_that_is_edited_on_the_disk_changes_no_plan_until_it_is_read_again(run):
    sites, old, new = Path("sites.csv"), "bus,status\n2,existing\n", "bus,status\n13,existing\n"
    sites.write_text(old)
    Path("pairs.csv").write_text("from_bus,to_bus\n3,14\n")
    first = pmuplace.place("case14", 2, rules=pmuplace.Rules(sites=sites), pairs="pairs.csv")
    rest = pmuplace.evaluate("case14", first.buses[1:], rules=pmuplace.Rules(sites=sites), pairs="pairs.csv")

    async def scene():
        async with opened(budget=2, sites=sites, pairs=Path("pairs.csv")) as desk:
            saved = await desk.result()
            assert saved["assumptions"] == json.loads(json.dumps(first.to_dict()))["assumptions"]
            assert sites.resolve().as_posix().encode() in (await desk.session.download("study"))[1]
            sites.write_text(new)
            zipfile.ZipFile(io.BytesIO((await desk.session.download("study"))[1])).extractall("kept")

            desk.session.fail(str(first.buses[0]), "failed")
            state = await desk.state()
            assert (state["outdated"], drawn(state, "Existing PMU")) == (["sites.csv"], (2,))
            assert row(state, "Mean")[2] == f"{three_digits(rest.watched.mean)}°"

            await desk.session.read_tables_again()
            state, second = await desk.state(), pmuplace.place("case14", 2, rules=pmuplace.Rules(sites=sites))
            assert (state["outdated"], drawn(state, "New PMU")) == ([], second.buses)
            desk.session.undo()
            sites.unlink()
            assert (await desk.result(), (await desk.state())["outdated"]) == (saved, ["sites.csv"])

    play(scene())
    _, out, error = run("run kept/study.toml --json -")
    assert (Path("kept/sites.csv").read_text(), "changed" in error) == (old, False)
    assert json.loads(out)["gain"] == pytest.approx(first.gain)


def test_the_study_of_a_grid_that_was_edited_meanwhile_warns_when_it_is_run(run, tmp_path):
    async def scene():
        async with opened("sample.m", budget=1, model="dc") as desk:
            write_case(tmp_path, Path("sample.m").read_text() + "\n% edited\n")
            Path("study.toml").write_bytes((await desk.session.download("study"))[1])

    play(scene())
    assert "sample.m has changed" in run("run study.toml")[2]


@pytest.mark.parametrize(
    ("command", "given"),
    [
        ("place", {"budget": 3}),
        ("place", {"budget": 3, "aim": "worst"}),
        ("meet", {"angle_std": 0.12, "default_cost": 0.1}),
        ("observe", {"most_redundant": True}),
    ],
)
@pytest.mark.mostly_slow
def test_a_stopped_plan_and_its_bound_are_kept(command, given):
    async def scene():
        async with opened("case14", command, is_slow=True, **given) as desk:
            best = desk.searchers.solve(desk.session.inquiry.question)
            poor = {"without": best.buses[:2]}
            await desk.stop(**poor, slack=0.01)
            stopped = await desk.result()
            desk.session.enter("channels", "5")
            await desk.searching()
            desk.session.undo()
            state = await desk.state(lambda state: state["search"]["answered"])
            assert (state["search"]["running"], state["search"]["unfinished"]) == (False, True)
            assert await desk.result() == stopped

            # A better plan with a looser bound, and then a search that is worse in both.
            for outcome in ({"slack": 2}, poor | {"slack": 3}):
                desk.session.inquiry.search()
                await desk.stop(**outcome)
                result = await desk.result()
                assert (tuple(result["buses"]), result["status"]) == (best.buses, "interrupted")
                assert standing(result) == (standing(best.to_dict())[0], standing(stopped)[1])
                if not result.get("aim"):
                    assert result["gap"] == pytest.approx(standing(result)[0] - standing(result)[1])

    play(scene())


def test_a_second_search_shows_only_the_plans_that_beat_the_stopped_one():
    async def scene():
        async with opened(budget=2, is_slow=True) as desk:
            session, searchers = desk.session, desk.searchers
            best = pmuplace.place("case14", 2)
            await desk.stop(without=best.buses[:1], slack=1)
            stopped = await desk.result()
            session.inquiry.search()
            await desk.searching()
            worse = searchers.unfinished(searchers.question, without=[*best.buses, *stopped["buses"]])
            for plan, shown in ((worse, stopped), (best, best.to_dict())):
                draft = without_search(searchers.question, searchers.grid, session.tables, plan.sites)
                searchers.hear(News(Progress(value=plan.gain, upper_bound=1000, seconds=0, nodes=0), draft))
                state = await desk.state(lambda state: state["search"]["words"])
                assert drawn(state, "New PMU") == tuple(shown["buses"])
                assert state["search"]["gap"] == pytest.approx(stopped["upper_bound"] / shown["gain"] - 1)

    play(scene())


def test_no_figure_and_no_colour_rests_on_the_prior():
    async def scene():
        async with opened(budget=1, scada="none") as desk:
            await desk.pin()
            state = await desk.state()
            best = pmuplace.place("case14", 1, scada="none")
            errors = [error if error < 1 else None for error in best.after.angle_std_deg.by_bus]
            assert [value is None for value in state["view"]["values"]] == [error is None for error in errors]
            desk.session.mark("1", "require")
            desk.session.enter("budget", "2")
            await desk.pin()
            state = await desk.state()
            assert (row(state, "Worst")[0], float(row(state, "Worst")[1][:-1]) < 1) == ("", True)
            assert (state["view"]["scale"]["ends"][1] < 1, state["curve"]["before"]) == (True, None)
            assert row(state, "Unobservable")[0] == "14"

    play(scene())
