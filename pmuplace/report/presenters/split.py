"""PMUs in two groups, of which either may have to stand in for both."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cached_property

from pmuplace.errors import brief_list
from pmuplace.planning.commands.split.answer import Split
from pmuplace.planning.results.records import Effect
from pmuplace.report import proof
from pmuplace.report.content import accuracy, basis, prior, sites
from pmuplace.report.content.grid_presenter import GridPresenter
from pmuplace.report.content.steps import Step
from pmuplace.report.document import (
    NATS,
    Column,
    Figure,
    Marked,
    Record,
    Records,
    Role,
    Table,
    Topic,
    nats_column,
    text_column,
)
from pmuplace.report.wording import MOST_IN_A_SENTENCE, MOST_ON_PAGE_ONE, counted, effort, said, uncapitalised

_LETTERS = "AB"


class SplitPresenter(GridPresenter[Split]):
    map_heading = "The two groups"
    slider_label = "At work"

    @cached_property
    def _groups(self) -> tuple[Marked, ...]:
        groups = zip(_LETTERS, self.result.groups, (Role.CHOSEN, Role.CHOSEN_OTHERWISE), strict=True)
        return tuple(Marked(f"Group {letter}", group.buses, role) for letter, group, role in groups)

    @cached_property
    def _letters(self) -> dict[int, str]:
        return {bus: letter for letter, group in zip(_LETTERS, self.result.groups, strict=True) for bus in group.buses}

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        result = self.result
        alone = (
            Step(f"{marked.label} alone", len(group.buses), group, marked=(marked,))
            for marked, group in zip(self._groups, result.groups, strict=True)
        )
        whole = Effect(**{field.name: getattr(result, field.name) for field in fields(Effect)})
        both = Step("Both groups", len(result.buses), replace(whole, gain=result.whole_gain), marked=self._groups)
        return (*alone, both)

    @property
    def exported_steps(self) -> tuple[Step, ...]:
        """The two groups, so that every site stands once."""
        return self.steps[:2]

    def title(self) -> str:
        return f"{counted(len(self.result.buses), 'PMU')} in two groups for {self.grid_name}"

    def outcome(self) -> str:
        result = self.result
        estimates = self.estimates
        effects = (result, *result.groups)
        name, now, _ = estimates.course(self.statistic, result)
        both, first, second = (
            estimates.written(estimates.course(self.statistic, effect).after, "undetermined") for effect in effects
        )
        errors = (
            f"{name} is {both} with both groups at work, {first} with group A alone and {second} with group B alone"
        )
        if now is not None:
            errors += f", against {estimates.written(now)} with neither"
        if not (count := len(prior.unobservable_buses(result, result.before))):
            return f"The {errors}."
        blind = counted(count, "bus is", "buses are")
        if not prior.is_recorded(result):
            return f"{blind} unobservable with neither group; the {errors}."
        both, first, second = accuracy.unobservable_column(result, [effect.after for effect in effects]).cells
        return (
            f"{blind} unobservable with neither group, {first} with A alone, {second} with B alone and {both} with "
            f"both; the {errors}."
        )

    def headline(self) -> str:
        return proof.split_headline(self.proof)

    def certainty(self) -> list[str]:
        return [proof.verdict(self.proof, "split")]

    def answers(self) -> list[Topic]:
        result = self.result
        alone = [
            f"{step.label} gains {step.effect.gain:.4f} nats, against {result.whole_gain:.4f} for both. Compared with "
            f"no group at all, {self.change(step.effect)}."
            for step in self.exported_steps
        ]
        lots = "" if result.random_gain is None else f" The best of ten random splits has {result.random_gain:.4f}."
        total = f"The sum of the two gains was maximised, and is {result.gain:.4f} nats.{lots}"
        return [
            Topic("Which groups", self.which_buses()),
            Topic("If one fails", alone),
            *self.bad_data_topics(),
            Topic("How sure this is", said(total, *self.certainty(), prior.gain_sentence(result), *self.caveats())),
        ]

    def bad_data_sentences(self) -> str:
        sentences = super().bad_data_sentences()
        return sentences and f"With both groups at work: {uncapitalised(sentences)}"

    def which_buses(self) -> list[str]:
        most = MOST_IN_A_SENTENCE
        return [
            f"{name}: {sites.listed_buses(buses) if len(buses) > most else brief_list(buses, most)}."
            for name, buses, _ in self._groups
        ]

    def map_lead(self) -> str:
        total = len(self.result.buses)
        if total > MOST_ON_PAGE_ONE:
            return " ".join(self.which_buses())
        named = (sites.named_sites(group.sites, among=total) for group in self.result.groups)
        both = zip(self._groups, named, strict=True)
        return " ".join(f"{group.label}: {brief_list(own, MOST_ON_PAGE_ONE)}." for group, own in both)

    def effort(self) -> str:
        return effort(self.result.seconds, self.result.nodes)

    def key_figures(self) -> list[Figure]:
        *alone, both = self.steps
        errors = [(step, self.error_figure(self.statistic, step.effect)) for step in (both, *alone)]
        return [
            *(error._replace(name=step.label, note=error.name.lower()) for step, error in errors),
            sites.cost_figure(both.effect),
        ]

    def overview(self) -> Table:
        result = self.result
        effects = [step.effect for step in self.steps]
        return Table.of(
            text_column(self.slider_label, [self.before_label(), *(step.label for step in self.steps)]),
            Column("PMUs", ["", *(str(len(effect.buses)) for effect in effects)]),
            nats_column(f"Gain ({NATS.name})", ["", *(NATS.digits(effect.gain) for effect in effects)]),
            accuracy.unobservable_column(result, [result.before, *(effect.after for effect in effects)]),
            *accuracy.error_columns(self.estimates, [None, *effects]),
            accuracy.observed_column(result, [None, *effects]),
        )

    def printed_overview(self) -> Table:
        return self.overview()

    def overview_lead(self) -> str:
        return " ".join(said(self.overview().meaning, self.estimates.scope_sentence()))

    def site_table(self, step: Step) -> Table:
        groups = text_column("Group", [self._letters.get(bus, "") for bus in step.effect.buses])
        return sites.site_table(self.result, step.effect, early=[groups])

    def site_records(self, step: Step) -> list[Record]:
        return [site | {"group": self._letters.get(site["bus"])} for site in super().site_records(step)]

    def frame(self) -> Records:
        return self.site_frame("group")

    def search(self) -> str:
        ceiling = proof.gain_ceiling(self.proof.first, "split", "sums to")
        return f"{basis.search_sentence(self.result, self.result.seconds)} {ceiling}"

    def question(self) -> Mapping[str, object]:
        return {"at": self.result.buses}
