"""What is proven of a result, or of some records within one."""

from dataclasses import replace

from pmuplace.planning.certificate import Scope
from pmuplace.planning.results.certificates import certificates_of, scope_of
from pmuplace.planning.results.records import Assumptions, Context
from pmuplace.report.content import prior
from pmuplace.report.content.errors import aimed_estimates
from pmuplace.report.proof import Proof


def budget_noun(assumptions: Assumptions) -> str:
    """What a budget counts."""
    return "substation" if assumptions.rules.per_substation else "PMU"


def scope_in(result: Context) -> Scope:
    return replace(scope_of(result.assumptions), rests_on_prior=prior.gain_rests_on_prior(result))


def proof_of(result: Context, *records: object, aim: str | None = None) -> Proof:
    """Without `records`, of the result itself. `aim` is for the progress of a search, which does not name its own."""
    scope = scope_in(result)
    certificates = tuple(one for record in records or [result] for one in certificates_of(record, scope))
    aimed = next((aim or one.measure.name for one in certificates if one.measure.relative), None)
    error = aimed_estimates(result).aimed_name(aimed) if aimed else ""
    return Proof(certificates, error, budget_noun(result.assumptions), result.assumptions.leading_quantity)
