"""The tables of interfaces, and of the watched branches that are known least well."""

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.errors import brief_list
from pmuplace.planning.model.names import branch_words
from pmuplace.planning.model.quantities import flow
from pmuplace.planning.results.records import BranchName, Context, Effect, InterfaceError
from pmuplace.report.content.errors import UNOBSERVABLE, Estimates
from pmuplace.report.document import Column, Table, error_unit, text_column
from pmuplace.report.wording import counted, printable, shortened

INTERFACES_LEAD = "The standard deviation of the sum of each interface's active powers, in MW."
MOST_BRANCHES = 10
_LONGEST_NAME = 40  # signs


def branch_at(result: Context, place: int) -> BranchName:
    branches = result.network.branches
    assert branches
    return BranchName(from_bus=branches.from_bus[place], to_bus=branches.to_bus[place], circuit=branches.circuit[place])


def branch_name(branch: BranchName) -> str:
    return printable(branch_words(branch.from_bus, branch.to_bus, branch.circuit))


def branch_ends(branch: BranchName) -> str:
    """For a list that says what they are."""
    return branch_name(branch).removeprefix("branch ")


def interface_table(result: Context, effect: Effect) -> Table:
    if not (result.watched_before and effect.watched):
        return Table()
    unit = error_unit(flow.KIND.unit)
    interfaces = effect.watched.interfaces

    def cell(interface: InterfaceError) -> str:
        return UNOBSERVABLE if interface.unobservable else unit.digits(interface.flow_std_mw)

    return Table.of(
        text_column("Interface", [printable(shortened(one.name, _LONGEST_NAME)) for one in interfaces]),
        Column(f"Before {unit.symbol}", [cell(one) for one in result.watched_before.interfaces], unit),
        Column(f"After {unit.symbol}", [cell(one) for one in interfaces], unit),
        Column(f"Target {unit.symbol}", ["" if one.target is None else f"{one.target:g}" for one in interfaces], unit),
        text_column("Branches", [brief_list(map(branch_ends, one.branches), 4) for one in interfaces]),
        text_column("Note", ["misses its target" if one.missed else "" for one in interfaces]),
    )


def watched_places(estimates: Estimates) -> Ints:
    """In the list of branches. An interface's branches have watched loadings, but no watched flows of their own."""
    branches = estimates.result.network.branches
    listed = branches.watched.get(estimates.kind.name) if branches else None
    places = np.flatnonzero(estimates.in_area)
    return places if listed is None else np.intersect1d(places, np.array(listed, int))


def least_known(estimates: Estimates, effect: Effect) -> Ints:
    """The watched branches that the plan leaves observable, the largest error first."""
    places = watched_places(estimates)
    places = places[~estimates.blind(effect.after)[places]]
    return places[np.argsort(-estimates.values(effect.after)[places], kind="stable")]


def branches_lead(estimates: Estimates, effect: Effect, most: int = MOST_BRANCHES, aside: str = "") -> str:
    total = len(watched_places(estimates))
    observable = len(least_known(estimates, effect))
    which = counted(total, f"{estimates.watched_word}branch", f"{estimates.watched_word}branches")
    which = f"{min(most, observable)} largest of the {which}" if min(most, observable) < total else which
    lead = f"{estimates.kind.name.capitalize()} errors in {estimates.unit.name}{aside}: the {which}"
    blind = f", without {total - observable:,} that the plan leaves unobservable" if observable < total else ""
    return f"{lead}{blind}."


def branch_table(estimates: Estimates, effect: Effect, most: int = MOST_BRANCHES, named: bool = True) -> Table:
    result = estimates.result
    assert result.network.branches
    unit = estimates.unit
    places = least_known(estimates, effect)[:most].tolist()
    branches = [branch_at(result, place) for place in places]
    ratings = [result.network.branches.rating_mva[place] for place in places]
    before, after = (estimates.values(accuracy)[places].tolist() for accuracy in (result.before, effect.after))
    was_blind = estimates.blind(result.before)[places].tolist()
    missed = set(effect.watched.missed_branches if effect.watched else ())
    names: dict[int | None, str] = dict(zip(result.network.numbers, result.network.names, strict=True))
    return Table.of(
        text_column("Branch", [branch_ends(one) for one in branches]),
        text_column("From", [printable(names[one.from_bus]) for one in branches if named]),
        text_column("To", [printable(names.get(one.to_bus, "")) for one in branches if named]),
        Column("Rating MVA", ["" if rating is None else f"{rating:,.6g}" for rating in ratings]),
        Column(
            f"Before {unit.symbol}",
            [UNOBSERVABLE if blind else unit.digits(error) for error, blind in zip(before, was_blind, strict=True)],
            unit,
        ),
        Column(f"After {unit.symbol}", [unit.digits(error) for error in after], unit),
        text_column("Note", ["misses a target" if one in missed else "" for one in branches]),
    )
