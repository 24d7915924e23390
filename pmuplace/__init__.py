"""Where to put a grid's next phasor measurement units, with a proof.

The names below and those of `pmuplace.ddf` are public. All else may change.
"""

from typing import TYPE_CHECKING

from pmuplace.errors import InputError
from pmuplace.lazy import lazy_attributes

if TYPE_CHECKING:
    from pmuplace.planning.placing import place
    from pmuplace.planning.results import Placement
    from pmuplace.report.saving import write_json, write_report
    from pmuplace.sensing.sigmas import Sigmas
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            ".planning.placing": ("place",),
            ".planning.results": ("Placement",),
            ".report.saving": ("write_json", "write_report"),
            ".sensing.sigmas": ("Sigmas",),
        },
    )

__all__ = ["InputError", "Placement", "Sigmas", "place", "write_json", "write_report"]
