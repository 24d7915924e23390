"""The engineer's own placement, against the best of its size."""

from collections.abc import Iterator, Mapping

from pmuplace.errors import brief_list
from pmuplace.planning.commands.evaluate.record import Evaluation, Measurement
from pmuplace.planning.model.names import reading_words
from pmuplace.planning.results.recorded_options import common_targets
from pmuplace.planning.results.records import Plan
from pmuplace.report import proof
from pmuplace.report.content import accuracy, bad_data, checks, prior, sites, survival, targets
from pmuplace.report.content.plan_presenter import PlanPresenter
from pmuplace.report.content.proofs import proof_of
from pmuplace.report.content.steps import Step
from pmuplace.report.content.tabulator import with_rows
from pmuplace.report.document import Column, Figure, Line, Printout, Prose, Record, Records, Section, Table, text_column
from pmuplace.report.wording import capitalised, counted, money, printable, said, shortened

_LONGEST_RULES = 150  # signs
_MOST_LISTED = 60
_MOST_MEASUREMENTS = 10
_MOST_PRINTED_LOSSES = 20


class EvaluatePresenter(PlanPresenter[Evaluation]):
    def _pmus(self) -> str:
        return counted(len(self.result.buses), "PMU") + sites.in_substations(self.result)

    def title(self) -> str:
        return f"Your {self._pmus()} for {self.grid_name}"

    def purchase(self) -> str:
        return f"your {self._pmus()}{sites.at_cost(self.result)}" if self.result.buses else super().purchase()

    def buses_sentence(self, named: bool) -> str:
        if not self.result.sites:
            return super().buses_sentence(named)
        return f"Your placement has PMUs{sites.whereabouts(self.result, named)}."

    def effort(self) -> str:
        return ""

    # The targets and the losses.

    def binding_targets(self) -> str:
        """Those of the tables alone are only marked, unless losses are tried against them."""
        is_tested = common_targets(self.result) or self.result.survival
        return targets.binding_targets(self.result) if is_tested else ""

    def achievement(self) -> str:
        result = self.result
        if not (named := self.binding_targets()):
            return ""
        if targets.missed_sentence(result):
            return f"it does not meet all the targets: {named}"
        intact = " in the intact grid" if result.survival else ""
        return f"it meets the targets{intact}{targets.by_the_prior(result, result)}: {named}"

    def outcome(self) -> str:
        return " ".join(said(super().outcome(), self._loss_sentences()))

    def shortfall(self) -> list[str]:
        met = self.achievement()
        return said(met and f"{capitalised(met)}.", *super().shortfall(), self._loss_sentences())

    def _loss_sentences(self) -> str:
        if not (test := self.result.survival):
            return ""
        clauses = [survival.worst_clause(self.estimates, test)]
        if self.binding_targets():
            clauses.append(survival.breaking_clause(test, meets_all=not targets.missed_sentence(self.result)))
        return " ".join(f"{capitalised(clause)}." for clause in clauses)

    def _breaking_table(self) -> Table:
        return survival.breaking_table(self.estimates, test) if (test := self.result.survival) else Table()

    def _printed_losses(self) -> list[Line]:
        if not (table := self._breaking_table()):
            return []
        rest = len(table) - _MOST_PRINTED_LOSSES
        more = f"  and {rest:,} more, which --report writes" if rest > 0 else ""
        return ["The losses that break a target:", table.first(_MOST_PRINTED_LOSSES), more]

    def findings(self) -> list[Section]:
        table = self._breaking_table()
        return [*with_rows(Section("Losses that break a target", table.meaning, table)), *super().findings()]

    def workbook(self) -> dict[str, Records]:
        test = self.result.survival
        return super().workbook() | ({"Losses": survival.breaking_records(test)} if test and test.breaking else {})

    # The rival.

    @property
    def _rivals(self) -> str:
        limit = self.result.cost_limit
        return " of its size" if limit is None else f" within the cost limit of {money(limit)}"

    def _broken_rules(self) -> str:
        return printable("; ".join(self.result.broken_rules))

    def headline(self) -> str:
        result = self.result
        if not result.allowed:
            broken = shortened(self._broken_rules(), _LONGEST_RULES)
            return f"This placement is not allowed, as it breaks: {broken.removesuffix('.')}."
        if result.best and proof.is_beaten(self.proof, proof_of(result, result.best)):
            cost = f", which {words}," if (words := self._rival_cost()) else ""
            return f"It is not the best: another allowed placement{self._rivals}{cost} {self._rival_lead(result.best)}."
        return proof.headline(self.proof, "placement", self._rivals)

    def _rival_lead(self, best: Plan) -> str:
        rival = proof_of(self.result, best)
        if rival.error:
            return proof.rival_merit(rival)
        effects = []
        if change := prior.change_of(self.result, best):
            left = counted(len(change.unobservable), "bus", "buses") if change.unobservable else "no bus"
            effects.append(f"{left} left unobservable")
        if errors := self.estimates.metered(best):
            effects.append(f"a {self.estimates.name('mean')} of {self.estimates.written(errors.mean)}")
        lead = f"adds {proof.rival_lead(self.proof, rival)} more information"
        return f"{lead}, with {' and '.join(effects)}" if effects else lead

    def _rival_cost(self) -> str:
        """The best placement found need not cost the same. Empty where neither has a price."""
        own = self.result.cost
        if not (best := self.result.best) or (best.cost is None and own is None):
            return ""
        if best.cost is None:
            return "has sites without a price"
        if own is None:
            return f"costs {money(best.cost)}"
        if best.cost == own:
            return f"costs the same {money(best.cost)}"
        return f"costs {money(best.cost)} against your {money(own)}"

    def certainty(self) -> list[str]:
        result = self.result
        own = proof.verdict(self.proof)
        if not result.allowed:
            own = f"This placement is not allowed. It breaks: {self._broken_rules()}."
        if not (best := result.best):
            return [own, proof.no_rival(self.proof, result.budget)]
        if best.sites == result.sites or (best.buses == result.buses and result.assumptions.device.wiring == "fixed"):
            return [own]
        rival = proof_of(result, best)
        name = "The best found" if result.allowed else "The best allowed one found"
        if rival.is_optimal:
            name += f" ({proof.label(rival)})"
        merit = proof.rival_merit(rival)
        if cost := self._rival_cost():
            merit += f" and {cost}"
            if result.allowed and not self.proof.is_optimal and result.cost_limit is None:
                own += f" {proof.AMONG_ITS_SIZE}"
        return [own, f"{name} {merit}, at: {brief_list(best.buses, _MOST_LISTED)}."]

    def proof_figures(self, step: Step) -> list[Figure]:
        result = self.result
        figures = super().proof_figures(step) if result.allowed else [Figure("Proof", "not allowed")]
        if result.best and result.best.buses != result.buses:
            rivals = "of this size" if result.cost_limit is None else "within the limit"
            figures.append(Figure(f"Best found {rivals}", self._rival_cost()))
        return figures

    # Bad data, and the simulation.

    def bad_data_sections(self) -> list[Section]:
        """One section has the SCADA meters before and after, and then all measurements with the PMUs' own."""
        record = self.result.bad_data
        meaning = "Redundancy is the share of a measurement's error variance that shows in its residual."
        lead = said(self.bad_data_sentences(), bad_data.MEANING if record else "", meaning, self._measurement_lead())
        critical = [bad_data.critical_section(record, "")] if record else []
        return with_rows(Section("Bad data", " ".join(lead), self._measurement_table()), *critical)

    def bad_data_sentences(self) -> str:
        return bad_data.sentences(self.result, record) if (record := self.result.bad_data) else ""

    def checks(self) -> list[Section]:
        if not self.result.simulation:
            return []
        return [Section("Simulation", self._simulation_lead(), self._simulation_table() or None)]

    def printed_checks(self) -> Printout:
        return [
            self._printed_losses(),
            [Prose(self.bad_data_sentences()), self._measurement_lead(), self._measurement_table()],
            [self._simulation_lead(), self._simulation_table()],
        ]

    def _measurement_lead(self) -> str:
        if critical := len(self.result.critical_measurements):
            # The count of the SCADA meters alone stands just before.
            among = ", the PMUs' own included" if self.result.bad_data else ""
            return f"{counted(critical, 'measurement is', 'measurements are')} critical{among}: no others check them."
        return "No measurement is critical. These are the least checked by the others:"

    def _measurement_table(self) -> Table:
        listed = (self.result.critical_measurements or self.result.weakest_measurements)[:_MOST_MEASUREMENTS]
        return Table.of(
            text_column("Measurement", [_name_of(one) for one in listed]),
            Column("Redundancy", [f"{one.redundancy:.2g}" for one in listed]),
        )

    def _simulation_lead(self) -> str:
        if not (done := self.result.simulation):
            return ""
        lead = f"State estimation from noisy data converged in {done.converged:,} of {counted(done.runs, 'run')}."
        if prior.unobservable_buses(self.result, self.result.after):
            return f"{lead} The prior acted as a meter at the unobservable buses, whose errors are left out."
        return lead

    def _simulation_table(self) -> Table:
        result = self.result
        if not (result.simulation and (observed := result.simulation.observed)):
            return Table()
        titles = ("Predicted", "Observed", "Difference")
        if any(estimates.blind(result.after).any() for estimates in self.usual_estimates):
            return accuracy.observable_table(self.usual_estimates, result.after, observed, titles)
        return accuracy.accuracy_table(self.usual_estimates, result.after, observed, titles)

    # The sites, and the records.

    def site_table(self, step: Step) -> Table:
        lost = text_column(
            "No longer observed",
            [brief_list(loss.unobserved_buses) for loss in self.result.losses],
            "The last column names the buses that the PMUs then no longer determine without SCADA.",
        )
        return sites.site_table(self.result, step.effect, late=[lost])

    def site_records(self, step: Step) -> list[Record]:
        both = zip(super().site_records(step), self.result.losses, strict=True)
        return [site | {"unobserved_buses": loss.unobserved_buses} for site, loss in both]

    def frame(self) -> Records:
        return self.site_frame("unobserved_buses")

    def last_figures(self, step: Step) -> Record:
        record = super().last_figures(step)
        if (best := self.result.best) and self._rival_cost():
            record |= {"best_gain": best.gain, "best_cost": best.cost}
        return record

    def question(self) -> Mapping[str, object]:
        simulation = self.result.simulation
        return {"at": self.result.buses, "simulate": simulation.runs if simulation else None}

    def contradictions(self) -> Iterator[str]:
        yield from super().contradictions()
        result = self.result
        if result.best:
            yield from checks.contradictions(result, [Step("", 0, result.best)])
        if (test := result.survival) and (
            len(test.breaking) > test.loss_count or min(one.worst for one in (test, *test.breaking)) < 0
        ):
            yield "the figures of the losses contradict each other"
        if result.simulation and result.simulation.observed:
            yield from checks.unlike_accuracies(result, [result.simulation.observed])
        yield from checks.other_sites(self.result.buses, (loss.bus for loss in self.result.losses))


def _name_of(measurement: Measurement) -> str:
    towards = "" if measurement.to_bus is None else f" towards {measurement.to_bus}"
    kind = reading_words(measurement.kind)
    return printable(f"{measurement.device.upper()} {kind}, at bus {measurement.bus}{towards}")
