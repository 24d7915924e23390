import numpy as np
import pytest

from pmuplace.ddf.design.objective import Design
from pmuplace.ddf.modes.objective import Modes
from pmuplace.ddf.partition.objective import Partition


def every_other(count):
    return np.argsort(np.arange(count) % 2, kind="stable")


@pytest.fixture
def tree_alone(no_heuristics, monkeypatch):
    """No start is any good, and no node is small enough to enumerate."""
    for kind in (Design, Modes, Partition):
        monkeypatch.setattr(kind, "starts", lambda self, budget, *_: [every_other(self.blocks.count)[:budget]])
        monkeypatch.setattr(kind, "improved", lambda self, region, selection, *_: selection)
    monkeypatch.setattr("pmuplace.ddf.modes.bounds.ENUMERATING_MICROSECONDS", 0)
    monkeypatch.setattr("pmuplace.ddf.partition.bounds.MOST_SIFTED", 4)
