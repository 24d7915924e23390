import os
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from samples import MATRIX, write_case
from threadpoolctl import threadpool_limits

from pmuplace import cli


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    import scipy.linalg  # noqa: F401 (its thread pool must exist to be limited)

    with threadpool_limits(1):
        yield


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
    monkeypatch.setattr("pmuplace.ddf.search.greedy", lambda kernel, budget, clock: np.arange(budget))
    monkeypatch.setattr("pmuplace.ddf.tree.Tree.round", lambda *arguments, **keywords: None)


@pytest.fixture
def at_once(monkeypatch):
    """Workers and progress reports start with the search."""
    monkeypatch.setattr("pmuplace.ddf.delegation.ALONE_SECONDS", 0)
    monkeypatch.setattr("pmuplace.ddf.delegation._SLICE_SECONDS", 0.003)
    monkeypatch.setattr("pmuplace.ddf.run._PROGRESS_SECONDS", 0)


@pytest.fixture
def no_waiting(monkeypatch):
    """A simulated crew works only when it is asked."""
    monkeypatch.setattr(
        "pmuplace.ddf.delegation.wait", lambda lent, *_: SimpleNamespace(done=[task for task in lent if task.done()])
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
