"""Why a plan has each of its sites, and what could take the place of one that falls through."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pmuplace.errors import brief_list
from pmuplace.planning.model.names import branch_words
from pmuplace.planning.results.records import Effect, Help, Reason, Site, Substitute
from pmuplace.report.content import area, bad_data, flows
from pmuplace.report.content.errors import UNOBSERVABLE, Estimates
from pmuplace.report.document import MONEY, NATS, Column, Line, Prose, Record, Section, Table, nats_column, text_column
from pmuplace.report.wording import counted, printable, said, shortened

COLUMN_TYPES = {
    "reason_quantity": "object",
    "helps_most": "object",
    "helps_most_std": "float64",
    "helps_most_std_without": "float64",
    "also_helps": "object",
    "needed_count": "Int64",
    "needed_by": "object",
    "checked_count": "Int64",
    "checked_meters": "object",
    "substitute": "object",
    "substitute_name": "object",
    "substitute_mean_std": "float64",
    "substitute_worst_std": "float64",
    "substitute_extra_cost": "float64",
    "substitute_missed_target_count": "Int64",
    "substitute_gain_lost": "float64",
}
_MOST_PRINTED = 30
_MOST_NAMED = 2
_LONGEST_PLACE = 30  # signs
_LEFT_OUT = "–"


class Reasons:
    """Of one plan, in the leading quantity. Where whole substations are equipped, a row is about one of those."""

    def __init__(self, estimates: Estimates, effect: Effect) -> None:
        self._estimates = estimates
        self._result = estimates.result
        self._effect = effect
        self._is_by_substation = self._result.assumptions.rules.per_substation
        groups: dict[object, list[Site]] = {}
        for site in effect.sites:
            groups.setdefault((site.substation if self._is_by_substation else None) or site.bus, []).append(site)
        self._total = len(groups)
        self._rows = [(sites, reason) for sites in groups.values() if (reason := sites[0].reason)]

    def __bool__(self) -> bool:
        return bool(self._rows)

    # What may be shown: no number of an assumed prior passes for an error.

    @cached_property
    def _still_blind(self) -> set[str]:
        """By the names that a reason gives its places."""
        estimates = self._estimates
        places = np.flatnonzero(estimates.blind(self._effect.after)).tolist()
        if estimates.is_by_branch:
            names = {branch_words(**vars(flows.branch_at(self._result, place))) for place in places}
        else:
            names = {f"bus {self._result.network.numbers[place]}" for place in places}
        if watched := self._effect.watched:
            names |= {f"buses {pair.from_bus} to {pair.to_bus}" for pair in watched.pairs if pair.unobservable}
            names |= {f"interface {one.name}" for one in watched.interfaces if one.unobservable}
        return names

    def _errors(self, helped: Help) -> tuple[float | None, float | None]:
        """With the PMU, and without it."""
        if not helped.was_unobservable:
            return helped.error, helped.error_without
        return None if helped.name in self._still_blind else helped.error, None

    @cached_property
    def _compares_errors(self) -> bool:
        """Where nothing was observable before, a substitute's errors have the prior in them."""
        return self._estimates.metered(None) is not None

    # The document.

    def sections(self, featuring: str) -> list[Section]:
        if not self:
            return []
        return [
            Section(f"Why each site{featuring}", self._why_lead(), self._why_table()),
            Section(f"If a site falls through{featuring}", self._substitutes_lead(), self._substitutes_table()),
        ]

    def _why_lead(self) -> str:
        estimates = self._estimates
        which = "substation" if self._is_by_substation else "PMU"
        lead = (
            f"What goes if that {which} alone is left out. Helps most is the {estimates.watched_word}"
            f"{estimates.kind.name} whose error would grow most, in {estimates.unit.name}."
        )
        return " ".join(said(lead, self._why_table().meaning, self._prior_note(), self._loss_note(), self._few_note()))

    def _why_table(self) -> Table:
        reasons = [reason for _, reason in self._rows]
        return Table.of(
            self._bus_column(),
            text_column("Name", [printable(sites[0].name) for sites, _ in self._rows]),
            *self._help_columns(),
            text_column("Also helps", [", ".join(map(_place, one.helps[1:])) for one in reasons]),
            text_column(
                "Needed by",
                [_some(list(one.needed_by), one.needed_count) for one in reasons],
                "Needed by names the targets that would then be missed.",
            ),
            text_column(
                "Checks",
                [_some([*map(bad_data.meter_name, one.checked_meters)], one.checked_count) for one in reasons],
                "Checks names the meters that would become critical.",
            ),
        )

    def _substitutes_lead(self) -> str:
        lead = (
            "The best substitute found for each site alone, by the question's own rules, targets and aim, while the "
            "rest of the plan stays. It is not proven the best, and planning anew may do better."
        )
        table = self._substitutes_table()
        return " ".join(said(lead, self._own_errors(), table.meaning, self._loss_note()))

    def _own_errors(self) -> str:
        estimates = self._estimates
        if not (self._compares_errors and any(self._substitutes) and (own := estimates.metered(self._effect))):
            return ""
        figures = (f"a {estimates.name(s)} of {estimates.written(getattr(own, s))}" for s in estimates.statistics)
        return f"Errors are the plan's with the substitute. With its own sites, it has {' and '.join(figures)}."

    def _substitutes_table(self) -> Table:
        found = self._substitutes
        return Table.of(
            self._bus_column(),
            text_column("Name", [printable(sites[0].name) for sites, _ in self._rows]),
            self._substitute_column(),
            text_column("Its name", [printable(one.name) if one else "" for one in found]),
            *(self._error_column(statistic) for statistic in self._estimates.statistics),
            *self._price_and_targets(),
            nats_column(
                f"Loss ({NATS.name})",
                [f"{one.gain_lost:z.2f}" if one else "" for one in found],
                "Loss is how far the gain falls with the substitute; a negative one is a rise.",
            ),
        )

    # The terminal.

    def printed(self, statistic: str, aside: str) -> list[Line]:
        """One short table. Of many sites, the most important."""
        if not self:
            return []
        estimates = self._estimates
        reasons = [reason for _, reason in self._rows]
        errors = self._error_column(statistic)
        table = Table.of(
            self._bus_column(),
            *self._help_columns(),
            _count_column(
                "Targets", [one.needed_count for one in reasons], "Targets counts the targets that need the site."
            ),
            _count_column(
                "Checks",
                [one.checked_count for one in reasons],
                "Checks counts the meters that would be critical without it.",
            ),
            self._substitute_column(),
            replace(errors, meaning=f"{errors.title} is the {estimates.name(statistic)} with the substitute."),
            *self._price_and_targets(),
        )
        lead = f"Why each site{aside}: the {estimates.kind.name} that it helps most, and the best substitute found."
        shown = self._most_important(table)
        rest = f"  and {len(table) - len(shown):,} more, which --report writes" if len(shown) < len(table) else ""
        notes = said(table.meaning, self._prior_note(), self._loss_note(), self._few_note())
        return [Prose(lead), shown, rest, Prose(" ".join(notes))]

    def _most_important(self, table: Table) -> Table:
        worth = [sum(site.gain_lost for site in sites) for sites, _ in self._rows]
        return table.only(sorted(sorted(range(len(worth)), key=lambda row: -worth[row])[:_MOST_PRINTED]))

    # What both have.

    @cached_property
    def _substitutes(self) -> list[Substitute | None]:
        return [reason.substitute for _, reason in self._rows]

    def _bus_column(self) -> Column:
        cells = [brief_list((site.bus for site in sites), 3) for sites, _ in self._rows]
        return text_column("Buses", cells) if self._is_by_substation else Column("Bus", cells)

    def _help_columns(self) -> list[Column]:
        unit = self._estimates.unit
        helps = [reason.helps[0] if reason.helps else None for _, reason in self._rows]

        def cells(side: int, missing: str) -> list[str]:
            errors = (self._errors(one)[side] if one else None for one in helps)
            both = zip(helps, errors, strict=True)
            return ["" if not one else missing if error is None else unit.digits(error) for one, error in both]

        return [
            text_column("Helps most", [_place(one) if one else "none" for one in helps]),
            Column(f"With {unit.symbol}", cells(0, UNOBSERVABLE), unit),
            Column(f"Without {unit.symbol}", cells(1, _LEFT_OUT), unit),
        ]

    def _substitute_column(self) -> Column:
        def cell(sites: list[Site], reason: Reason) -> str:
            if reason.substitute:
                return brief_list(reason.substitute.buses, 3)
            return "none: required" if any(site.required or site.required_by for site in sites) else "none found"

        return text_column("Substitute", [cell(*row) for row in self._rows])

    def _error_column(self, statistic: str) -> Column:
        unit = self._estimates.unit
        found = self._substitutes if self._compares_errors else []
        title = "Error" if self._estimates.lone_interface else statistic.capitalize()
        return Column(
            f"{title} {unit.symbol}", [unit.digits(getattr(one, statistic)) if one else "" for one in found], unit
        )

    def _price_and_targets(self) -> list[Column]:
        found = self._substitutes
        extra = [one.extra_cost if one else None for one in found]
        return [
            Column("Extra cost", ["" if cost is None else _signed(cost) for cost in extra], MONEY),
            _count_column(
                "Misses",
                [one.missed_target_count if one else None for one in found],
                "Misses counts the targets that fail with the substitute.",
            ),
        ]

    def _prior_note(self) -> str:
        if not any(helped.was_unobservable for _, reason in self._rows for helped in reason.helps):
            return ""
        return "Of what was unobservable before, the error without the PMU may be an assumed prior's, and is left out."

    def _loss_note(self) -> str:
        if not (getattr(self._effect, "survive", None) or getattr(self._effect, "contingencies", None)):
            return ""
        return "These errors and targets are of the intact grid, before any loss: a site may be needed only after one."

    def _few_note(self) -> str:
        if len(self._rows) == self._total:
            return ""
        lead = f"This explains {len(self._rows):,} of the {counted(self._total, 'site')}."
        if self._result.assumptions.watch.quantity or area.is_studied(self._result):
            return lead
        return f"{lead} These are the most important; with --quantity, all are explained."

    # Other programs.

    def record(self, site: Site) -> Record:
        """Flat: a list of names is one text. What is not known, or is a prior's, is None."""
        record: Record = dict.fromkeys(COLUMN_TYPES)
        if not (reason := site.reason):
            return record
        record |= {
            "reason_quantity": self._estimates.field,
            "also_helps": "; ".join(helped.name for helped in reason.helps[1:]) or None,
            "needed_count": reason.needed_count,
            "needed_by": "; ".join(reason.needed_by) or None,
            "checked_count": reason.checked_count,
            "checked_meters": "; ".join(map(bad_data.meter_name, reason.checked_meters)) or None,
        }
        for helped in reason.helps[:1]:
            error, without = self._errors(helped)
            record |= {"helps_most": helped.name, "helps_most_std": error, "helps_most_std_without": without}
        if other := reason.substitute:
            record |= {
                "substitute": other.buses,
                "substitute_name": other.name,
                "substitute_mean_std": other.mean if self._compares_errors else None,
                "substitute_worst_std": other.worst if self._compares_errors else None,
                "substitute_extra_cost": other.extra_cost,
                "substitute_missed_target_count": other.missed_target_count,
                "substitute_gain_lost": other.gain_lost,
            }
        return record


def _some(names: list[str], count: int) -> str:
    shown = [printable(shortened(name, 2 * _LONGEST_PLACE)) for name in names[:_MOST_NAMED]]
    return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")


def _place(helped: Help) -> str:
    return printable(shortened(helped.name, _LONGEST_PLACE))


def _count_column(title: str, counts: list[int] | list[int | None], meaning: str) -> Column:
    """Empty where all are 0."""
    return Column(title, ["" if count is None else f"{count:,}" for count in counts if any(counts)], meaning=meaning)


def _signed(cost: float) -> str:
    return ("+" if cost > 0 else "-" if cost < 0 else "") + MONEY.written(abs(cost))
