"""A name, a path or a pandapower net -> Grid."""

import os
from dataclasses import replace
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.grid import catalogue
from pmuplace.grid.matpower.case import read_case
from pmuplace.grid.model import Grid
from pmuplace.grid.pandapower_net import read_net
from pmuplace.grid.power_flow import quiet_pandapower
from pmuplace.grid.schematics import borrowed_schematic


def load_grid(case: object, *, power_flow: bool = True) -> Grid:
    """Without `power_flow`, voltages may be left as stored, which spares importing pandapower."""
    if not isinstance(case, str | os.PathLike):
        return _given_net(case)
    text = os.fspath(case)
    if text.startswith(catalogue.PANDAPOWER_PREFIX):
        with quiet_pandapower():
            net = catalogue.pandapower_network(text.removeprefix(catalogue.PANDAPOWER_PREFIX))
        return read_net(net, text)
    path = Path(text)
    if not os.path.isfile(path) and path.name == text and not path.suffix:  # noqa: PTH113 (never raises)
        return _named_case(text, power_flow)
    if os.path.isfile(path) and path.suffix.lower() != ".m":  # noqa: PTH113
        raise InputError(f"{path}: this kind of file cannot be read. Give a MATPOWER case that ends in .m.")
    if not os.path.exists(path) and path.name == text and catalogue.find_case(path.stem):  # noqa: PTH110
        raise InputError(f"{path}: no such file. For the named case, write {path.stem} without a suffix.")
    return read_case(path, text, power_flow=power_flow)


def _named_case(name: str, power_flow: bool) -> Grid:
    path = catalogue.find_case(name)
    if path is None:
        raise catalogue.unknown_name(name)
    grid = read_case(path, path.stem, power_flow=power_flow)
    return replace(grid, coordinates=borrowed_schematic(path.stem, grid))


def _given_net(net: object) -> Grid:
    from pandapower import pandapowerNet

    if not isinstance(net, pandapowerNet):
        raise InputError(f"A grid is a case name, a path or a pandapower net, not a {type(net).__name__}.")
    return read_net(net, str(net.name or "pandapower net"))
