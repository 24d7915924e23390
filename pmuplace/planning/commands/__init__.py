"""The commands. One that answers a question is a folder, whose `__init__` has its `DECLARED` options.

Its work is in `answer.py`, which is imported late, so that `--help` answers at once.
"""

import pkgutil
from importlib import import_module

from pmuplace.planning.commands.declaration import Command

_FOLDERS = [import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__) if found.ispkg]
_DECLARED: list[Command] = [command for folder in _FOLDERS for command in folder.DECLARED]
COMMANDS = {command.name: command for command in sorted(_DECLARED, key=lambda command: command.rank)}
