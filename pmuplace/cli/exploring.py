"""The command that opens the page."""

import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from pmuplace.asking.question import Question
from pmuplace.cli import flags
from pmuplace.cli.output import Outputs, Verbose
from pmuplace.declaring import Heading, Option
from pmuplace.errors import InputError
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.commands.declaration import CASE
from pmuplace.report.shells import flag_of
from pmuplace.verbosity import log_shown_and_passed_on

EXAMPLE = "pmuplace explore case118 --budget 10"
_SUBJECT = replace(CASE, metavar="CASE|STUDY.toml", help=f"{CASE.help} Or a study, which the options then change.")
_OPTIONS = {name: declared for name, declared in COMMANDS["place"].options.items() if declared.repeated}
_OWN = {
    "port": Option("count", "N", "The port on 127.0.0.1. By default any free one.", Heading.OUTPUT),
    "no_browser": Option("flag", "", "Only print the address.", Heading.OUTPUT, False),
}


def callback() -> Callable[..., None]:
    def explore(
        context: typer.Context, subject: str, port: int | None, no_browser: bool, verbose: bool, **typed: Any
    ) -> None:
        """Ask what-if in the browser: mark buses, change the budget, and compare plans."""
        question, warnings = _question(subject, flags.given(context, _OPTIONS, typed))
        from pmuplace.explore.serving import serve

        with log_shown_and_passed_on() if verbose else nullcontext():
            serve(question, port or 0, warnings, Outputs(None).warn, lambda address: _announce(address, not no_browser))

    options = (flags.parameter(name, declared) for name, declared in (_OPTIONS | _OWN).items())
    return flags.taking(
        [flags.argument("subject", _SUBJECT), *options, flags.plain("verbose", Verbose, False)], explore
    )


def _question(subject: str, given: dict[str, Any]) -> tuple[Question, list[str]]:
    from pmuplace.asking.study_file import SUFFIX, read_study

    if not subject.lower().endswith(SUFFIX):
        return Question("place", subject, given), []
    question, warnings = read_study(Path(subject))
    for name in (name for name in given if name not in question.command.options):
        raise InputError(f"{subject} asks for {question.name}, which does not take {flag_of(name)}. Leave it out.")
    return replace(question, given={**question.given, **given}), warnings


def _announce(address: str, opening: bool) -> None:
    import webbrowser

    print(address, flush=True)
    print("The page is at that address until you press Ctrl-C.", file=sys.stderr, flush=True)
    if opening:
        # Some browsers return only when they are closed.
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
