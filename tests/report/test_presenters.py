"""A new command, kind of loss or leading quantity needs no edit of what is there."""

import sys
from dataclasses import replace
from importlib import import_module

import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

import pmuplace
from pmuplace.planning import commands
from pmuplace.planning.model.contingencies import LOSS_KINDS
from pmuplace.planning.model.quantities import magnitude
from pmuplace.report import presenters
from pmuplace.report.presenters.place import PlacePresenter
from pmuplace.report.render.web.page import report_html
from pmuplace.report.saving import REPORT_SUFFIXES
from pmuplace.report.terminal import result_text

NEW_FILES = {
    "commands/ties/__init__.py": """
from pmuplace.planning.commands.declaration import BUDGET, Command

DECLARED = [Command("ties", "Watch the ties.", "case14 --budget 2", {"budget": BUDGET}, rank=95)]
""",
    "commands/ties/answer.py": """
from dataclasses import dataclass

from pmuplace.planning.results.records import Context, GridResult, Plan

@dataclass(frozen=True, kw_only=True, repr=False)
class TiePlan(Context, Plan, GridResult):
    command: str = "ties"
    tie_count: int

def ties(case, budget) -> TiePlan: ...
""",
    "presenters/ties.py": """
from pmuplace.report.content.plan_presenter import PlanPresenter

class TiesPresenter(PlanPresenter):
    def title(self):
        return f"{self.featured.label} on {self.result.tie_count} ties"

    def contradictions(self):
        yield from super().contradictions()
        if self.result.tie_count < 0:
            yield "the ties are fewer than none"
""",
}


@pytest.fixture
def tie_plan(results, tmp_path, monkeypatch):
    """The result of a command that is made of those three files."""
    for name, source in NEW_FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source)
    monkeypatch.setattr(commands, "__path__", [*commands.__path__, str(tmp_path / "commands")])
    monkeypatch.setattr(presenters, "__path__", [*presenters.__path__, str(tmp_path / "presenters")])
    (command,) = import_module(f"{commands.__name__}.ties").DECLARED
    monkeypatch.setitem(commands.COMMANDS, "ties", command)
    fields = {name: value for name, value in vars(results["place"]).items() if not name.endswith("_std")}
    own = {name: value for name, value in fields.items() if name in command.result_type.__dataclass_fields__}
    yield command.result_type(**own | {"command": "ties", "tie_count": 7})
    for name in (f"{commands.__name__}.ties", f"{commands.__name__}.ties.answer", f"{presenters.__name__}.ties"):
        sys.modules.pop(name, None)


def test_a_new_command_is_saved_read_and_drawn_in_every_format(tie_plan, results, tmp_path):
    result = pmuplace.read_result(pmuplace.write_json(tie_plan, tmp_path / "r.json"))
    assert (type(result), result.tie_count) == (type(tie_plan), 7)
    files = {suffix: pmuplace.write_report(result, tmp_path / f"r{suffix}") for suffix in REPORT_SUFFIXES}
    pdf = " ".join(page.extract_text() for page in PdfReader(files[".pdf"]).pages)
    web = files[".html"].read_text("utf-8")
    for text in (result_text(result), pdf, web, files[".svg"].read_text("utf-8"), result._repr_html_()):
        assert "4 new PMUs on 7 ties" in text
        assert "proven optimal" in text
    assert "pmuplace ties case14 --budget 4" in web
    assert files[".png"].read_bytes().startswith(b"\x89PNG")
    assert files[".xlsx"].read_bytes().startswith(b"PK")
    for suffix in (".csv", ".geojson"):
        assert (
            files[suffix].read_bytes() == pmuplace.write_report(results["place"], tmp_path / f"p{suffix}").read_bytes()
        )
    assert tuple(result.to_frame()["bus"]) == result.buses
    assert result.plot(Figure().subplots()).get_title() == "4 new PMUs"


def test_a_presenter_has_its_own_checks(tie_plan, tmp_path):
    with pytest.raises(pmuplace.InputError, match="damaged: the ties are fewer than none"):
        pmuplace.read_result(pmuplace.write_json(replace(tie_plan, tie_count=-1), tmp_path / "r.json"))


@pytest.mark.parametrize("name", commands.COMMANDS)
def test_every_command_has_a_presenter(name):
    class Result:
        command = name

    assert hasattr(presenters.presenter_of(Result()), "document") == commands.COMMANDS[name].drawn


@pytest.mark.parametrize("name", ["meet", "observe"])
def test_a_kind_of_loss_goes_by_its_noun_or_else_by_its_name(results, name, tmp_path, monkeypatch):
    result = pmuplace.read_result(pmuplace.write_json(replace(results[name], survive="bay"), tmp_path / "r.json"))
    assert "after the loss of any one bay" in result_text(result)
    monkeypatch.setitem(LOSS_KINDS, "bay", LOSS_KINDS["line"]._replace(noun="switch bay"))
    assert "after the loss of any one switch bay" in result_text(result)


def test_another_quantity_can_lead_a_report(results):
    class ByMagnitude(PlacePresenter):
        leading_kind = magnitude.KIND

    result = results["place"]
    document = ByMagnitude(result).document()
    assert "the mean magnitude error falls" in document.outcome
    assert document.outcome.endswith(f"to {result.after.magnitude_std_pu.mean:#.3g} pu.")
    assert tuple(document.atlas.featured.deviations[0].values) == result.after.magnitude_std_pu.by_bus
    assert "Standard deviation of the magnitude (pu)" in report_html(document).decode()
