"""PMUs that are required by rule, against enumeration."""

import os

import pytest
from enumerated import Enumerated, random_case, subsets
from oracle import SIGMAS

import pmuplace
from pmuplace import InputError, Rules


@pytest.mark.parametrize("seed", range(2 * int(os.environ.get("PMUPLACE_TEST_SEEDS", 1))))
def test_the_best_plan_under_mandates_and_who_put_each_pmu_there(tmp_path, seed):
    case = random_case(tmp_path, seed)
    truth = Enumerated(case)
    slack, plant, high, old = truth.numbers[:4]
    text = case.read_text().replace(
        "1.02 100 1]", f"1.02 100 1 80; {plant} 0 0 9 -9 1 100 0 60; {plant} 0 0 9 -9 1 100 0 40]"
    )
    rows = [
        row[:-3] + "400" if row.startswith((f"{high} 1 ", f"{old} 1 ")) and len(row.split()) == 10 else row
        for row in text.split(";")
    ]
    case.write_text(";".join(rows))
    area = dict(zip(truth.numbers, truth.grid.areas, strict=True))
    ties = [{a, b} for a, b in truth.grid.numbers[truth.grid.branches.ends].tolist() if area[a] != area[b]]

    def keeps(buses):
        return {plant, high} <= buses and all(tie & {*buses, old} for tie in ties)

    allowed = [buses for buses in subsets(set(truth.numbers) - {old}) if keeps(buses)]
    budget = min(map(len, allowed)) + 1
    rules = Rules(existing=[old], require_kv=400, require_generation=100, require_ties=True)
    result = pmuplace.place(case, budget, sigmas=SIGMAS, rules=rules)
    best = max(truth.gain(buses, [old]) for buses in allowed if len(buses) == budget)
    assert (result.gain, result.status) == (pytest.approx(best, abs=1e-3), "optimal")
    reasons = {site.bus: site.required_by for site in result.sites if site.required_by}
    assert (reasons.pop(plant), reasons.pop(high)) == (("require_generation",), ("require_kv",))
    assert set(reasons.values()) <= {("require_ties",)}
    mandated = {plant, high, *reasons}
    assert keeps(mandated)
    assert not any(keeps(mandated - {bus}) for bus in mandated)
    assert set(result.mandated.buses) == mandated
    assert result.mandated.gain == pytest.approx(truth.gain(mandated, [old]), abs=1e-4)
    assert result.mandated.gain + result.mandated.free_gain == pytest.approx(result.gain)
    with pytest.raises(InputError, match=f"cannot all hold: the budget of {budget - 2}; .*(tie|required)"):
        pmuplace.place(case, budget - 2, rules=rules)
    scored = pmuplace.evaluate(case, [slack], rules=rules)
    assert [word for word in ("400 kV", "100 MW") if word in " ".join(scored.broken_rules)] == ["400 kV", "100 MW"]


def test_generation_adds_up_over_a_substation():
    """In case39, buses 33 and 34 have 652 and 508 MW behind bus 19. Only bus 39 has 1,100 MW by itself."""
    by_bus = pmuplace.place("case39", 2, model="dc", rules=Rules(require_generation=1100))
    rules = Rules(require_generation=1100, per_substation=True, exclude=[33, 34])
    assert by_bus.mandated.buses == (39,)
    assert pmuplace.place("case39", 3, model="dc", rules=rules).mandated.buses == (19, 20, 39)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("place sample.m --budget 2 --require-kv 220 --exclude 7", 2, "from 220 kV up (40, 7); the excluded buses (7)"),
        (
            "meet sample.m --angle-std 9 --require-generation 300 --min-kv 300",
            2,
            "300 MW of generation up (40); the least",
        ),
        ("place case14 --budget 2 --require-kv 100", 2, "gives no voltage for bus 1"),
        ("place sample.m --budget 2 --require-kv 0", 2, "positive"),
        ("place sample.m --budget 2 --require-kv 220 --model dc", 0, "the mandates pass over: 40"),
        ("place sample.m --budget 2 --require-ties", 0, "No branch joins two areas"),
        ("place sample.m --budget 3 --require-kv 220", 0, "The rules put 2 PMUs there"),
        ("rollout sample.m --stages 2,3 --require-kv 220", 0, "With the 1 freely chosen one"),
    ],
)
def test_what_is_said_of_mandates(run, line, status, words):
    code, out, error = run(line)
    assert (code, words in out + error) == (status, True), out + error
