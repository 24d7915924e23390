"""The command line: parse, call planning, hand to report.

Commands import what they need when they run, so that `--help` answers at once.
"""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Annotated

import typer

from pmuplace.cli import exploring, viewing
from pmuplace.cli.help import CommandHeading, HeadedCommand, HeadedGroup
from pmuplace.cli.output import complain, keep_names_in_output
from pmuplace.cli.questions import callback_of, run
from pmuplace.errors import NO_MEMORY, InputError, SolverError
from pmuplace.planning.commands import COMMANDS
from pmuplace.versions import installed_version

app = typer.Typer(
    cls=HeadedGroup,
    help="Find the buses where new phasor measurement units (PMUs) add most to state estimation, with a proof.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _add(parent: typer.Typer, name: str, callback: Callable[..., None], example: str, heading: CommandHeading) -> None:
    parent.command(name, cls=HeadedCommand, epilog=example, rich_help_panel=heading)(callback)


_matrix = typer.Typer(help="Run the engine on a matrix: CSV, .npy, .mat or Matrix Market.", no_args_is_help=True)
for _command in COMMANDS.values():
    _add(
        _matrix if " " in _command.name else app,
        _command.name.split()[-1],
        callback_of(_command),
        f"pmuplace {_command.name} {_command.example}",
        CommandHeading.RESEARCH if _command.research else CommandHeading.PLANNING,
    )
_add(app, "explore", exploring.callback(), exploring.EXAMPLE, CommandHeading.PLANNING)
_add(app, "run", run, "pmuplace run study.toml --report plan.pdf", CommandHeading.PLANNING)
for _view, _example in viewing.EXAMPLES.items():
    _add(app, _view.__name__, _view, f"pmuplace {_view.__name__} {_example}", CommandHeading.VIEWING)
app.add_typer(_matrix, name="matrix", rich_help_panel=CommandHeading.RESEARCH)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pmuplace {installed_version('pmuplace')}")
        raise typer.Exit


@app.callback()
def _main_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    keep_names_in_output()
    if threading.current_thread() is threading.main_thread():
        # A scheduler that ends the job gets what Ctrl-C does: the best result so far, and the checkpoint.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="pmuplace")
    except InputError as error:
        complain("Error", str(error))
        sys.exit(2)
    except SolverError as error:
        complain("Error", str(error))
        sys.exit(1)
    except MemoryError:
        complain("Error", NO_MEMORY)
        sys.exit(1)


def run_process() -> None:
    """`main` as a process of its own, which need not wait for a program that HiGHS has not let go of."""
    try:
        main()
    except SystemExit as ending:
        gc.freeze()  # spares the interpreter a long last collection
        highs = sys.modules.get("pmuplace.ddf.constraints.highs")
        if highs and highs.still_running() and isinstance(ending.code, int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code)
        raise
