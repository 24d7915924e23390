"""A designed set of conventional meters."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import fields
from functools import cached_property

from pmuplace.ddf.options import MOST_COPIES
from pmuplace.errors import brief_list
from pmuplace.planning.commands.meters.answer import MeterPlan, MeterPoint
from pmuplace.planning.results.records import Effect
from pmuplace.report import proof
from pmuplace.report.content import accuracy, basis, checks, records
from pmuplace.report.content.devices import model_lines
from pmuplace.report.content.errors import STATISTICS, Estimates
from pmuplace.report.content.grid_presenter import GridPresenter
from pmuplace.report.content.steps import Step
from pmuplace.report.document import Column, Figure, Marked, Record, Records, Role, Table, Topic, text_column
from pmuplace.report.wording import counted, effort, printable

_TYPES = {"bus": "int64", "count": "int64", "to_bus": "Int64", "kind": "object", "circuit": "object", "parts": "object"}


class MetersPresenter(GridPresenter[MeterPlan]):
    map_heading = "Where the meters go"
    map_note = "On the map of this set, a bus without a mark has one meter."
    sites_heading = "Meters"
    uncertainty_heading = "Uncertainty"
    short_labels = ("Every point", "This set")
    slider_label = "Meters"
    gain_meaning = (
        "A standard deviation is the typical error of the state estimator. The log determinant of the information "
        "scores all its errors at once, in nats: each 1.39 nats more halve the volume of the estimate's uncertainty."
    )

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Nearly every bus gets a meter, so the map marks the exceptions."""
        result = self.result
        counts: Counter[int] = Counter()
        for point in result.meters:
            counts[point.bus] += point.count
        marked = (
            Marked("Two or more meters", tuple(bus for bus, count in counts.items() if count > 1), Role.CHOSEN),
            Marked("No meter", tuple(bus for bus in result.network.numbers if not counts[bus]), Role.CHOSEN_OTHERWISE),
        )
        effect = Effect(buses=(), gain=result.value, cost=None, observed_bus_count=0, sites=(), after=result.after)
        return (Step(counted(result.budget, "meter"), result.budget, effect, marked=marked),)

    def before_label(self) -> str:
        return "A meter at every point"

    def scope(self) -> str:
        buses = counted(len(self.result.network.numbers), "bus", "buses")
        return f"Conventional meters of active power for a grid of {buses}, under the dc measurement model."

    def _errors(self) -> tuple[str, str, str]:
        """The name of the mean error; its value with this set; and that with a meter at every point."""
        name, full, own = self.estimates.course(self.statistic, self.featured.effect)
        return name, self.estimates.written(own), self.estimates.written(full)

    def outcome(self) -> str:
        name, own, full = self._errors()
        points = f"{self.result.candidate_count:,} points"
        return f"With {self.featured.label}, the {name} is {own}, against {full} with one at each of the {points}."

    def headline(self) -> str:
        return proof.meters_headline(self.proof)

    def certainty(self) -> list[str]:
        return [proof.verdict(self.proof, "set of meters")]

    def idealisation(self) -> str:
        return ""

    def effort(self) -> str:
        return effort(self.result.seconds, self.result.nodes)

    def answers(self) -> list[Topic]:
        result = self.result
        _, own, full = self._errors()
        achieved = (
            f"They determine every angle, with a mean error of {own}. One meter at each of the "
            f"{result.candidate_count:,} points would give {full}. The log determinant is {result.value:.4f} nats."
        )
        return [
            Topic("Which meters", [self._which()]),
            Topic("How accurate", [achieved]),
            Topic("How sure this is", self.certainty()),
        ]

    def _where(self) -> str:
        return f"at {counted(len(self.result.buses), 'bus', 'buses')}"

    def _which(self) -> str:
        result = self.result
        injections = sum(point.count for point in result.meters if point.kind == "injection")
        flows = counted(result.budget - injections, "flow meter")
        which = f"Install {counted(injections, 'injection meter')} and {flows}, {self._where()}."
        if repeated := sum(point.count > 1 for point in result.meters):
            which += f" {counted(repeated, 'point gets', 'points get')} more than one."
        return which

    def map_lead(self) -> str:
        return f"{self._which()} {self.map_note}"

    def key_figures(self) -> list[Figure]:
        errors = (self.error_figure(statistic, self.featured.effect, "at every point:") for statistic in STATISTICS)
        return [*errors, Figure("Meters", self.result.budget, note=self._where())]

    def map_figures(self, step: Step | None) -> list[Figure]:
        count = self.result.budget if step else self.result.candidate_count
        return [Figure("Meters", count), *self.map_errors(step.effect if step else None)]

    def overview(self) -> Table:
        return self._error_table(self.all_estimates)

    def printed_overview(self) -> Table:
        return self._error_table(self.usual_estimates)

    def _error_table(self, shown: list[Estimates]) -> Table:
        return accuracy.accuracy_table(shown, self.result.before, self.result.after, (*self.short_labels, "Change"))

    def site_table(self, step: Step) -> Table:
        network = self.result.network
        points = self.result.meters
        names = dict(zip(network.numbers, network.names, strict=True))
        return Table.of(
            Column("Bus", [str(point.bus) for point in points]),
            text_column("Name", [printable(names[point.bus]) for point in points]),
            text_column("Measurement", [f"P {point.kind}" for point in points]),
            Column(
                "Towards",
                ["" if point.to_bus is None else str(point.to_bus) for point in points],
                meaning="A flow is metered at the bus, on the branch towards the other one.",
            ),
            Column("Circuit", [printable(point.circuit or "") for point in points]),
            Column(
                "Sum over",
                [brief_list(point.parts) for point in points],
                meaning="Where switches join buses, their injections are added up.",
            ),
            Column("Meters", [str(point.count) for point in points]),
            Column("σ (MW)", [f"{point.sigma_mw:.4g}" for point in points]),
        )

    def named_buses(self) -> set[int]:
        return set(self.result.buses)

    def device_lines(self) -> dict[str, str]:
        lines = model_lines(self.result)
        most = f"At most {counted(self.result.max_per_point, 'meter')} at each such point."
        return {"Model": lines.model, "Candidates": f"{lines.scada} {most}", "Weak prior": lines.weak_prior}

    def search(self) -> str:
        result = self.result
        search = basis.search_sentence(result, result.seconds, candidates=counted(result.candidate_count, "point"))
        return f"{search} {proof.meters_ceiling(self.proof.first)}"

    def flat_records(self) -> Records:
        """As `--scada` reads them. Joined buses share one meter's error, so each has a row with a smaller sigma."""
        rows: list[Record] = []
        for point in self.result.meters:
            buses = point.parts or (point.bus,)
            sigma = float(f"{point.sigma_mw / math.sqrt(len(buses)):.12g}")
            for bus in buses * point.count:
                where = {"bus": bus, "to_bus": point.to_bus, "circuit": point.circuit}
                rows.append({"type": "p", **where, "sigma": sigma, "unit": "MW", "name": f"meter {len(rows) + 1}"})
        return Records.of(rows)

    def leading_sheets(self) -> dict[str, Records]:
        return {"Meters": self.flat_records()}

    def points(self) -> Records:
        places = records.on_the_globe(self.result.network)
        return Records.of([vars(point) | records.position_of(places, point.bus) for point in self.result.meters])

    def frame(self) -> Records:
        return Records(
            [field.name for field in fields(MeterPoint)], [vars(point) for point in self.result.meters], _TYPES
        )

    def contradictions(self) -> Iterator[str]:
        result = self.result
        yield from super().contradictions()
        if not result.meters or sum(abs(point.count) for point in result.meters) != result.budget:
            yield "the meters do not add up to the budget"
        if not result.budget <= MOST_COPIES:
            yield "the budget is beyond any design"
        yield from checks.strangers(result, [*result.buses, *(point.bus for point in result.meters)])
