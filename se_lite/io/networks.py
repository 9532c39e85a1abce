"""Reading a network from a file of either format, and writing one."""

from __future__ import annotations

import re
from pathlib import Path

from se_lite.errors import InputError
from se_lite.io.files import PathLike, read_text, write_atomic
from se_lite.io.matpower import parse_matpower
from se_lite.io.network_json import network_text, parse_network
from se_lite.network import Network


def read_network(path: PathLike) -> Network:
    """Read a network from a JSON file or a MATPOWER case file, which is never executed.

    Raises:
        InputError: The file is missing or wrong. The message gives the line or the entry.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".mat":
        raise InputError(f"{path}: a binary MATLAB file; in MATPOWER, savecase it as a .m file")
    text = read_text(path)
    if suffix == ".json" or text.lstrip().startswith("{"):
        if re.search(r'"_class":\s*"pandapowerNet"', text[:500]):
            raise InputError(
                f"{path}: a pandapower network; load it with pandapower.from_json, "
                "and convert it with se_lite.from_pandapower"
            )
        return parse_network(text, path)
    if suffix == ".m" or "baseMVA" in text:
        return parse_matpower(text, path)
    raise InputError(
        f"{path}: not a network, which is a JSON file or a MATPOWER .m file; "
        "if this is the scan, give the network first"
    )


def write_network(network: Network, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a network as JSON that `read_network` reads back unchanged, and return the path."""
    if Path(path).suffix.lower() in (".m", ".mat", ".csv", ".xlsx"):
        raise InputError(f"{path}: a network is written as JSON; end the name in .json")
    return write_atomic(path, network_text(network), overwrite=overwrite)
