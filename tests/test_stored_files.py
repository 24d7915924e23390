"""What users saved with an earlier release opens whole. Add files to data/stored/, and never change one."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import pmuplace
from pmuplace import ddf

STORED = Path(__file__).parent / "data" / "stored"
ROWS = np.sin(np.arange(1.0, 24 * 7 + 1) ** 2).reshape(24, 7)
SEARCHES = {
    "place": lambda **more: pmuplace.place("case14", 5, model="dc", tuning=ddf.Tuning(bound="natural"), **more),
    "cost-limit": lambda **more: pmuplace.place(
        "case14", cost_limit=4.5, rules=pmuplace.Rules(default_cost=1, observable=True), **more
    ),
    "stiff": lambda **more: pmuplace.place("case2383wp", 20, **more),
    "modes": lambda **more: pmuplace.modes("case30", 6, top=2, **more),
    "meters": lambda **more: pmuplace.meters("case14", 13, **more),
    "partition": lambda progress=None, **more: ddf.solve_partition(ROWS, None, ddf.Options(**more), progress=progress),
}


def stored(kind):
    return pytest.mark.parametrize("path", sorted(STORED.glob(f"*/{kind}-*.json")), ids=lambda p: p.stem)


def holds(now, saved):
    """Later releases may add fields."""
    if isinstance(saved, dict):
        return all(holds(now[name], saved[name]) for name in saved if name != "format_version")
    if isinstance(saved, list):
        return len(now) == len(saved) and all(map(holds, now, saved))
    return now == saved


@stored("result")
def test_a_stored_result_opens_whole(path, tmp_path):
    result = pmuplace.read_result(path)
    assert holds(result.to_dict(), json.loads(path.read_bytes()))
    pmuplace.write_report(result, tmp_path / "r.html")
    assert result.input.sha256 in (tmp_path / "r.html").read_text(encoding="utf-8")


@stored("checkpoint")
@pytest.mark.mostly_slow
def test_a_stored_checkpoint_is_finished(path, tmp_path):
    search, trees = (
        SEARCHES[path.stem.removeprefix("checkpoint-")],
        json.loads(path.read_bytes())["searches"][0]["state"]["trees"],
    )
    assert any(tree["parts"] for tree in trees)
    copy = shutil.copy(path, tmp_path)
    assert search(checkpoint=copy, time_limit=0).nodes >= sum(tree["nodes"] for tree in trees) > 0
    resumed, fresh = (search(time_limit=600, workers=1, checkpoint=file) for file in (copy, None))
    assert (resumed.status, resumed.upper_bound) == ("optimal", pytest.approx(fresh.upper_bound, abs=1e-3))


@pytest.mark.parametrize("path", sorted(STORED.glob("*/study-*.toml")), ids=lambda path: path.stem)
def test_a_stored_study_is_answered_as_it_was(path, run):
    status, out, error = run(f"run {shlex.quote(str(path))} --json -")
    assert (status, "changed" in error) == (0, False)
    assert holds(json.loads(out), json.loads(path.with_suffix(".json").read_bytes()))
