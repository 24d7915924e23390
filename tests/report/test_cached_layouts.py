import numpy as np
import pytest

from pmuplace.files.cache_folder import write_entry
from pmuplace.report.render.drawing import layout
from pmuplace.report.render.drawing.positions import positions

RING = np.column_stack([np.arange(8), np.roll(np.arange(8), 1)])


def drawn(links=RING):
    points, *words = positions(np.full(8, np.nan, complex), None, links, np.full(8, 110.0))
    return points.tobytes(), words


def test_a_layout_is_computed_once_for_each_grid(cache_entries, monkeypatch):
    cold = drawn()
    assert drawn(RING[1:]) != cold
    monkeypatch.delattr(layout, "schematic_layout")
    assert drawn() == cold


@pytest.mark.parametrize("forged", [np.zeros(8), np.arange(7), np.arange(8) * 1e200, [*range(7), np.nan]])
def test_points_that_cannot_be_drawn_are_replaced(cache_entries, forged):
    right, (entry,) = drawn(), cache_entries.iterdir()
    write_entry(entry.name, np.array(forged, complex).tobytes())
    assert drawn() == right
