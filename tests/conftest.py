import math
import os
import shlex
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from samples import MATRIX, write_case
from threadpoolctl import threadpool_limits

from pmuplace import cli
from pmuplace.ddf.design.searchable import SearchableDesign
from pmuplace.ddf.modes.searchable import SearchableModes
from pmuplace.ddf.partition.searchable import SearchablePartition


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    import scipy.linalg  # noqa: F401 (its thread pool must exist to be limited)

    with threadpool_limits(1):
        yield


def pytest_configure(config):
    """Before any test module is imported, and for subprocesses too: the user's own cache is never touched."""
    folder = tempfile.TemporaryDirectory(prefix="pmuplace-cache-", ignore_cleanup_errors=True)
    config.add_cleanup(folder.cleanup)
    os.environ["PMUPLACE_CACHE"] = folder.name
    os.environ["MPLBACKEND"] = "agg"  # no test opens a window


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker("browser")
        if _has_a_later_seed(item):
            item.add_marker("slow")
        elif item.get_closest_marker("mostly_slow"):
            # Few parameters have seven values, so every seventh case varies them all.
            if cases[item.function] % 7:
                item.add_marker("slow")
            cases[item.function] += 1


def _has_a_later_seed(item):
    """The quick run keeps the first quarter of a test's seeds or trials, rounded up, with all its other parameters."""
    for mark in item.iter_markers("parametrize"):
        if mark.args and mark.args[0] in ("seed", "trial") and (seeds := list(mark.args[1])):
            return item.callspec.params[mark.args[0]] in seeds[math.ceil(len(seeds) / 4) :]
    return False


@pytest.fixture
def cache_entries(tmp_path, monkeypatch):
    """An empty cache for one test: the folder that its entries go to."""
    monkeypatch.setenv("PMUPLACE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "entries"


@pytest.fixture(scope="session")
def shared():
    """The folder that holds reference/ and grids/."""
    folder = os.environ.get("PMUPLACE_REFERENCE_DIR")
    if not folder:
        pytest.skip("PMUPLACE_REFERENCE_DIR is not set; the reference data belong to others and are not shipped")
    folder = Path(folder)
    return folder if (folder / "reference").is_dir() else folder.parent


@pytest.fixture
def no_heuristics(monkeypatch):
    """The tree must find the optimum by itself, so that a wrong pruning shows in the answer."""
    monkeypatch.setattr("pmuplace.ddf.fusion.search.greedy", lambda kernel, budget, clock: np.arange(budget))
    monkeypatch.setattr("pmuplace.ddf.tree.branch_and_bound.Tree.round", lambda *arguments, **keywords: None)


def every_other(count):
    return np.argsort(np.arange(count) % 2, kind="stable")


@pytest.fixture
def tree_alone(no_heuristics, monkeypatch):
    """No start is any good, and no node is small enough to enumerate."""
    for kind in (SearchableDesign, SearchableModes, SearchablePartition):
        monkeypatch.setattr(kind, "starts", lambda self, budget, *_: [every_other(self.blocks.count)[:budget]])
        monkeypatch.setattr(kind, "improved", lambda self, region, selection, *_: selection)
    monkeypatch.setattr("pmuplace.ddf.modes.bounds.ENUMERATING_MICROSECONDS", 0)
    monkeypatch.setattr("pmuplace.ddf.partition.bounds.MOST_SIFTED", 4)


@pytest.fixture
def at_once(monkeypatch):
    """Workers and progress reports start with the search."""
    monkeypatch.setattr("pmuplace.ddf.tree.parallel.ALONE_SECONDS", 0)
    monkeypatch.setattr("pmuplace.ddf.tree.parallel._SLICE_SECONDS", 0.003)
    monkeypatch.setattr("pmuplace.ddf.tree.shared_state._PROGRESS_SECONDS", 0)


@pytest.fixture
def no_waiting(monkeypatch):
    """A simulated pool works only when it is asked."""
    monkeypatch.setattr(
        "pmuplace.ddf.tree.parallel.wait", lambda lent, *_: SimpleNamespace(done=[task for task in lent if task.done()])
    )


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a scratch folder: the exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path)
    np.savetxt("m.csv", MATRIX, delimiter=",")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["pmuplace", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("no Chromium on the PATH; on Debian, install the package chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
