"""The part of a presenter that gives its result to other programs."""

from abc import abstractmethod
from dataclasses import fields
from typing import TypeVar

from pmuplace.planning.results.records import Context, Site
from pmuplace.report.content import asked, reasons, records, sheets
from pmuplace.report.content.errors import Estimates
from pmuplace.report.content.presenter import Presenter
from pmuplace.report.content.steps import Step
from pmuplace.report.document import Record, Records

GridAnswer = TypeVar("GridAnswer", bound=Context)


class Exporter(Presenter[GridAnswer]):
    @property
    @abstractmethod
    def steps(self) -> tuple[Step, ...]:
        """The plans that a report shows."""

    @property
    def featured(self) -> Step:
        """The one that gets the large map and the site table."""
        return self.steps[-1]

    @property
    def exported_steps(self) -> tuple[Step, ...]:
        return self.steps

    @abstractmethod
    def assumption_rows(self) -> list[tuple[str, str]]: ...

    def site_records(self, step: Step) -> list[Record]:
        own = self.reasons_of(step)
        both = zip(records.site_records(self.result, step.effect), step.effect.sites, strict=True)
        return [record | own.record(site) for record, site in both]

    def reasons_of(self, step: Step) -> reasons.Reasons:
        return reasons.Reasons(Estimates(self.result, asked.leading_kind(self.result)), step.effect)

    def plan_figures(self, step: Step, cost_column: str = "total_cost") -> Record:
        """The files say `total_cost`, as their rows hold a site's cost too."""
        return records.plan_figures(step, cost_column)

    def last_figures(self, step: Step) -> Record:
        """They stand after the sites' extra columns, so that those keep their places."""
        return records.figures_without_prior(self.result, step.effect)

    def closing_figures(self, step: Step) -> Record:
        return self.last_figures(step) | records.further_figures(self.result, step)

    def _reason_columns(self) -> list[str]:
        """They come last of all, and only where some site is explained."""
        is_explained = any(site.reason for step in self.exported_steps for site in step.effect.sites)
        return list(reasons.COLUMN_TYPES) if is_explained else []

    def _plan_sites(self, number: int, step: Step, extras: list[str]) -> list[Record]:
        key = records.plan_key(number, step.effect)
        columns = [*records.SITE_COLUMNS, *extras]
        return [key | {column: site.get(column) for column in columns} for site in self.site_records(step)]

    def points(self) -> Records:
        """For GeoJSON: one per plan and site, with its `longitude` and `latitude`."""
        extras = records.extra_site_columns(self.result, self.steps) + self._reason_columns()
        numbered = enumerate(self.exported_steps, 1)
        rows = [site for number, step in numbered for site in self._plan_sites(number, step, extras)]
        return (
            Records.of(rows)
            if rows
            else Records([*records.plan_key(1, self.featured.effect), *records.SITE_COLUMNS], [])
        )

    def flat_records(self) -> Records:
        """For CSV: one per plan and site, with the plan's figures repeated. A plan without sites has one."""
        extras = records.extra_site_columns(self.result, self.steps)
        explaining = self._reason_columns()
        rows = []
        for number, step in enumerate(self.exported_steps, 1):
            start = records.plan_key(number, step.effect) | dict.fromkeys(records.SITE_COLUMNS)
            plan = start | self.plan_figures(step) | dict.fromkeys(extras) | self.closing_figures(step)
            rows += [plan | site for site in self._plan_sites(number, step, extras + explaining)] or [plan]
        columns = [column for column in Records.of(rows).columns if column not in explaining]
        return Records(columns + explaining, rows)

    def leading_sheets(self) -> dict[str, Records]:
        plans = [
            records.plan_key(number, step.effect) | self.plan_figures(step) | self.closing_figures(step)
            for number, step in enumerate(self.exported_steps, 1)
        ]
        return {"Sites": self.points(), "Budgets": Records.of(plans)}

    def workbook(self) -> dict[str, Records]:
        assumptions = [{"subject": subject, "assumption": line} for subject, line in self.assumption_rows()]
        return {
            **self.leading_sheets(),
            "Buses": sheets.bus_records(self.result, self.steps),
            "Assumptions": Records.of(assumptions),
            **sheets.further_sheets(self.result, self.exported_steps),
            **sheets.branch_sheets(self.result, self.steps),
        }

    def frame(self) -> Records:
        """For a data frame."""
        return self.site_frame()

    def site_frame(self, *own_columns: str) -> Records:
        plain = [field.name for field in fields(Site) if field.name != "reason"]
        columns = [*plain, "longitude", "latitude", *own_columns, *reasons.COLUMN_TYPES]
        types = records.COLUMN_TYPES | dict.fromkeys(own_columns, "object") | reasons.COLUMN_TYPES
        return Records(columns, self.site_records(self.featured), types)
