"""`--help` with the options under headings, an example, and the cache's place."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from pmuplace.declaring import Heading


class GroupNamingCache(TyperGroup):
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
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else Heading.OUTPUT
                sections[getattr(parameter, "rich_help_panel", None) or usual].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        super().format_help_text(ctx, formatter)
        with formatter.section("Example"):
            formatter.write(f"  {self.epilog}\n")

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """The example stands at the top."""
