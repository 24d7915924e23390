"""What a plan is best at."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

from pmuplace.ddf.options import CUSTOM_METHODS, Tuning
from pmuplace.errors import InputError, require_choice

AimName = Literal["information", "worst", "mean"]
AIMS: tuple[AimName, ...] = get_args(AimName)
Minimise = Literal["count", "cost"]


def check_aim(aim: object, settings: Mapping[str, Any]) -> None:
    """Before the grid is loaded. `settings` are the keywords of the planning function."""
    require_choice(aim, AIMS, "aim")
    given = settings if aim != "information" else {}
    if given.get("method", "exact") not in CUSTOM_METHODS:
        raise InputError(f"The aim {aim} takes the methods {', '.join(CUSTOM_METHODS)}, not {given['method']}.")
    tuned = [name for name, value in vars(given.get("tuning") or Tuning()).items() if value != getattr(Tuning(), name)]
    if refused := [name for name in ("checkpoint", "scheduler") if given.get(name) is not None] + tuned:
        raise InputError(f"The aim {aim} does not take the option '{refused[0]}', which is for the most information.")
