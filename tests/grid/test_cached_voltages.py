import numpy as np
import pytest
from samples import CASE, write_case

from pmuplace.errors import InputError
from pmuplace.files.cache_folder import write_entry
from pmuplace.grid import power_flow
from pmuplace.grid.loading import load_grid

LIMITED = ("7\t50\t0\t99\t-99", "7\t50\t0\t70\t60")
TWO_BUSES = """function mpc = two
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110; 2 1 96 0 0 0 1 1 0 110];
mpc.gen = [1 0 0 99 -99 1 100 1];
mpc.branch = [1 2 0 0.5 0 0 0 0 0 0 1];
"""


@pytest.fixture
def solved(cache_entries, monkeypatch):
    """Grows with every power flow that is really solved."""
    calls, newton = [], power_flow._newton
    monkeypatch.setattr(power_flow, "_newton", lambda *arguments: calls.append(1) or newton(*arguments))
    return calls


def outcome(path, point="flow"):
    grid = load_grid(path, operating_point=point)
    return grid.voltage.tobytes(), grid.voltage_source, grid.warnings, grid.notes


@pytest.mark.parametrize(("point", "rounds"), [("flow", 1), ("limits", 2)])
@pytest.mark.mostly_slow
def test_cold_warm_and_none_agree_to_the_bit(tmp_path, monkeypatch, solved, point, rounds):
    path = write_case(tmp_path, CASE, LIMITED, ("1\t0\t110", "0.98\t-4\t110"))
    cold, warm = outcome(path, point), outcome(path, point)
    assert len(solved) == rounds
    monkeypatch.setenv("PMUPLACE_CACHE", "off")
    assert cold == warm == outcome(path, point)
    assert "far from the voltages stored" in warm[2][0]


@pytest.mark.parametrize("change", [("70\t60", "70\t61"), ("\t1.03\t", "\t1.031\t"), ("\t60\t20", "\t60.0000001\t20")])
def test_other_limits_setpoints_or_loads_get_their_own_voltages(tmp_path, cache_entries, change):
    before = outcome(write_case(tmp_path, CASE, LIMITED), "limits")
    assert outcome(write_case(tmp_path, CASE, LIMITED, change), "limits") != before


def test_a_failure_is_never_kept(tmp_path, cache_entries):
    path = write_case(tmp_path, TWO_BUSES, ("96", "960"))
    assert "did not converge" in outcome(path)[2][0]
    with pytest.raises(InputError, match="reactive limits"):
        outcome(path, "limits")
    assert not cache_entries.exists()


HIGH, LOW = 0.64 - 0.48j, 0.36 - 0.48j  # both deliver the 96 MW
AT_OTHER_SETPOINT = 1.1, (1.21 + np.sqrt(1.21**2 - 0.96**2)) / 2.2 - 0.48j / 1.1


@pytest.mark.parametrize("forged", [(1, HIGH + 1e-7), (1, LOW), (1j, 1j * HIGH), AT_OTHER_SETPOINT, (1, np.nan)])
@pytest.mark.mostly_slow
def test_wrong_voltages_under_a_right_checksum_are_replaced(tmp_path, cache_entries, solved, forged):
    path = write_case(tmp_path, TWO_BUSES)
    right, (entry,) = outcome(path), cache_entries.iterdir()
    assert np.frombuffer(right[0], complex) == pytest.approx([1, HIGH])
    write_entry(entry.name, np.array(forged, complex).tobytes())
    assert (outcome(path), outcome(path), len(solved)) == (right, right, 2)
