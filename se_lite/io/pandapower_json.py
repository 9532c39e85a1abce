"""pandapower's JSON files, of which only the data is let through.

pandapower's loader imports whichever module a file names under "_module", builds its "_class",
and will fetch a table from another file. So the document is first rewritten to hold nothing but
the network, its tables and plain values. Controllers and other objects are left out.
"""

import json
import re
import warnings
from typing import Any

from se_lite.errors import InputError
from se_lite.io.files import PathLike, located
from se_lite.io.pandapower import from_pandapower
from se_lite.measurements import Scan
from se_lite.network import Network

_TABLE_OPTIONS = (
    *("orient", "dtype", "is_multiindex", "is_multicolumn"),
    *("index_name", "index_names", "column_name", "column_names"),
)


def is_pandapower(data: bytes) -> bool:
    """Say whether these bytes, in any of the usual encodings, are JSON saved by pandapower."""
    start = data[:4000].replace(b"\0", b"")
    return bool(re.match(rb'[^\w"]*\{.*"_module"\s*:\s*"panda', start, re.DOTALL))


def pandapower_network(text: str, path: PathLike) -> Network:
    """Return the network in a file's text, whatever its measurements are."""
    with located(path):
        net = _load(text)
        net.measurement = net.measurement[:0]
        return from_pandapower(net)[0]


def pandapower_scan(text: str, path: PathLike, network: Network) -> Scan:
    """Return the measurements in a file's text, checked against a network."""
    with located(path):
        own, scan = from_pandapower(_load(text))
        if not len(scan):
            raise InputError("the pandapower network has no measurements; give a file of readings")
        if own.base_mva != network.base_mva:
            raise InputError(
                f"its base is {own.base_mva:g} MVA, and the network's is {network.base_mva:g}; "
                "read the network from this file too"
            )
        for meter in scan.meters:
            network.locate(meter)
    return scan


def _load(text: str) -> Any:
    try:
        from pandapower import from_json_string
    except ImportError:
        raise InputError(
            "a pandapower network, and reading one needs pandapower: pip install pandapower"
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of old formats, which it goes on to convert
            document = _parsed(text)
            if not isinstance(document, dict):
                raise ValueError("it holds no pandapowerNet")
            return from_json_string(json.dumps(document), convert=True)
    except json.JSONDecodeError as error:
        raise InputError(f"damaged JSON ({error}); save it again with to_json") from None
    except Exception as error:  # it raises UserWarning, ValueError, KeyError and others
        raise InputError(
            f"pandapower cannot load it ({type(error).__name__}: {str(error)[:200]}); "
            "save it again with to_json"
        ) from None


def _parsed(text: str) -> Any:
    return json.loads(text, object_hook=_data_only)


def _data_only(entry: dict[str, Any]) -> Any:
    """Return a JSON object that names no code but the network's and the tables' own, or None."""
    if "_module" not in entry and "_class" not in entry:
        return entry
    kind, content = entry.get("_class"), entry.get("_object", {})
    if kind == "pandapowerNet":
        parts = _parsed(content) if isinstance(content, str) else content
        kept = {name: part for name, part in parts.items() if part is not None}
        return {"_module": "pandapower.auxiliary", "_class": kind, "_object": kept}
    if kind == "DataFrame":
        table = _parsed(content)
        if "object" in table.get("columns", table):  # controllers, characteristics, writers
            return None
        options = {key: entry[key] for key in _TABLE_OPTIONS if key in entry}
        return {
            "_module": "pandas.core.frame",
            "_class": kind,
            "_object": json.dumps(table),
        } | options
    if entry.get("_module") == "numpy" and re.match("bool|u?int|float", str(kind)):
        return (
            json.loads(content.lower().replace("nan", "NaN")) if type(content) is str else content
        )
    return None
