import json
import subprocess
import sys

import pytest

HEAVY = {"pandapower", "pandas", "matplotlib", "highspy", "scipy.stats", "scipy.io", "openpyxl", "reportlab", "uvicorn"}
_LISTING_MODULES = """
import json, sys
from pmuplace.cli import app
for line in sys.argv[1:]:
    app(line.split(), standalone_mode=False)
    print(json.dumps(list(sys.modules)), file=sys.stderr)
"""


def test_commands_import_only_what_they_need(run, cache_entries, monkeypatch, pytestconfig):
    """One process runs them all, the lightest first, as modules only add up."""
    assert run("place sample.m --budget 2 --json plan.json --save-study study.toml")[0] == 0
    unneeded = {
        "cases": {"scipy", "loky"},
        "inspect sample.m": {"pmuplace.ddf.solver", "pmuplace.grid.formats.psse", "loky"},
        "report plan.json": {"loky"},
        "place sample.m --budget 2 --model dc": set(),
        "place sample.m --budget 2": set(),
        "run study.toml": set(),
    }
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")  # which `main` sees to, but `app` does not
    done = subprocess.run([sys.executable, "-c", _LISTING_MODULES, *unneeded], capture_output=True, check=True)
    listings = [json.loads(line) for line in done.stderr.splitlines() if line.startswith(b"[")]
    for (line, own), imported in zip(unneeded.items(), listings, strict=True):
        assert not (HEAVY | own) & set(imported), line


@pytest.mark.parametrize("is_on", [True, False])
def test_the_help_says_where_the_cache_is(run, cache_entries, monkeypatch, is_on):
    if not is_on:
        monkeypatch.setenv("PMUPLACE_CACHE", "off")
    assert f"Cache:\n  {cache_entries.parent if is_on else 'None is used.'}\n" in run("--help")[1]
