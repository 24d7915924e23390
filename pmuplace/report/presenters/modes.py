"""The buses that best capture the dominant patterns of error."""

import math
from collections.abc import Iterator

from pmuplace.errors import brief_list
from pmuplace.planning.commands.modes.answer import ModePlacement
from pmuplace.report import proof
from pmuplace.report.content import prior
from pmuplace.report.content.grid_presenter import GridPresenter
from pmuplace.report.document import Figure, Topic
from pmuplace.report.wording import counted, said


class ModesPresenter(GridPresenter[ModePlacement]):
    def title(self) -> str:
        return f"{self.featured.label} for {counted(self.result.top, 'dominant mode')} of {self.grid_name}"

    def headline(self) -> str:
        return proof.headline(self.proof, about=f" on {counted(self.result.top, 'dominant pattern')} of error")

    def effects(self) -> list[Topic]:
        result = self.result
        captured = (
            "A mode is a pattern in which the errors of many angles move together. These PMUs' angles gain "
            f"{result.gain:.4f} nats on the {counted(result.top, 'mode')} that they see best, and that is what was "
            "maximised."
        )
        # A factor would mostly say how vague the prior is.
        if not prior.gain_rests_on_prior(result):
            factors = brief_list(f"{math.exp(gain / 2):,.1f}" for gain in result.mode_gains)
            captured += f" They divide each one's standard deviation by: {factors}."
        return [Topic("The modes", [captured]), *super().effects()]

    def improvement(self) -> list[str]:
        result = self.result
        whole = (
            f"With all that the PMUs measure, {self.change(result)}. The whole gain is {result.whole_gain:.4f} nats."
        )
        return said(whole, self.prior_sentences(), self.mandates())

    def key_figures(self) -> list[Figure]:
        return self.opening_figures(self.result.whole_gain)

    def contradictions(self) -> Iterator[str]:
        yield from super().contradictions()
        if not all(0 <= gain < 1000 for gain in self.result.mode_gains):
            yield "a mode's gain is impossible"
