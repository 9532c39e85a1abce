"""Reading a network from a file of any format, told by its content, and writing one."""

import re
from pathlib import Path

from se_lite.errors import InputError
from se_lite.io import matfile
from se_lite.io.cdf import is_cdf, parse_cdf
from se_lite.io.files import PathLike, decode, read_bytes, write_atomic
from se_lite.io.matpower import case_network
from se_lite.io.matpower_script import parse_matpower
from se_lite.io.network_json import network_text, parse_network
from se_lite.io.network_tables import tables_network
from se_lite.io.numeric import read_blocks, system_named, undecided
from se_lite.io.pandapower_json import is_pandapower, pandapower_network
from se_lite.io.table import is_workbook
from se_lite.network import Network

_PSSE = re.compile(r"\A\s*(?:@!|[01][ ,].*/.*PSS)|^\s*0\s*/\s*END OF BUS DATA", re.I | re.MULTILINE)


def read_network(path: PathLike, *, system: int | str | None = None) -> Network:
    """Read a network from a file, which is never executed.

    It may be se_lite's or pandapower's JSON, a MATPOWER case (.m or .mat), the IEEE common data
    format, or tables of buses and lines in a spreadsheet or a MATLAB file.

    Args:
        system: Which one to read, if the file holds several: 14 for `linedat14`.

    Raises:
        InputError: The file is missing or wrong. The message gives the line or the entry.
    """
    data, suffix = read_bytes(path), Path(path).suffix.lower()
    text = None
    if matfile.is_mat(data, path):
        if network := _saved_case(data, path, system):
            return network
    elif not is_workbook(data, path):
        text = decode(data, path)
        if is_pandapower(data):
            return pandapower_network(text, path)
        if suffix == ".json" or (text.lstrip().startswith("{") and suffix != ".rawx"):
            return parse_network(text, path)
        if _is_matpower(text):
            return parse_matpower(text, path)
        if is_cdf(text):
            return parse_cdf(text, path)
        if suffix in (".raw", ".rawx") or _PSSE.search(text):
            raise InputError(
                f"{path}: a PSS/E file, which se_lite does not read; in MATPOWER, "
                "psse2mpc('grid.raw', 'grid.m') converts a RAW file to a case that it does"
            )
    if network := tables_network(read_blocks(data, path), path, system):
        return network
    if text is not None and suffix == ".m" and "baseMVA" in text:
        return parse_matpower(text, path)  # says what the case lacks
    raise InputError(
        f"{path}: not a network, which is JSON, a MATPOWER case, the IEEE common data format, or "
        "tables of buses and lines; if this is the scan, give the network first"
    )


def _is_matpower(text: str) -> bool:
    """Say whether a text sets the fields of a case, and is no course project's program."""

    def sets(name: str) -> bool:
        return bool(re.search(rf"\b{name}\s*=", text))

    fields = all(map(sets, ("baseMVA", "bus", "branch"))) and not sets(r"line_?dat\w*")
    return fields or sets(r"mpc\.\w+")


def _saved_case(data: bytes, path: PathLike, system: int | str | None) -> Network | None:
    cases = matfile.cases(matfile.read_variables(data, path), path)
    names = list(cases)
    if len(names) > 1 and system is not None:
        names = [name for name in names if str(system) in (name, system_named(name))]
    if cases and len(names) != 1:
        raise undecided(path, "MATPOWER case", None if names else system, list(cases))
    return case_network(cases[names[0]], path) if cases else None


def write_network(network: Network, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a network as JSON that `read_network` reads back unchanged, and return the path."""
    if Path(path).suffix.lower() in (".m", ".mat", ".csv", ".xlsx"):
        raise InputError(f"{path}: a network is written as JSON; end the name in .json")
    return write_atomic(path, network_text(network), overwrite=overwrite)
