"""Scans as tables: one row a meter, with its kind, place, value and standard deviation."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from se_lite.errors import InputError, listing
from se_lite.io.files import PathLike, closest, located, quoted, warn
from se_lite.io.limits import MAX_NUMBER
from se_lite.io.numbers import NumberReader, whole_number
from se_lite.io.plausibility import oversized
from se_lite.io.table import Row, Sheet, read_table, write_table
from se_lite.io.units import default_unit, unit_size, usual_unit
from se_lite.measurements import KINDS, Meter, Scan
from se_lite.network import Network

_REQUIRED = ("kind", "bus", "to_bus", "value", "sigma")
_COLUMNS = {  # with other headings that mean the same
    "kind": ["type"],
    "bus": ["from_bus", "frombus", "from"],
    "to_bus": ["tobus", "to"],
    "value": ["reading"],
    "sigma": ["σ", "std_dev", "stddev", "std", "standard_deviation"],
    "name": ["meter"],
    "unit": ["units"],
    "circuit": ["ckt"],
}
_KINDS = {kind.lower(): kind for kind in KINDS} | {"vm": "V", "va": "angle", "θ": "angle"}
_NOTHING = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "<na>", "none", "null", "\\n")
_REMARKS = ("note", "notes", "comment", "comments", "description", "time", "timestamp", "date")


def read_measurements(path: PathLike, network: Network, *, sheet: str | None = None) -> Scan:
    """Read a scan from a CSV file or an .xlsx workbook, in per unit and radians.

    Args:
        network: Every meter is checked against it, and its bases convert MW, Mvar, kV and A.
        sheet: Which sheet of a workbook to read, if several hold a scan.

    Raises:
        InputError: The file is missing, wrong or ambiguous. The message gives the row.

    Warns:
        InputWarning: A column was ignored, or values look like MW or kV but state no unit.
    """
    table = read_table(path, _REQUIRED, aliases=_COLUMNS, sheet=sheet, comment="#")
    if not table.rows:
        raise InputError(f"{path}: there are no readings under the header")
    _check_columns(table)
    meters = _meters(table, network)
    number = NumberReader(row[column] for row in table.rows for column in ("value", "sigma"))
    values, sigmas = [], []
    for row, meter in zip(table.rows, meters, strict=True):
        with located(table.where(row)):
            network.locate(meter)
            size = unit_size(_optional(row, "unit"), meter, network)
            value, sigma = (number(row[column], column) for column in ("value", "sigma"))
            if sigma <= 0:
                Scan([meter], [value], [sigma])  # refuses it, with the remedy
            values.append(value * size)
            sigmas.append(sigma * size)
            if not (abs(values[-1]) < MAX_NUMBER and 1 / MAX_NUMBER <= sigmas[-1] < MAX_NUMBER):
                raise InputError(
                    f"value {value:g} with sigma {sigma:g} is out of range: in per unit, keep both "
                    f"under {MAX_NUMBER:g} and sigma over {1 / MAX_NUMBER:g}"
                )
    with located(path):
        scan = Scan(meters, values, sigmas)
    _warn_of_units(table, scan, network)
    return scan


def _optional(row: Row, column: str) -> str:
    """Return a cell, or "" if it holds one of the ways in which programs spell an empty cell."""
    return "" if row[column].lower() in _NOTHING else row[column]


def _check_columns(table: Sheet) -> None:
    absent = [column for column in _COLUMNS if column not in table.columns]
    unknown = [column for column in table.columns if column not in (*_COLUMNS, *_REMARKS)]
    for column in unknown:
        if meant := closest(column, absent):
            raise InputError(f"{table.path}: unknown column {quoted(column)}; is it {meant!r}?")
    if unknown:
        warn(f"{table.path}: ignored the column(s) {listing(map(quoted, unknown))}")


def _meters(table: Sheet, network: Network) -> list[Meter]:
    meters = []
    named: dict[str, int] = {}
    circuits = defaultdict(set)
    for row in table.rows:
        with located(table.where(row)):
            kind = _KINDS.get(row["kind"].lower())
            if kind is None:
                kinds = listing(KINDS, last="or")
                raise InputError(f"the kind must be {kinds}, not {quoted(row['kind'])}")
            to_bus, circuit = (
                whole_number(row[column], column) if _optional(row, column) else None
                for column in ("to_bus", "circuit")
            )
            if to_bus is None and circuit == 1:  # a column filled all the way down
                circuit = None
            name = unicodedata.normalize("NFC", " ".join(row["name"].split()))
            if any(unicodedata.category(letter) == "Cc" for letter in name):
                raise InputError(f"the name {quoted(name)} holds a control character; retype it")
            meter = Meter(kind, whole_number(row["bus"], "bus"), to_bus, circuit, name)
            if (
                named.setdefault(name, row.number) != row.number
                and meter.name != meter.default_name
            ):
                raise InputError(f"row {named[name]} is also named {quoted(name)}; rename one")
        meters.append(meter)
        if circuit is not None:
            circuits[frozenset((meter.bus, to_bus))].add(circuit)

    def settled(meter: Meter) -> Meter:
        """A blank circuit is circuit 1 if the file numbers others there, but never that one."""
        if meter.to_bus is None or meter.circuit is not None:
            return meter
        others = circuits.get(frozenset((meter.bus, meter.to_bus)))
        if not others or 1 in others:
            return meter
        links = (network.links[k] for k in network.between(meter.bus, meter.to_bus))
        live = sum(getattr(link, "in_service", True) for link in links)
        return replace(meter, circuit=1) if live > 1 else meter

    return [settled(meter) for meter in meters]


def _warn_of_units(table: Sheet, scan: Scan, network: Network) -> None:
    bare = [i for i, row in enumerate(table.rows) if not _optional(row, "unit")]
    suspects = {
        table.rows[i].number: usual_unit(scan.meters[i].kind)
        for i in oversized(scan, network, bare)
    }
    if suspects:
        units = listing(dict.fromkeys(suspects.values()), last="or")
        warn(
            f"{table.path}, row{'s' * (len(suspects) > 1)} {listing(suspects)}: read as per unit, "
            f"but so large as to look like {units}; if so, say it in a column headed unit"
        )


def write_measurements(
    scan: Scan, path: PathLike, *, network: Network | None = None, overwrite: bool = False
) -> Path:
    """Write a scan as CSV, or as a workbook if the name ends in .xlsx, and return the path.

    Args:
        network: If given, readings are written in MW, Mvar and, at buses with a base voltage,
            kV and A. Otherwise they are in per unit and degrees.
    """
    if scan.correlation is not None:
        warn(f"{path}: a scan file holds each meter's sigma, but not the correlations")
    rows: list[Sequence[object]] = []
    for meter, value, sigma in zip(scan.meters, scan.values, scan.sigmas, strict=True):
        unit = _unit_to_write(meter, network)
        size = unit_size(unit, meter, network)
        place = [meter.kind, meter.bus, meter.to_bus]
        numbers = [_in_unit(value, size), _in_unit(sigma, size)]
        rows.append([*place, *numbers, meter.name, unit, meter.circuit])
    width = len(_COLUMNS) - all(meter.circuit is None for meter in scan.meters)
    rows = [row[:width] for row in rows]
    return write_table(path, list(_COLUMNS)[:width], rows, overwrite=overwrite)


def _in_unit(value: float, size: float) -> float:
    """Return value / size, as 28.6 and not 28.599999999999998 if that reads back as closely."""
    exact = value / size
    short = float(f"{exact:.15g}")
    return short if size != 1 and math.isclose(short, exact, rel_tol=3e-16) else exact


def _unit_to_write(meter: Meter, network: Network | None) -> str:
    if network is None or network.model == "circuit":
        return default_unit(meter.kind)
    network.locate(meter)
    if meter.kind in ("V", "I") and network.buses[network.index[meter.bus]].base_kv is None:
        return "pu"
    return usual_unit(meter.kind)
