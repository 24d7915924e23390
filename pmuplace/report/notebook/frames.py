"""A result as a pandas data frame. A column has the same type whatever it holds, and also when it is empty."""

from dataclasses import fields

import pandas as pd

from pmuplace.planning.commands.evaluate.record import Evaluation
from pmuplace.planning.commands.meters.answer import MeterPlan, MeterPoint
from pmuplace.planning.commands.rollout.answer import Stage
from pmuplace.planning.commands.split.answer import Split
from pmuplace.planning.results.records import Context, Site
from pmuplace.report.outline import Drawable, Step, outline_of
from pmuplace.report.records import Record, further_record, plan_record, site_records

_SITE_COLUMNS = (*(field.name for field in fields(Site)), "longitude", "latitude")
_COLUMNS_BY_TYPE = {
    "int64": "bus count current_channels unwired_branches plan pmu_count substation_count observed_bus_count "
    "newly_observable_bus_count unobservable_bus_count",
    "Int64": "budget to_bus",
    "bool": "required",
    "object": "name substation area mrid group kind circuit status aim "
    "buses added wired_to joined_buses wiring required_by unobserved_buses parts",
}
_TYPES = {column: kind for kind, columns in _COLUMNS_BY_TYPE.items() for column in columns.split()}


def frame_of(result: Drawable) -> pd.DataFrame:
    outline = outline_of(result)
    if isinstance(result, MeterPlan):
        return _frame([vars(point) for point in result.meters], [field.name for field in fields(MeterPoint)])
    if outline.is_series:
        plans = [_plan(result, number, step) for number, step in enumerate(outline.steps, 1)]
        return _frame(plans, list(dict.fromkeys(column for plan in plans for column in plan)))
    sites, columns = site_records(result, outline.featured.effect), list(_SITE_COLUMNS)
    if isinstance(result, Split):
        columns.append("group")
    if isinstance(result, Evaluation):
        columns.append("unobserved_buses")
        sites = [site | {columns[-1]: loss.unobserved_buses} for site, loss in zip(sites, result.losses, strict=True)]
    return _frame(sites, columns)


def _plan(result: Context, number: int, step: Step) -> Record:
    effect = step.effect
    # The files say total_cost, as their rows hold a site's cost too.
    record = {name.replace("total_cost", "cost"): value for name, value in plan_record(number, step).items()}
    if effect.watched and result.assumptions.watched_count:
        record |= {"mean_watched_std_deg": effect.watched.mean, "worst_watched_std_deg": effect.watched.worst}
    record |= {"buses": effect.buses} | ({"added": effect.added} if isinstance(effect, Stage) else {})
    return record | further_record(result, effect)


def _frame(records: list[Record], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {name: pd.Series([one.get(name) for one in records], dtype=_TYPES.get(name, "float64")) for name in columns}
    )
