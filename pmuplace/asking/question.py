"""A command with its subject and the options that were given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pmuplace.errors import require_choice
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.commands.declaration import Command
from pmuplace.verbosity import log_of_child_shown


@dataclass(frozen=True)
class Question:
    """`given` is by the names of the flags. What it leaves out has its default.

    The two differ: a sigma that is given wins over a total vector error, even where it equals its default.
    """

    name: str
    subject: object
    given: Mapping[str, Any]

    @property
    def command(self) -> Command:
        return COMMANDS[self.name]

    @property
    def values(self) -> dict[str, Any]:
        return {name: declared.default for name, declared in self.command.options.items()} | dict(self.given)

    @property
    def inputs(self) -> list[object]:
        """All that may name a file to read."""
        options = self.command.options
        return [self.subject, *(value for name, value in self.given.items() if options[name].kind.endswith("file"))]

    def answer(self, **more: Any) -> Any:
        """From the function that a program would call. `more` are further keywords of that."""
        values = self.values
        if self.name == "meters":
            require_choice(values.pop("model"), ("dc",), "model for meter design")
        with log_of_child_shown():
            return self.command.run(self.subject, values, **more)
