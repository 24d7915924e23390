"""`--help` with the options under headings, and an example."""

from typing import Any

from typer.core import TyperCommand

from pmuplace.declaring import Heading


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
