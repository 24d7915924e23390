from dataclasses import replace

import pytest
from samples import CASE, HOSTILE_NAMES, write_case

import pmuplace

PLACING = ["place", "compare", "costs", "rollout", "evaluate", "observe", "meet", "worst", "means", "modes"]
PLACING += ["equipped", "coverage"]


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """One result of every planning command, on a grid with prices and geographic coordinates."""
    sites = tmp_path_factory.mktemp("study") / "sites.csv"
    rows = [f"{bus},{20 + 3 * bus},S{bus // 2},{10 + bus // 2},{15 + bus % 4},{50 + bus / 5}" for bus in range(1, 15)]
    sites.write_text("\n".join(["bus,cost,substation,site_cost,lon,lat", *rows]))
    rules, pairs = pmuplace.Rules(sites=sites, existing=[12]), sites.with_name("pairs.csv")
    pairs.write_text("from_bus,to_bus,angle_std\n3,14,0.1\n8,12,\n")
    equipping = replace(rules, per_substation=True, channel_cost=2.5, require_generation=300)
    wired = pmuplace.Device(channels=2, wiring="best", pmu_tve=1)
    return {
        "place": pmuplace.place("case14", 4, rules=rules),
        "compare": pmuplace.compare("case14", [0, 2, 4, 6], target_angle_std=0.095, rules=rules),
        "costs": pmuplace.compare("case14", cost_limits=[60, 150.5], rules=rules, model="dc"),
        "rollout": pmuplace.rollout("case14", [1, 3, 5], rules=rules),
        "evaluate": pmuplace.evaluate("case14", [2, 3, 9], simulate=20, rules=rules),
        "observe": pmuplace.observe("case14", survive="pmu", rules=rules),
        "meet": pmuplace.meet("case14", 0.06, survive="pmu", rules=rules, pairs=pairs),
        "worst": pmuplace.place("case14", 3, aim="worst", angle_std=0.2, rules=rules, pairs=pairs),
        "means": pmuplace.compare("case14", [1, 3], aim="mean", rules=rules),
        "equipped": pmuplace.place("case14", 2, rules=equipping, device=wired),
        "coverage": pmuplace.observe(
            "case14", budget=2, most_redundant=True, rules=rules, device=replace(wired, wiring="fixed")
        ),
        "modes": pmuplace.modes("case14", 4, top=2, rules=rules),
        "split": pmuplace.split("case14", [2, 4, 6, 7, 9], rules=rules),
        "meters": pmuplace.meters("case14", 20, max_per_point=2, method="local"),
    }


@pytest.fixture(scope="session")
def terms(tmp_path_factory):
    """Questions in a company's terms, on a grid with ratings and areas. The names of two interfaces are markup."""
    folder = tmp_path_factory.mktemp("terms")
    rows = ["interface,from_bus,to_bus,flow_std", "tie,6,10,1", "tie,9,10,"]
    (folder / "one.csv").write_text("\n".join(rows))
    (folder / "flows.csv").write_text("\n".join([*rows, "=1+1 <b>$x^$,12,4,0.5", ",1,2,0.6", ",27,30,"]))
    few = {"scada": "injections"}
    return {
        "loading": pmuplace.place("case30", 3, quantity="loading"),
        "interface": pmuplace.meet("case30", flows=folder / "one.csv", **few),
        "flows": pmuplace.evaluate("case30", [10, 27], flows=folder / "flows.csv", **few),
        "area": pmuplace.place("case30", 2, area=3, realistic=True, rules=pmuplace.Rules(existing=[2, 22])),
        "bad data": pmuplace.meet("case14", bad_data=8, **few),
        "series": pmuplace.compare("case30", [1, 2], quantity="flow", aim="worst"),
    }


@pytest.fixture(params=["loading", "interface", "flows", "area", "bad data", "series"])
def term(request, terms):
    return terms[request.param]


@pytest.fixture(params=PLACING)
def result(request, results):
    """One that places PMUs."""
    return results[request.param]


@pytest.fixture(params=[*PLACING, "split", "meters"])
def any_result(request, results):
    return results[request.param]


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Markup of every output format, in the names of the buses, the file, a substation and an area."""
    folder = tmp_path_factory.mktemp("hostile")
    names = CASE[: CASE.index("mpc.bus_name")] + "mpc.bus_name = {" + "".join(f"'{n}';" for n in HOSTILE_NAMES) + "};"
    rows = [
        f"{bus},@SUM(A1) <i>,-2+3 $y$,{20 + place},{50 - place**2}" for place, bus in enumerate((40, 7, 901, 12, 13))
    ]
    (folder / "=s&.csv").write_text("\n".join(["bus,substation,area,lon,lat,<img src=x>", *rows]))
    rules = pmuplace.Rules(sites=folder / "=s&.csv", area_max={"-2+3 $y$": 5})
    result = pmuplace.place(write_case(folder, names, name="$x^{$ &.m"), 5, rules=rules)
    return replace(result, input=replace(result.input, name="$x^{$ & <i>.m"))  # no file's name on Windows
