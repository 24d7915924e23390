"""Stages in which no PMU is ever moved."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from pmuplace.planning.commands.rollout.answer import Rollout, Stage
from pmuplace.report import proof
from pmuplace.report.content import basis, sites
from pmuplace.report.content.proofs import budget_noun
from pmuplace.report.content.series_presenter import SeriesPresenter
from pmuplace.report.content.steps import Step, size_of
from pmuplace.report.document import NATS, Column, Line, Listing, Record, Table, nats_column
from pmuplace.report.wording import counted


class RolloutPresenter(SeriesPresenter[Rollout]):
    noun = "stage"
    is_nested = True
    end_words = ("in the first stage, ", "in the last, ")

    @property
    def plans(self) -> tuple[Stage, ...]:
        return self.result.placements

    @property
    def names(self) -> list[str]:
        return [str(number) for number in range(1, len(self.plans) + 1)]

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        noun = budget_noun(self.result.assumptions)
        return tuple(
            Step(
                f"Stage {name}, {counted(size_of(stage), noun)}",
                size_of(stage),
                stage,
                tuple(sorted(set(stage.buses) - set(stage.added))),
            )
            for name, stage in zip(self.names, self.plans, strict=True)
        )

    @cached_property
    def _first_stages(self) -> dict[int, int]:
        return {bus: number for number, stage in enumerate(self.plans, 1) for bus in stage.added}

    def title(self) -> str:
        return f"Rollout for {self.grid_name}"

    def headline(self) -> str:
        return proof.headline(self.proof, "stage", " of the same size, nested or not,")

    def certainty(self) -> list[str]:
        return [proof.series_verdict(self.proof, "stage", "of its size, nested or not,")]

    def which_buses(self) -> list[str]:
        return [*super().which_buses(), "No PMU is ever moved."]

    def printed_buses(self) -> list[Line]:
        return [
            Listing(f"  Stage {name} adds:", stage.added) for name, stage in zip(self.names, self.plans, strict=True)
        ]

    def rival_columns(self) -> list[Column]:
        meaning = "Best alone is the gain of the best placement found that need not fit the other stages."
        return [nats_column("Best alone", [NATS.digits(stage.best_gain) for stage in self.plans], meaning)]

    def site_table(self, step: Step) -> Table:
        stages = Column("Stage", [str(self._first_stages.get(bus, "")) for bus in step.effect.buses])
        return sites.site_table(self.result, step.effect, early=[stages])

    def site_records(self, step: Step) -> list[Record]:
        return [site | {"stage": self._first_stages.get(site["bus"])} for site in super().site_records(step)]

    def search(self) -> str:
        return basis.search_sentence(self.result, self.result.seconds)

    def question(self) -> Mapping[str, object]:
        return {"stages": [stage.budget for stage in self.plans]}

    def contradictions(self) -> Iterator[str]:
        yield from super().contradictions()
        if any(not set(stage.added) <= set(stage.buses) for stage in self.plans):
            yield "a stage adds a bus that it does not have"
