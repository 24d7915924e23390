"""`--help` with the usual options under headings, `--help-all` with every one, and the list of commands."""

import copy
from enum import StrEnum
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from pmuplace.declaring import Heading

_EVERY_OPTION = "pmuplace.every_option"  # a key of the context's `meta`
_WIDEST_FLAG = 22  # a wider one gets a line to itself


class CommandHeading(StrEnum):
    """In the order of `pmuplace --help`."""

    PLANNING = "Planning commands"
    VIEWING = "Grids and saved results"
    RESEARCH = "Research commands"


def _show_every_option(context: typer.Context, asked: bool) -> None:
    if asked:
        context.meta[_EVERY_OPTION] = True
        typer.echo(context.get_help())
        raise typer.Exit


# The last line of the short help names it.
HelpAll = Annotated[bool, typer.Option("--help-all", callback=_show_every_option, is_eager=True, hidden=True)]


class HeadedGroup(TyperGroup):
    """Its epilog names the cache."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title in CommandHeading:
            with formatter.section(title):
                formatter.write_dl(
                    [
                        (name.ljust(width), command.help)
                        for name, command in self.commands.items()
                        if getattr(command, "rich_help_panel", None) == title
                    ]
                )

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from pmuplace.files.cache_folder import VARIABLE, cache_folder

        with formatter.section("Cache"):
            formatter.write(f"  {cache_folder() or 'None is used.'}\n")
            formatter.write_text(
                f"A cache holds your grids' solved voltages and map positions. Set {VARIABLE} to a folder, or to off."
            )


class HeadedCommand(TyperCommand):
    """Its epilog is the example. Typer's own panels need Rich, which takes longer to import than all the rest."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in ("Arguments", *Heading)}
        left_out = 0
        for parameter in self.get_params(ctx):
            if parameter.name == "help_all":
                continue
            if ctx.meta.get(_EVERY_OPTION):
                parameter = _unhidden(parameter)
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else Heading.OUTPUT
                sections[getattr(parameter, "rich_help_panel", None) or usual].append(record)
            else:
                left_out += 1
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=_WIDEST_FLAG)
        if left_out:
            formatter.write_paragraph()
            formatter.write_text(f"'{ctx.command_path} --help-all' shows {left_out} more options.")

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        super().format_help_text(ctx, formatter)
        with formatter.section("Example"):
            formatter.write(f"  {self.epilog}\n")

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """The example stands at the top."""


def _unhidden(parameter: Any) -> Any:
    shown = copy.copy(parameter)
    shown.hidden = False
    return shown
