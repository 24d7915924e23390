"""The page of `pmuplace explore`, in headless Chromium at the size of a laptop's screen."""

import shutil
import signal
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from commands import ROOT, Rows, environment

_QUESTIONS = (
    ("case118", ("--budget 10", "--budget 20 --aim worst", "--angle-std 0.06")),
    ("polish2383", ("--budget 50", "--budget 150", "--budget 50 --aim worst", "--angle-std 0.12")),
)
_CLICKS, _MOVES = 5, 80
# Until the frame after the one that shows a plan for the new question.
_FIRST_PLAN = """async () => {
  const frame = () => new Promise(requestAnimationFrame), begun = performance.now();
  [...document.querySelectorAll("#menu button")].find((one) => one.textContent === "Excluded").click();
  do await frame(); while (!(isUpToDate() && (state.search.answered || state.error)));
  await frame();
  return state.error ? null : performance.now() - begun;
}"""
_COUNT_FRAMES = """() => {
  window.frames_ = [];
  const note = (now) => { frames_.push(now); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""


@contextmanager
def _opened(line: str) -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    arguments = [sys.executable, "-m", "pmuplace", "explore", *line.split(), "--no-browser"]
    with (
        environment() as variables,
        subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, cwd=ROOT, env=variables
        ) as server,
    ):
        assert server.stdout
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(server.stdout.readline().strip())
                page.wait_for_selector("#marks [data-kind='New PMU']", timeout=120_000)
                yield page
        finally:
            server.send_signal(signal.SIGINT)


def first_plans() -> Rows:
    """Each click excludes a bus of the plan, while the search and the curve of the click before still run."""
    rows = [["Question", "Median", "Slowest"]]
    for line in (f"{case} {question}" for case, questions in _QUESTIONS for question in questions):
        with _opened(line) as page:
            seconds, needed = [], 0
            while len(seconds) < _CLICKS:
                page.wait_for_timeout(500)
                page.fill("#find", page.locator("#marks [data-kind='New PMU']").nth(needed).get_attribute("data-bus"))
                page.keyboard.press("Enter")
                if (milliseconds := page.evaluate(_FIRST_PLAN)) is None:  # the target needs that bus
                    page.click("#undo")
                    needed += 1
                else:
                    seconds.append(milliseconds / 1000)
                page.click("#zoom-reset")
        rows.append([f"`{line}`", f"{statistics.median(seconds):.2f} s", f"{max(seconds):.2f} s"])
    return rows


def panning() -> Rows:
    rows = [["Grid", "View", "Median frame", "95% of frames within"]]
    for case in ("case_ACTIVSg10k",):
        with _opened(f"{case} --budget 100 --time-limit 0") as page:
            page.get_by_text("Click one to ask for it").wait_for(timeout=120_000)
            page.evaluate(_COUNT_FRAMES)
            for view in ("whole", "zoomed in"):
                page.mouse.move(500, 300)
                page.mouse.down()
                page.evaluate("frames_.length = 0")
                page.mouse.move(740, 420, steps=_MOVES)
                times = page.evaluate("frames_.slice(1).map((now, place) => now - frames_[place])")
                page.mouse.up()
                late = statistics.quantiles(times, n=20)[-1]
                rows.append([case, view, f"{statistics.median(times):.0f} ms", f"{late:.0f} ms"])
                for _ in range(3):
                    page.click("#zoom-in")
    return rows
