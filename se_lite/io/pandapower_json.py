"""pandapower's JSON files, of which only the data is let through.

pandapower's loader imports whichever module a file names under "_module", builds its "_class",
and will fetch a table from another file. So the document is first rewritten to hold nothing but
the network, its tables and plain values. Controllers and other objects are left out.
"""

from __future__ import annotations

import json
import re
import warnings
from typing import Any

from se_lite.errors import InputError

_TABLE_OPTIONS = (
    *("orient", "dtype", "is_multiindex", "is_multicolumn"),
    *("index_name", "index_names", "column_name", "column_names"),
)


def is_pandapower(data: bytes) -> bool:
    """Say whether these bytes, in any of the usual encodings, are JSON saved by pandapower."""
    start = data[:4000].replace(b"\0", b"")
    return bool(re.match(rb'[^\w"]*\{.*"_module"\s*:\s*"panda', start, re.DOTALL))


def load_net(text: str) -> Any:
    """Return the pandapower network in a file's text."""
    try:
        from pandapower import from_json_string
    except ImportError:
        raise InputError(
            "a pandapower network, and reading one needs pandapower: pip install pandapower"
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of old formats, which it goes on to convert
            return from_json_string(json.dumps(_parsed(text)), convert=True)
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
