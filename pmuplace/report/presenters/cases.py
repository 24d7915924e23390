"""The grids that have names."""

import re
import textwrap

from pmuplace.planning.commands.cases import CaseList, NamedCase
from pmuplace.report.content.presenter import Presenter
from pmuplace.report.document import Printout, Table, text_column


class CasesPresenter(Presenter[CaseList]):
    def printout(self) -> Printout:
        cases = sorted(self.result.cases, key=_size_order)
        table = Table.of(
            text_column("Case", [case.name for case in cases]),
            text_column("Also", [", ".join(case.aliases) for case in cases]),
            text_column("Title", [textwrap.shorten(case.title, 66, placeholder=" ...") for case in cases]),
        )
        return [[table], ["pandapower's own networks are named pandapower:NAME, such as pandapower:mv_oberrhein."]]


def _size_order(case: NamedCase) -> tuple[str, int]:
    match = re.match(r"(\D*)(\d*)(k?)", case.name)
    return (match[1], int(match[2] or 0) * (1000 if match[3] else 1)) if match else (case.name, 0)
