"""What is proven about the fewest or cheapest PMUs, about their coverage, and about their redundancy."""

import math

from pmuplace.errors import brief_list
from pmuplace.planning.commands.meet.answer import Attainment
from pmuplace.planning.commands.observe.record import Coverage, Observation
from pmuplace.planning.results.records import LeastPlan
from pmuplace.report.wiring import optimality, with_wiring
from pmuplace.report.wording import STOP_REASONS, after_outage, budget_unit, counted, money


def least_sentence(result: Observation | Attainment) -> str:
    assumptions, it = result.assumptions, "observes as much" if getattr(result, "coverage", None) else "does it"
    best = {"count": f"fewer {budget_unit(assumptions)}s", "cost": "a lower cost"}[result.minimised]
    if result.status == "optimal":
        proven, wired = optimality(assumptions)
        return f"The result is {proven}: no allowed placement{wired} {it} with {best}."
    if not result.gap:
        return f"No allowed placement{with_wiring(assumptions)} {it} with {best}."
    lead = f"{_stop(result)}: {'to observe as much, ' * (it != 'does it')}the {result.minimised}"
    return f"{lead} cannot be below {money(result.lower_bound)}{with_wiring(assumptions)}."


def observation_proof(result: Observation) -> list[str]:
    outage = after_outage(result.survive)
    if result.coverage:
        first = _coverage_sentence(result, result.coverage, outage)
    elif (count := result.assumptions.observable_count) is None:
        first = f"A rank test confirms that every bus is observed{outage}."
    else:
        which = f"{counted(count, 'bus', 'buses')} that must be observed {'is' if count == 1 else 'are'}"
        first = f"A rank test confirms that the {which}{outage}."
    return list(filter(None, [first, least_sentence(result), _redundancy_sentence(result)]))


def observed_clause(result: Observation) -> str:
    if coverage := result.coverage:
        which = _covered(result, coverage)
    elif (count := result.assumptions.observable_count) is None:
        which = "every bus"
    else:
        which = f"the {counted(count, 'bus', 'buses')} that must be observed"
    return f"PMUs alone observe {which}{after_outage(result.survive)}"


def open_clause(result: Observation | Attainment) -> str:
    """What an unfinished proof leaves possible."""
    parts = []
    if isinstance(result, Observation) and result.coverage and result.coverage.upper_bound > result.coverage.weight:
        parts.append("observe more")
    if result.gap:
        parts.append(f"do as well with a {result.minimised} as low as {money(result.lower_bound)}")
    if isinstance(result, Observation) and (result.redundancy_bound or 0) > (result.redundancy or 0):
        parts.append("be more redundant")
    return f"an allowed placement{with_wiring(result.assumptions)} might {', or '.join(parts) or 'be better'}"


def missed_sentence(result: Observation) -> str:
    missed = result.coverage.missed_buses if result.coverage else ()
    return f"Not observed: {brief_list(missed, 30)}." * bool(missed)


def _covered(result: Observation, coverage: Coverage) -> str:
    watched = "watched " * (coverage.bus_count < len(result.network.numbers))
    count = coverage.bus_count - len(coverage.missed_buses)
    return f"{count:,} of the {counted(coverage.bus_count, f'{watched}bus', f'{watched}buses')}"


def _coverage_sentence(result: Observation, coverage: Coverage, outage: str) -> str:
    count, alike = coverage.bus_count - len(coverage.missed_buses), coverage.total_weight == coverage.bus_count
    alike &= coverage.weight == count
    weight = f", with a weight of {coverage.weight:,.10g} of {coverage.total_weight:,.10g}" * (not alike)
    done = f"The PMUs observe {_covered(result, coverage)}"
    rivals = f"allowed placement{with_wiring(result.assumptions)} observes more"
    if coverage.upper_bound <= coverage.weight:
        return f"{done}{weight}{outage}. It is proven that no {rivals}{' weight' * (not alike)}."
    bound = f"{math.ceil(coverage.upper_bound * 1000) / 1000:,.15g}"
    return f"{done}{weight}{outage}. {_stop(result)}: no {rivals} than {'a weight of ' * (not alike)}{bound}."


def _redundancy_sentence(result: Observation) -> str:
    if result.redundancy is None:
        return ""
    lead = f"The redundancy index, the sum over the buses of the PMUs that see them, is {result.redundancy:,}."
    if (bound := result.redundancy_bound) is None:
        return lead
    rivals = f"placement{with_wiring(result.assumptions)} that is as good otherwise has"
    if bound <= result.redundancy:
        return f"{lead} No {rivals} more."
    return f"{lead} {_stop(result)}: no {rivals} more than {bound:,}."


def _stop(result: LeastPlan) -> str:
    return STOP_REASONS.get(result.status, "No proof")
