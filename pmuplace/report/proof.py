"""Every sentence that claims a proof. Each is worded from certificates, and says no more than they do."""

import math
from dataclasses import dataclass

from pmuplace.planning.certificate import (
    COST,
    COUNT,
    OBSERVED_WEIGHT,
    REDUNDANCY,
    Certificate,
    Measure,
    Scope,
    claimed_status,
)
from pmuplace.report.wording import capitalised, counted, money, rounded_up, three_digits, three_digits_down

_STOP_REASONS = {
    "gap_reached": "Stopped at the gap asked for",
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
}
_UNPROVEN = "not proven optimal"

BAND_MEANING = "The band is proven at the marked points. The lines between them only guide the eye."
GAP_MEANING = "The gap is the most that another placement could gain more, in nats."
ERROR_BOUND_MEANING = "No allowed placement gets the aimed error below the bound."
ERROR_GAP_MEANING = "The gap is the share by which that error could still fall."
QUICK_ALTERNATIVES = "The other aims' plans come from quick searches, and are not proven the best."
QUICK_SEARCH = "quick, unproven"
NONE_YET = f"This plan is {_UNPROVEN}."
AMONG_ITS_SIZE = "That is among placements of this size, whatever they cost."


@dataclass(frozen=True)
class Proof:
    """Of one plan, with a certificate for each measure that ranks it; or of several plans, with one for each.

    Attributes:
        error: the name of the error that was aimed at, if one was.
        counted: what a count is of.
        quantity: the one that the report leads with.
    """

    certificates: tuple[Certificate, ...]
    error: str = ""
    counted: str = "PMU"
    quantity: str = "angle"

    @property
    def first(self) -> Certificate:
        return self.certificates[0]

    @property
    def is_optimal(self) -> bool:
        return claimed_status(self.certificates) == "optimal"

    @property
    def stop_reason(self) -> str:
        """Empty where the search ended by itself."""
        return _STOP_REASONS.get(claimed_status(self.certificates), "")

    @property
    def unproven(self) -> list[Certificate]:
        return [one for one in self.certificates if claimed_status([one]) != "optimal"]

    @property
    def wiring(self) -> str:
        """To follow the rivals. An optimal plan's label already names a fixed wiring."""
        scope = self.first.scope
        return "" if self.is_optimal and scope.fixed_wiring else with_wiring(scope)

    def about(self, *measures: Measure) -> Certificate | None:
        return next((one for one in self.certificates if one.measure in measures), None)


def with_wiring(scope: Scope) -> str:
    """To follow the rivals that a bound is about."""
    if scope.any_wiring:
        return " with any wiring"
    return " with the fixed wiring" if scope.fixed_wiring else ""


def label(proof: Proof) -> str:
    return _optimal(proof.first.scope) if proof.is_optimal else _UNPROVEN


def for_its_budget(proof: Proof) -> Proof:
    """The fewest PMUs that meet a need may not be the best of their number."""
    return Proof(()) if proof.about(COUNT, COST) else proof


def _optimal(scope: Scope) -> str:
    return "proven optimal for the fixed wiring" if scope.fixed_wiring else "proven optimal"


def _label_with_reason(proof: Proof) -> str:
    return f"{label(proof)} ({proof.stop_reason.lower()})" if proof.stop_reason else label(proof)


def _after_stop(proof: Proof, clause: str, otherwise: str = "") -> str:
    reason = proof.stop_reason or otherwise
    return f"{reason}: {clause}" if reason else capitalised(clause)


def _amount(digits: str, measure: Measure) -> str:
    return digits + (f" {measure.unit}" if measure.unit.isalpha() else measure.unit)


def _but_not_the_error(proof: Proof) -> str:
    return f"though one may give a lower {proof.quantity} error"


def _of_itself(certificate: Certificate) -> str:
    """To follow a share of an error that is itself in percent."""
    return " of that error" if certificate.measure.unit == "%" else ""


def _tolerance(certificate: Certificate) -> str:
    measure = certificate.measure
    if measure.relative:
        return f"{100 * measure.tolerance:g}%{_of_itself(certificate)}"
    return _amount(f"{measure.tolerance:g}", measure)


def _widest_fall(certificates: list[Certificate]) -> str:
    return f"{_widest_percent(certificates, 1)}%{_of_itself(certificates[0])}"


def _gap(certificate: Certificate, digits: int = 4) -> str:
    return _amount(rounded_up(float(certificate.gap), digits), certificate.measure)


def _floor(certificate: Certificate) -> str:
    return _amount(three_digits_down(float(certificate.bound)), certificate.measure)


def _error(certificate: Certificate) -> str:
    return _amount(three_digits(float(certificate.value)), certificate.measure)


def _widest_gap(certificates: list[Certificate], digits: int = 3) -> str:
    return _gap(max(certificates, key=lambda one: one.gap), digits)


def _widest_percent(certificates: list[Certificate], digits: int) -> str:
    return rounded_up(max(100 * one.gap_share for one in certificates), digits)


def _has_share(certificate: Certificate) -> bool:
    """Whether its gap may be given as a share of its value."""
    return certificate.measure.is_gain and not certificate.scope.rests_on_prior and certificate.value > 0


# The most of a measure, or the least error.


def verdict(proof: Proof, noun: str = "placement") -> str:
    certificate = proof.first
    rivals = f"allowed {noun}{proof.wiring}"
    if proof.error:
        lowers = f"no {rivals} lowers its {proof.error} of {_error(certificate)}"
        if proof.is_optimal:
            return f"The result is {label(proof)}: {lowers} by more than {_tolerance(certificate)}."
        less = _widest_percent([certificate], 1)
        return _after_stop(proof, f"{lowers} below {_floor(certificate)}, which is {less}% less.")
    if proof.is_optimal:
        return f"The result is {label(proof)}: no {rivals} is better by more than {_tolerance(certificate)}."
    share = f" ({_widest_percent([certificate], 2)}% of the gain)" if _has_share(certificate) else ""
    return _after_stop(proof, f"at most {_gap(certificate)}{share} could still be gained{proof.wiring}.")


def series_verdict(proof: Proof, noun: str, rivals: str) -> str:
    rivals = f"allowed placement{proof.wiring} {rivals}"
    if not (unproven := proof.unproven):
        beats = f"lowers the {proof.error}" if proof.error else "is better"
        return f"Every {noun} is {label(proof)}: no {rivals} {beats} by more than {_tolerance(proof.first)}."
    lead = f"{proof.stop_reason}. " if proof.stop_reason else ""
    total = len(proof.certificates)
    if count := total - len(unproven):
        lead += f"{counted(count, noun)} of {total} {'is' if count == 1 else 'are'} {_optimal(proof.first.scope)}. "
    if proof.error:
        return f"{lead}No {rivals} lowers a {noun}'s {proof.error} by more than {_widest_fall(unproven)}."
    most = _widest_gap(unproven)
    if not proof.first.scope.rests_on_prior:
        most += f", or {_widest_percent(unproven, 2)}% of its gain"
    return f"{lead}No {rivals} beats a {noun} by more than {most}."


def headline(proof: Proof, noun: str = "plan", rivals: str = "", about: str = "") -> str:
    """It follows a sentence about errors, so it says where the proof is about something else."""
    total = len(proof.certificates)
    rivals = f"allowed placement{proof.wiring}{rivals}"
    if not (unproven := proof.unproven):
        lead = f"{'Every' if total > 1 else 'The'} {noun} is {label(proof)}: no {rivals}"
        if proof.error:
            return f"{lead} lowers the {proof.error} by more than {_tolerance(proof.first)}."
        return (
            f"{lead} adds more information{about} (to within {_tolerance(proof.first)}), {_but_not_the_error(proof)}."
        )
    which = f"The {noun}" if total == 1 else f"{len(unproven)} of the {total} {noun}s"
    lead = f"{which} {'is' if len(unproven) == 1 else 'are'} {_label_with_reason(proof)}: an {rivals} might"
    if proof.error:
        return f"{lead} lower the {proof.error} by up to {_widest_fall(unproven)}."
    most = f"{_widest_percent(unproven, 2)}%" if all(map(_has_share, unproven)) else _widest_gap(unproven)
    return f"{lead} add as much as {most} more information{about}."


def split_headline(proof: Proof) -> str:
    lead = f"The split is {_label_with_reason(proof)}"
    rivals = f"allowed split{proof.wiring}"
    measure = "the information that the two groups give alone, added up"
    if proof.is_optimal:
        return f"{lead}: no {rivals} raises {measure}, by more than {_tolerance(proof.first)}."
    return f"{lead}: an {rivals} might raise {measure}, by up to {_gap(proof.first)}."


def meters_headline(proof: Proof) -> str:
    lead = f"The set is {_label_with_reason(proof)}"
    if proof.is_optimal:
        within = f"to within {_tolerance(proof.first)}"
        return f"{lead}: no allowed set gives more information ({within}), {_but_not_the_error(proof)}."
    return f"{lead}: an allowed set might give as much as {_gap(proof.first)} more information."


def gain_ceiling(certificate: Certificate, rival: str = "allowed placement", verb: str = "gains") -> str:
    most = _amount(rounded_up(float(certificate.bound)), certificate.measure)
    return f"No {rival}{with_wiring(certificate.scope)} {verb} more than {most}."


def meters_ceiling(certificate: Certificate) -> str:
    return f"No allowed set has a {certificate.measure.name} above {rounded_up(float(certificate.bound))}."


def brief(proof: Proof) -> str:
    """A few words, to stand among figures."""
    certificate = proof.first
    gap = f"{_widest_percent([certificate], 1)}%" if proof.error else _gap(certificate, 3)
    about = f" for the {certificate.measure.name} error" if proof.error else ""
    return f"{'optimal' if proof.is_optimal else f'within {gap}'}{about}{with_wiring(certificate.scope)}"


def gap_cell(proof: Proof) -> str:
    """In percent for an error, and otherwise in the measure's unit."""
    if proof.is_optimal:
        return "optimal"
    return _widest_percent([proof.first], 1) if proof.error else rounded_up(float(proof.first.gap), 3)


def floor_cell(proof: Proof) -> str:
    return three_digits_down(float(proof.first.bound))


def gaps_meaning(proof: Proof) -> str:
    if proof.error:
        return f"Bounds and gaps are on the {proof.error}."
    return "A gap is the most that could still be gained."


def own_search_cell(proof: Proof) -> str:
    """Beside the rows of the quick searches."""
    if not proof.is_optimal:
        return "this plan, unproven"
    return "this plan, proven for the fixed wiring" if proof.first.scope.fixed_wiring else "this plan, proven"


def point_labels(proof: Proof) -> tuple[str, str]:
    """In a chart of gains, for the plans whose gain is proven, and for the others."""
    return "Proven optimal", f"Plans for the {proof.first.measure.name} error" if proof.error else "Best found"


def band_label(gains: list[Certificate]) -> str:
    return f"Proven band for the best gain:\nat most {_widest_gap(gains)} wide"


# A given placement against its rivals.


def is_beaten(proof: Proof, rival: Proof) -> bool:
    """By more than the tolerance."""
    own = proof.first
    measure = own.measure
    if proof.is_optimal or rival.first.measure != measure:
        return False
    lead = rival.first.value - own.value if measure.maximised else own.value - rival.first.value
    return own.value > 0 and lead > measure.tolerance * (own.value if measure.relative else 1)


def rival_merit(rival: Proof) -> str:
    if rival.error:
        return f"has a {rival.error} of {_error(rival.first)}"
    return f"gains {_amount(f'{float(rival.first.value):.4f}', rival.first.measure)}"


def rival_lead(proof: Proof, rival: Proof) -> str:
    """How much more it gains."""
    own = proof.first
    more = float(rival.first.value - own.value)
    if _has_share(own):
        return f"{three_digits(100 * more / float(own.value))}%"
    return _amount(three_digits(more), own.measure)


def no_rival(proof: Proof, size: int | None) -> str:
    """Without a size, under a cost limit."""
    of_size = "within the cost limit" if size is None else f"of {counted(size, proof.counted)}"
    if proof.stop_reason:
        return f"{proof.stop_reason} before an allowed placement {of_size} was found."
    return f"No placement {of_size}{proof.wiring} keeps the rules."


# The least count or cost, and what is ranked before and after it.


def _least(proof: Proof) -> Certificate:
    certificate = proof.about(COUNT, COST)
    assert certificate
    return certificate


def least_verdict(proof: Proof) -> str:
    least = _least(proof)
    coverage = proof.about(OBSERVED_WEIGHT)
    less = f"fewer {proof.counted}s" if least.measure == COUNT else "a lower cost"
    claim = f"no allowed placement{proof.wiring} {'observes as much' if coverage else 'does it'} with {less}."
    if proof.is_optimal:
        return f"The result is {label(proof)}: {claim}"
    if least.is_proven:
        return capitalised(claim)
    floor = f"the {least.measure.name} cannot be below {money(float(least.bound))}{proof.wiring}."
    return _after_stop(proof, f"to observe as much, {floor}" if coverage else floor, "No proof")


def least_headline(proof: Proof) -> str:
    if proof.is_optimal:
        return least_verdict(proof)
    least = _least(proof)
    possible = {
        OBSERVED_WEIGHT: "observe more",
        least.measure: f"do as well with a {least.measure.name} as low as {money(float(least.bound))}",
        REDUNDANCY: "be more redundant",
    }
    might = ", or ".join(possible[one.measure] for one in proof.certificates if not one.is_proven) or "be better"
    return f"The plan is {_label_with_reason(proof)}: an allowed placement{proof.wiring} might {might}."


def least_brief(proof: Proof) -> str:
    least = proof.first
    if proof.is_optimal:
        claim = "proven the fewest" if least.measure == COUNT else "proven the least"
    else:
        claim = f"no {least.measure.name} below {money(float(least.bound))} does"
    return claim + with_wiring(least.scope)


def quick_count(count: int, noun: str) -> str:
    return f"a quick search reaches it with {counted(count, noun)}; that is not proven the fewest"


def coverage_verdict(proof: Proof, is_weighted: bool) -> str:
    coverage = proof.about(OBSERVED_WEIGHT)
    assert coverage
    claim = f"no allowed placement{with_wiring(coverage.scope)} observes more"
    if coverage.is_proven:
        return f"It is proven that {claim}{' weight' if is_weighted else ''}."
    bound = f"{math.ceil(coverage.bound * 1000) / 1000:,.15g}"
    return _after_stop(proof, f"{claim} than {'a weight of ' if is_weighted else ''}{bound}.", "No proof")


def redundancy_verdict(proof: Proof) -> str:
    """Empty unless the most was asked for."""
    if not (redundancy := proof.about(REDUNDANCY)):
        return ""
    claim = f"no placement{with_wiring(redundancy.scope)} that is as good otherwise has more"
    if redundancy.is_proven:
        return f"{capitalised(claim)}."
    return _after_stop(proof, f"{claim} than {redundancy.bound:,}.", "No proof")


# A search under way.


def interim(proof: Proof) -> str:
    now = proof.first
    rivals = f"No allowed placement{proof.wiring}"
    if now.measure.maximised:
        more = f"{_widest_percent([now], 2)}%" if _has_share(now) else _gap(now)
        return f"{rivals} gains over {more} more information."
    if proof.error:
        return f"{rivals} gets the {proof.error} below {_floor(now)}."
    if not now.bound:
        return "Nothing is proven yet of how few would do."
    if now.measure == COUNT:
        return f"{rivals} does it with fewer than {counted(round(now.bound), proof.counted)}."
    return f"{rivals} does it for less than {money(float(now.bound))}."


def progress_line(now: Certificate, seconds: float, nodes: int) -> str:
    value = float(now.value)
    bound = float(now.bound)
    if now.measure.maximised:
        figures = f"{value:.4f}  bound {bound:.4f}  gap {float(now.gap):.4f}  nodes {nodes:,}"
    elif now.measure.relative:
        figures = f"{_error(now)}  bound {_floor(now)}"
    else:
        figures = f"{now.measure.name} {money(value)}  bound {money(bound)}"
    return f"{seconds:6.1f} s  best {figures}"
