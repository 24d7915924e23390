"""The commands that answer a question, made from their declarations. Each calls the function that a program would."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from pmuplace.asking.question import Question
from pmuplace.cli import flags
from pmuplace.cli.output import JsonPath, Outputs, Reports, Verbose, live_progress, logged
from pmuplace.errors import InputError
from pmuplace.logs import Log
from pmuplace.memory import collector_paused
from pmuplace.planning.commands.declaration import Command

_log = Log(__name__)
_METER_FILES = "A .csv or .xlsx is the list of meters that --scada reads. Also .pdf, .png, .svg, .html. Repeatable."
_MeterFiles = Annotated[list[Path] | None, flags.output(_METER_FILES, "--report", "--output")]
_StudyPath = Annotated[Path | None, flags.output("Write the question as a .toml file, for 'pmuplace run'.")]
_MetersPath = Annotated[Path | None, flags.output("Write the meters after the plan, for --scada.")]


def callback_of(command: Command) -> Callable[..., None]:
    def ask(
        context: typer.Context,
        subject: object,
        json: Path | None,
        save_study: Path | None,
        verbose: bool,
        report: list[Path] | None = None,
        save_meters: Path | None = None,
        **typed: Any,
    ) -> None:
        question = Question(command.name, subject, flags.given(context, command.options, typed))
        checkpoint = question.given.get("checkpoint")
        outputs = Outputs(json, report or (), question.inputs, checkpoint, study=save_study, meters=save_meters)
        with logged(verbose):
            _answer(question, outputs, study=(_study_bytes(question, save_study), save_study) if save_study else None)

    ask.__doc__ = command.summary
    files = {"report": _MeterFiles if command.name == "meters" else Reports} if command.drawn else {}
    files |= {"json": JsonPath, "save_study": _StudyPath}
    if not command.research:
        files["save_meters"] = _MetersPath
    parameters = [
        flags.argument("subject", command.subject),
        *(flags.parameter(name, declared) for name, declared in command.options.items()),
        *(flags.plain(name, kind) for name, kind in files.items()),
        flags.plain("verbose", Verbose, False),
    ]
    return flags.taking(parameters, ask)


def run(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY.toml", readable=False, help="A file that --save-study wrote.")
    ],
    report: Reports = None,
    json: JsonPath = None,
    save_meters: _MetersPath = None,
    verbose: Verbose = False,
) -> None:
    """Answer a saved study again."""
    from pmuplace.asking.study_file import read_study

    question, warnings = read_study(study)
    if report and not question.command.drawn:
        raise InputError(f"{study} asks for {question.name}, which takes no --report. Use --json.")
    if save_meters and question.command.research:
        raise InputError(f"{study} asks for {question.name}, which takes no --save-meters.")
    outputs = Outputs(json, report or (), [study, *question.inputs], meters=save_meters)
    outputs.warn(warnings)
    with logged(verbose):
        _answer(question, outputs, warnings)


def _study_bytes(question: Question, path: Path) -> bytes:
    """Made before the search, so that its checksums are of what the search reads."""
    from pmuplace.asking.inputs import folder_of
    from pmuplace.asking.study_file import check_study_name, study_bytes

    check_study_name(path)
    return study_bytes(question, folder_of(path))


def _answer(
    question: Question, outputs: Outputs, warnings: Sequence[str] = (), study: tuple[bytes, Path] | None = None
) -> None:
    with collector_paused(), _log.phase("Importing the libraries"):
        from pmuplace.report.terminal import result_text

        question.command.function  # noqa: B018
        gc.freeze()  # or each later collection would walk through the libraries

    with live_progress(outputs) as progress:
        result = question.answer(progress=progress)
    if warnings:
        result = replace(result, warnings=(*warnings, *result.warnings))
    outputs.deliver(result, result_text(result), study)
