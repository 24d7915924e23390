"""Which grids have names?"""

from dataclasses import dataclass

from pmuplace.grid import catalogue
from pmuplace.planning.results.records import Result


@dataclass(frozen=True, kw_only=True)
class NamedCase:
    name: str
    aliases: tuple[str, ...]
    title: str


@dataclass(frozen=True, kw_only=True)
class CaseList(Result):
    command: str = "cases"
    cases: tuple[NamedCase, ...]


def cases() -> CaseList:
    aliases = catalogue.aliases()
    return CaseList(
        cases=tuple(
            NamedCase(
                name=name,
                aliases=tuple(alias for alias, case in aliases.items() if case == name),
                title=catalogue.case_title(path),
            )
            for name, path in catalogue.case_files().items()
        )
    )
