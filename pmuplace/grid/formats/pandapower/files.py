"""pandapower's JSON and Excel files -> a net.

pandapower's own readers import the modules, and open the files, that a file names. Here only the tables and
plain values are taken, and no stored object is ever built.
"""

import io
import json
import re
from typing import Any

from pmuplace.errors import InputError
from pmuplace.files import limits
from pmuplace.files.archives import unpacked
from pmuplace.files.reading import decode, parsed_json

_KNOWN_PACKAGES = ("pandapower", "pandas", "numpy", "geopandas", "geojson", "shapely", "networkx")
_PLAIN_BUILTINS = ("complex", "tuple", "set", "frozenset", "bool", "int", "float", "str")
_OBJECT_TABLES = ("controller", "characteristic", "group", "output_writer", "protection")
_OBJECT_COLUMNS = ("object", "recycle", "q_max_characteristic", "q_min_characteristic")
_SETTINGS = ("name", "f_hz", "sn_mva", "sn_kva", "version", "format_version", "converged")
_MODEL_OPTIONS = ("trafo_model", "trafo3w_losses", "switch_rx_ratio", "voltage_depend_loads", "distributed_slack")
_COLUMN_TYPE = re.compile(r"(?i:u?int|float)(8|16|32|64)|bool(ean)?|object")


def net_from_json(content: bytes, source: str) -> Any:
    import pandas as pd

    document = parsed_json(decode(content, source), source)
    _refuse_foreign_objects(document, source)
    while isinstance(document, dict) and document.get("_class") == "pandapowerNet":
        inner = document.get("_object")
        document = parsed_json(inner, source) if isinstance(inner, str) else inner
    if not isinstance(document, dict) or "bus" not in document:
        kind = " It is a saved result: use 'pmuplace report'." * (isinstance(document, dict) and "command" in document)
        raise InputError(f"{source} is not a pandapower net.{kind}")
    try:
        tables, settings = {}, {}
        for key, value in document.items():
            if isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame"):
                if value.get("orient") in ("split", "columns") and not (
                    value.get("is_multiindex") or value.get("is_multicolumn")
                ):
                    types = {c: t for c, t in (value.get("dtype") or {}).items() if _COLUMN_TYPE.fullmatch(t)}
                    text = io.StringIO(value["_object"])
                    options = {"precise_float": True, "convert_axes": False, "convert_dates": False}
                    tables[key] = pd.read_json(text, orient=value["orient"], dtype=types, **options)
            else:
                settings[key] = _plain(value)
        return _net(tables, settings, source)
    except InputError:
        raise
    except Exception as error:  # pandas and pandapower raise many kinds on a damaged net
        raise _damaged(source, error) from None


def net_from_excel(content: bytes, source: str) -> Any:
    import pandas as pd

    unpacked(content, source, limits.WORKBOOK_BYTES)
    try:
        tables = pd.read_excel(
            io.BytesIO(content), sheet_name=None, index_col=0, engine="openpyxl", keep_default_na=False, na_values=[""]
        )
        if "bus" not in tables or "parameters" not in tables:
            raise InputError(f"{source} is not a pandapower net: it has no sheets named bus and parameters.")
        for table in tables.values():
            for cell in table.select_dtypes(object).to_numpy().ravel():
                _refuse_foreign_objects(cell, source)
        settings = {
            key: value.item() if hasattr(value, "item") else value
            for key, value in tables.pop("parameters").iloc[0].items()
        }
        if len(options := tables.pop("user_pf_options", ())):
            settings["user_pf_options"] = options.iloc[0].to_dict()
        for table, column, kind in tables.pop("dtypes").to_numpy() if "dtypes" in tables else ():
            if _COLUMN_TYPE.fullmatch(kind) and column in tables.get(table, ()) and tables[table][column].notna().all():
                tables[table][column] = tables[table][column].astype(kind)
        if "geo" in tables["bus"]:
            tables["bus"]["geo"] = [
                parsed_json(cell, source) if isinstance(cell, str) else None for cell in tables["bus"].geo
            ]
        return _net({key: table for key, table in tables.items() if not key.endswith("_std_types")}, settings, source)
    except InputError:
        raise
    except Exception as error:
        raise _damaged(source, error) from None


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(f"{source} is a damaged pandapower net ({type(error).__name__}: {str(error)[:200]}).")


def _refuse_foreign_objects(document: object, source: str) -> None:
    """What another package would do to the net is not known, so the net is not taken without it."""
    pending = [(document, 0)]
    while pending:
        value, depth = pending.pop()
        limits.require_within(depth, limits.NESTING, source, "levels of nesting")
        if isinstance(value, str) and value.lstrip()[:1] in '{["' and ("_module" in value or "\\u" in value):
            try:
                pending.append((json.loads(value), depth + 1))
            except ValueError:
                continue
            except RecursionError:
                pending.append((None, limits.NESTING + 1))
        elif isinstance(value, dict | list):
            inner = value.values() if isinstance(value, dict) else value
            pending += [(item, depth + 1) for item in inner if isinstance(item, str | dict | list)]
        if isinstance(value, dict) and "_module" in value:
            module, kind = str(value["_module"]), value.get("_class")
            if module.split(".")[0] not in _KNOWN_PACKAGES and not (module == "builtins" and kind in _PLAIN_BUILTINS):
                raise InputError(
                    f"{source} holds an object of the module '{module[:60]}', which is not accepted. "
                    "Save the net without it; controllers are not needed."
                )


def _plain(value: object) -> object:
    """pandapower wraps NumPy's numbers."""
    if not isinstance(value, dict):
        return value
    return value.get("_object") if "_class" in value else {key: _plain(item) for key, item in value.items()}


def _net(tables: dict[str, Any], settings: dict[str, Any], source: str) -> Any:
    import pandapower as pp

    net = pp.create_empty_network(add_stdtypes=False)
    for key, value in settings.items():
        # An element table that was not understood must not pass for an empty one.
        if hasattr(net.get(key), "columns") and not key.startswith("res_") and key not in _OBJECT_TABLES:
            raise InputError(f"{source}: the table {key} is in a form that cannot be read. Save the net anew.")
        if key in _SETTINGS and (isinstance(value, str | int | float) or key == "f_hz"):
            net[key] = value
    if "format_version" not in settings:
        net.format_version = net.version
    options = settings.get("user_pf_options") or {}
    net.user_pf_options = {key: options[key] for key in _MODEL_OPTIONS if key in options}
    for key, table in tables.items():
        if key not in _OBJECT_TABLES and not key.startswith("_") and hasattr(net.get(key, table), "columns"):
            table = table.drop(columns=[column for column in _OBJECT_COLUMNS if column in table])
            for column in table.select_dtypes(object):
                table[column] = table[column].map(_cell).astype(object).where(table[column].notna(), None)
            if all(re.fullmatch(r"-?\d+(\.0)?", str(index)) for index in table.index):
                table.index = table.index.astype(float).astype("int64")
            net[key] = table
    pp.convert_format(net, drop_invalid_geodata=True)
    return net


def _cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, dict) and "coordinates" in value else _plain(value)
