"""What can be watched. Each module here has one `KIND`, and imports nothing heavy, as the flags are made from it."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module

from pmuplace.declaring import Option
from pmuplace.errors import require_deviation
from pmuplace.planning.model.quantity import QuantityKind


@cache
def quantity_kinds() -> tuple[QuantityKind, ...]:
    """In the order of their modules' names."""
    return tuple(import_module(f"{__name__}.{module.name}").KIND for module in pkgutil.iter_modules(__path__))


def kind_named(name: str) -> QuantityKind:
    return next(kind for kind in quantity_kinds() if kind.name == name)


def target_options() -> dict[str, Option]:
    """By keyword."""
    return {kind.target: kind.target_option for kind in quantity_kinds() if kind.target_option}


def checked_targets(given: Mapping[str, float | None]) -> dict[str, float]:
    """By keyword, without those that are None."""
    targets = {}
    for kind in quantity_kinds():
        if kind.target_option and (target := given.get(kind.target)) is not None:
            targets[kind.target] = require_deviation(target, f"The target for {kind.name}s")
            if kind.limit:
                kind.limit(targets[kind.target])
    return targets
