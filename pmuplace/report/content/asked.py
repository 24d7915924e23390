"""Which quantities a question is about. A report leads with those."""

from pmuplace.planning.model.quantities import kind_named, quantity_kinds
from pmuplace.planning.model.quantity import QuantityKind
from pmuplace.planning.results.errors import branch_spreads_in, spreads_in
from pmuplace.planning.results.recorded_options import common_targets
from pmuplace.planning.results.records import Context


def leading_kind(result: Context) -> QuantityKind:
    return kind_named(result.assumptions.leading_quantity)


def aimed_kind(result: Context) -> QuantityKind:
    """That of the errors in aims, alternatives and mandates. Targets on another may make that one lead."""
    return kind_named(result.assumptions.watch.quantity or "angle")


def kinds_in(result: Context) -> list[QuantityKind]:
    """All that it has errors of: those by bus, then those by branch."""
    return [*spreads_in(result.before), *branch_spreads_in(result.before)]


def asked_kinds(result: Context) -> list[QuantityKind]:
    """The leading one, and then the others that have a common target or a table."""
    targets = common_targets(result)
    named = [kind for kind in quantity_kinds() if kind.target in targets]
    listed = [kind_named("flow")] if result.assumptions.flow_table else []
    recorded = kinds_in(result)
    return [kind for kind in dict.fromkeys([leading_kind(result), *named, *listed]) if kind in recorded]


def is_about_bad_data(result: Context) -> bool:
    """Whether that is its only target, and no quantity was named."""
    assumptions = result.assumptions
    return set(common_targets(result)) == {"bad_data"} and not (
        assumptions.own_target_count or assumptions.watch.quantity
    )
