import pytest

from pmuplace import InputError
from pmuplace.asking.question import Question
from pmuplace.explore.asked import KINDS, SETTINGS, first_asked
from pmuplace.explore.entries import Unread, value_of
from pmuplace.explore.form import form_of
from pmuplace.planning.commands import COMMANDS

OPTIONS = {name: option for kind in KINDS.values() for name, option in COMMANDS[kind.command].options.items()}


def read(name, text):
    return value_of(name, OPTIONS[name].kind, text)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("pmu_tve", "1%", 1.0),
        ("pmu_tve", "0,5 %", 0.5),
        ("sigma_scada_share", "1%", 0.01),
        ("sigma_scada_flow", "0,7%", 0.007),
        ("magnitude_std", "0.1%", 0.001),
        ("magnitude_std", "2e-3 pu", 0.002),
        ("angle_std", "0,05", 0.05),
        ("angle_std", "0,050°", 0.05),
        ("angle_std", "1.250", 1.25),
        ("budget", "1,000", 1000),
        ("budget", " 12 ", 12),
        ("cost_limit", "1,250,000", 1250000.0),
        ("cost_limit", "1.250,50", 1250.5),
        ("cost_limit", "$1,000", 1000.0),
        ("cost_limit", "300 000", 300000.0),
        ("time_limit", "60 s", 60.0),
        ("channels", "0", 0),
        ("channels", " ", None),
    ],
)
def test_a_field_is_read_in_its_own_unit(name, text, value):
    assert (read(name, text), type(read(name, text))) == (value, type(value))


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("cost_limit", "1,000", "Write 1000 or 1.0000"),
        ("cost_limit", "300.000", "two ways"),
        ("angle_std", "1,250", "two ways"),
        ("angle_std", "1%", "takes degrees"),
        ("angle_std", "$1", "takes degrees"),
        ("sigma_pmu_current", "1%", "takes per unit"),
        ("budget", "2,5", "whole number"),
        ("budget", "10%", "whole number"),
        ("budget", "1e999", "whole number"),
        ("pmu_tve", "%", "percentage"),
        ("pmu_tve", "nan", "percentage"),
    ],
)
def test_nothing_is_guessed(name, text, problem):
    assert isinstance(unread := read(name, text), Unread)
    assert (unread.text, problem in unread.problem) == (text, True)


def test_every_field_for_a_number_reads_one():
    names = {*SETTINGS, *(name for kind in KINDS.values() for name in COMMANDS[kind.command].question)}
    assert {read(name, "2") for name in names if OPTIONS[name].kind in ("count", "number")} == {2}


def test_the_page_takes_every_target_and_refuses_another_quantity():
    asked, _ = first_asked(Question("place", "case39", {"flow_std": 2.0, "area": ("3",), "realistic": True}), 39)
    assert (asked.question.name, asked.question.given["area"]) == ("meet", ("3",))
    form = form_of(asked.typed("flow_std", "1.5 MW"), "PMU")
    fields = {field["name"]: field for field in form["question"] + form["devices"]}
    assert (fields["flow_std"]["text"], fields["sigma_impedance"]["placeholder"]) == ("1.5", "0.01")
    with pytest.raises(InputError, match="does not take --quantity"):
        first_asked(Question("place", "case39", {"quantity": "flow"}), 39)
