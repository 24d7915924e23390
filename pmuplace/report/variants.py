"""What differs in the reports of `modes`, `split` and `meters`."""

import math
import re

from pmuplace.errors import brief_list
from pmuplace.planning.commands.meters.answer import MeterPlan
from pmuplace.planning.commands.modes.answer import ModePlacement
from pmuplace.planning.commands.split.answer import Split
from pmuplace.report import aims, answers, key_figures, prior, rows, summary, wording
from pmuplace.report.content import Content
from pmuplace.report.key_figures import KeyFigure
from pmuplace.report.outline import GROUP_NAMES, Outline, Step
from pmuplace.report.wiring import optimality, with_wiring
from pmuplace.report.wording import counted, printable, rounded_up, three_digits


def content_of(outline: Outline) -> Content:
    kinds = {ModePlacement: _Modes, Split: _Split, MeterPlan: _Meters}
    return kinds.get(type(outline.result), Content)(outline)


class _Modes(Content):
    has_gain_curve = False

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        assert isinstance(outline.result, ModePlacement)
        self._result = outline.result

    def answers(self) -> answers.Answers:
        result = self._result
        which, cost, _, sure = super().answers()
        factors = brief_list(f"{math.exp(gain / 2):,.1f}" for gain in result.mode_gains)
        captured = [
            "A mode is a pattern in which the errors of many angles move together. These PMUs' angles gain "
            f"{result.gain:.4f} nats on the {counted(result.top, 'mode')} that they see best, and that is what was "
            "maximised."
        ]
        # A factor would mostly say how vague the prior is.
        if not prior.gain_rests_on_prior(result):
            captured[0] += f" They divide each one's standard deviation by: {factors}."
        change = answers.angle_change(result, result)
        improved = [f"With all that the PMUs measure, {change}. The whole gain is {result.whole_gain:.4f} nats."]
        improved += filter(
            None, [answers.prior_sentences(self.outline), answers.shortfall_and_mandates(self.outline)[-1]]
        )
        return [which, cost, ("The modes", captured), ("What it improves", improved), sure]

    def summary(self) -> tuple[str, str]:
        result = self._result
        about = f" on {counted(result.top, 'dominant pattern')} of error"
        return summary.outcome(self.outline), summary.plans_proof(result, result.status, [result], "plan", about=about)

    def key_figures(self) -> list[KeyFigure]:
        return key_figures.plan_figures(self._result, self._result, self._result.whole_gain)


class _Split(Content):
    map_heading, slider_label, has_gain_curve = "The two groups", "At work", False

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        assert isinstance(outline.result, Split)
        self._result = outline.result

    def answers(self) -> answers.Answers:
        result, named = self._result, list(zip(GROUP_NAMES, self._result.groups, strict=True))
        alone = [
            f"{name} alone gains {group.gain:.4f} nats, against {result.whole_gain:.4f} for both. Compared with no "
            f"group at all, {answers.angle_change(result, group)}."
            for name, group in named
        ]
        lots = "" if result.random_gain is None else f" The best of ten random splits has {result.random_gain:.4f}."
        total = f"The sum of the two gains was maximised, and is {result.gain:.4f} nats.{lots}"
        sure = [total, *self.certainty(), *filter(None, [prior.gain_sentence(result), self.idealisation()])]
        return [("Which groups", self._groups()), ("If one fails", alone), ("How sure this is", sure)]

    def certainty(self) -> list[str]:
        return [wording.verdict(self._result, "split", self._result.assumptions, answers.comparable_gain(self._result))]

    def summary(self) -> tuple[str, str]:
        result = self._result
        outcome = self._outcome()
        measure = "the information that the two groups give alone, added up"
        if result.status == "optimal":
            proven, wired = optimality(result.assumptions)
            return outcome, f"The split is {proven}: no allowed split{wired} raises {measure}, by more than 0.001 nats."
        rival, most = f"an allowed split{with_wiring(result.assumptions)}", f"up to {rounded_up(result.gap)} nats"
        return outcome, f"The split is {summary.unproven(result.status)}: {rival} might raise {measure}, by {most}."

    def _outcome(self) -> str:
        result = self._result
        effects = (result, *result.groups)
        name, now, _ = answers.leading_error(result, result)
        both, first, second = (summary.degrees(answers.leading_error(result, effect)[2]) for effect in effects)
        errors = (
            f"{name} is {both} with both groups at work, {first} with group A alone and {second} with group B alone"
        )
        if now is not None:
            errors += f", against {three_digits(now)}° with neither"
        if not (count := len(prior.unobservable_buses(result, result.before))):
            return f"The {errors}."
        blind = counted(count, "bus is", "buses are")
        if not prior.is_recorded(result):
            return f"{blind} unobservable with neither group; the {errors}."
        both, first, second = rows.unobservable_cells(result, [effect.after for effect in effects])
        return (
            f"{blind} unobservable with neither group, {first} with A alone, {second} with B alone and {both} with "
            f"both; the {errors}."
        )

    def key_figures(self) -> list[KeyFigure]:
        *alone, both = self.outline.steps
        errors = [(step, key_figures.error_figures(self._result, step.effect)[0]) for step in (both, *alone)]
        return [
            *(KeyFigure(step.label, error.value, error.name.lower()) for step, error in errors),
            key_figures.cost_figure(both.effect),
        ]

    def map_lead(self) -> str:
        return " ".join(self._groups())

    def _groups(self) -> list[str]:
        most = answers.MOST_IN_A_SENTENCE
        return [
            f"{name}: {answers.listed_buses(buses) if len(buses) > most else brief_list(buses, most)}."
            for name, buses in self.outline.featured.kinds
        ]

    def overview(self) -> rows.Rows:
        outline, count = self.outline, len(self._result.network.numbers)
        effects = [step.effect for step in outline.steps]
        angles = [prior.mean_and_worst(aims.metered_errors(self._result, effect)) for effect in (None, *effects)]
        accuracies = [self._result.before, *(effect.after for effect in effects)]
        return rows.filled_rows(
            {
                "At work": [outline.before_label, *(step.label for step in outline.steps)],
                "PMUs": ["", *(str(len(effect.buses)) for effect in effects)],
                "Gain (nats)": ["", *(f"{effect.gain:.2f}" for effect in effects)],
                "Unobservable": rows.unobservable_cells(self._result, accuracies),
                "Mean °": [mean for mean, _ in angles],
                "Worst °": [worst for _, worst in angles],
                "Observed": ["", *(f"{effect.observed_bus_count}/{count}" for effect in effects)],
            }
        )

    def basis(self) -> list[tuple[str, str]]:
        return [
            (subject, re.sub("allowed placement(.*) gains", r"split\1 sums to", line))
            for subject, line in super().basis()
        ]


class _Meters(Content):
    map_heading, uncertainty_heading = "Where the meters go", "Uncertainty"
    table_heading, slider_label, has_gain_curve = "Meters", "Meters", False
    map_note = "On the map of this set, a bus without a mark has one meter."
    gain_meaning = (
        "A standard deviation is the typical error of the state estimator. The log determinant of the information "
        "scores all its errors at once, in nats: each 1.39 nats more halve the volume of the estimate's uncertainty."
    )

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        assert isinstance(outline.result, MeterPlan)
        self._result = outline.result

    def scope(self) -> str:
        buses = counted(len(self._result.network.numbers), "bus", "buses")
        return f"Conventional meters of active power for a grid of {buses}, under the dc measurement model."

    def _which(self) -> str:
        result = self._result
        injections = sum(point.count for point in result.meters if point.kind == "injection")
        which = (
            f"Install {counted(injections, 'injection meter')} and {counted(result.budget - injections, 'flow meter')}"
            f", at {counted(len(result.buses), 'bus', 'buses')}."
        )
        if repeated := sum(point.count > 1 for point in result.meters):
            which += f" {counted(repeated, 'point gets', 'points get')} more than one."
        return which

    def answers(self) -> answers.Answers:
        result = self._result
        own, full = (three_digits(accuracy.angle_std_deg.mean) for accuracy in (result.after, result.before))
        achieved = (
            f"They determine every angle, with a typical error of {own}°. One meter at each of the "
            f"{result.candidate_count:,} points would give {full}°. The log determinant is {result.value:.4f} nats."
        )
        return [
            ("Which meters", [self._which()]),
            ("How accurate", [achieved]),
            ("How sure this is", self.certainty()),
        ]

    def certainty(self) -> list[str]:
        return [wording.verdict(self._result, "set of meters")]

    def idealisation(self) -> str:
        return ""

    def summary(self) -> tuple[str, str]:
        result = self._result
        own, full = (three_digits(accuracy.angle_std_deg.mean) for accuracy in (result.after, result.before))
        outcome = (
            f"With {counted(result.budget, 'meter')}, the typical angle error is {own}°, against {full}° with one at "
            f"each of the {result.candidate_count:,} points."
        )
        if result.status == "optimal":
            claim = (
                "no allowed set gives more information (to within 0.001 nats), though one may give a lower angle error"
            )
            return outcome, f"The set is proven optimal: {claim}."
        claim = f"an allowed set might give as much as {rounded_up(result.gap)} nats more information"
        return outcome, f"The set is {summary.unproven(result.status)}: {claim}."

    def key_figures(self) -> list[KeyFigure]:
        result = self._result
        return [
            *key_figures.error_figures(result, self.outline.featured.effect, "at every point:"),
            KeyFigure("Meters", f"{result.budget:,}", f"at {counted(len(result.buses), 'bus', 'buses')}"),
        ]

    def map_lead(self) -> str:
        return f"{self._which()} {self.map_note}"

    def overview(self) -> rows.Rows:
        return rows.accuracy_rows(self._result.before, self._result.after, (*self.outline.states, "Change"))

    def sites(self, step: Step) -> rows.Rows:
        network, points = self._result.network, self._result.meters
        names = dict(zip(network.numbers, network.names, strict=True))
        return rows.filled_rows(
            {
                "Bus": [str(point.bus) for point in points],
                "Name": [printable(names[point.bus]) for point in points],
                "Measurement": [f"P {point.kind}" for point in points],
                "Towards": ["" if point.to_bus is None else str(point.to_bus) for point in points],
                "Circuit": [printable(point.circuit or "") for point in points],
                "Sum over": [brief_list(point.parts) for point in points],
                "Meters": [str(point.count) for point in points],
                "σ (MW)": [f"{point.sigma_mw:.4g}" for point in points],
            }
        )

    def basis(self) -> list[tuple[str, str]]:
        result, lines = self._result, dict(super().basis())
        lines["SCADA in service"] += f" At most {counted(result.max_per_point, 'meter')} at each such point."
        lines["Search"] = lines["Search"].replace("candidate buses", "points")
        lines["Search"] += f" No allowed set has a log determinant above {rounded_up(result.upper_bound)}."
        del lines["Each PMU"]
        return [(subject.replace("SCADA in service", "Candidates"), line) for subject, line in lines.items()]

    def facts(self, step: Step | None) -> dict[str, str]:
        count = self._result.budget if step else self._result.candidate_count
        return {"Meters": f"{count:,}"} | super().facts(step) | {"Gain": ""}
