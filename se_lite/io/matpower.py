"""A MATPOWER case as a network.

Powers and shunts are divided by baseMVA. A tap of 0 means 1, and a base voltage of 0 means
unknown. A generator in service holds the voltage of a bus of type 2 or 3. A bus of type 4 is
cut off, with its branches and generators.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.io.files import located, warn
from se_lite.io.limits import MAX_NUMBER
from se_lite.io.matpower_script import INDEX, CaseScript
from se_lite.network import Branch, Bus, Network

_PV, _REFERENCE, _ISOLATED = 2, 3, 4
_COLUMNS = {
    "bus": ("idx_bus", "BUS_I BUS_TYPE PD QD GS BS VM VA BASE_KV"),
    "gen": ("idx_gen", "GEN_BUS PG QG VG GEN_STATUS"),
    "branch": ("idx_brch", "F_BUS T_BUS BR_R BR_X BR_B TAP SHIFT BR_STATUS"),
}


@dataclass(frozen=True)
class Matrices:
    """A case from a file of another format, with its fields in MATPOWER's columns."""

    fields: Mapping[str, Floats]
    places: Mapping[str, Sequence[str]]  # where the file has each row of a field, if known
    name: str = ""
    bus_names: Sequence[str] = ()

    def matrix(self, field: str) -> Floats | None:
        """Return a field of the case, such as "bus", if it has it."""
        return self.fields.get(field)

    def where(self, field: str, row: int) -> str:
        """Return the place of a matrix's row, counted from 0, to begin a message with."""
        return self.places[field][row] if field in self.places else f"row {row + 1} of {field}"


Case = CaseScript | Matrices


def parse_matpower(text: str, path: object) -> Network:
    """Return the network in the text of a case file; `path` names it in messages."""
    with located(path):
        case = CaseScript(text)
    return case_network(case, path)


def case_network(case: Case, path: object) -> Network:
    """Return the network that a case's matrices describe."""
    with located(path):
        base = case.matrix("baseMVA")
        if base is None or base.size != 1 or not 0 < base.item() < np.inf:
            raise InputError("a MATPOWER case must set mpc.baseMVA to a positive number")
        types = _bus_types(case)
        sources = [bus for kind in (_REFERENCE, _PV) for bus in types if types[bus] == kind]
        if not sources:
            raise InputError("no bus is the reference; give one bus the type 3")
        network = Network(
            list(_buses(case, types, base.item(), sources[0])),
            list(_branches(case, types)),
            reference=sources[0],
            base_mva=base.item(),
            name=case.name,
        )
    if types[sources[0]] != _REFERENCE:
        warn(f"{path}: no bus has type 3, so bus {sources[0]}, of type 2, is the reference")
    links = case.matrix("dcline")
    if links is not None and links.shape[1] >= 7 and links[links[:, 2] > 0, 3:7].any():
        warn(
            f"{path}: the power flow leaves out the DC lines, as MATPOWER does by default; "
            "in a scan, count their power in the injections at their ends"
        )
    return network


def _rows(case: Case, field: str) -> Iterator[tuple[str, list[float]]]:
    """Yield the place of each row of a matrix, and the columns of it that are used."""
    matrix = case.matrix(field)
    if matrix is None and field != "gen":
        raise InputError(f"mpc.{field} is missing; is the file cut short?")
    if matrix is None or not len(matrix):
        return
    index, names = _COLUMNS[field][0], _COLUMNS[field][1].split()
    columns = [INDEX[index][name] - 1 for name in names]
    if matrix.shape[1] <= max(columns):
        raise InputError(
            f"{case.where(field, 0)}: mpc.{field} needs at least {max(columns) + 1} columns, "
            f"but has {matrix.shape[1]}"
        )
    used = matrix[:, columns]
    for row, column in np.argwhere(~(abs(used) < MAX_NUMBER))[:1]:
        place = case.where(field, row)
        raise InputError(f"{place}: {names[column]} must be a finite number of ordinary size")
    for row, values in enumerate(used.tolist()):
        yield case.where(field, row), values


def _bus_types(case: Case) -> dict[int, float]:
    types: dict[int, float] = {}
    for place, (number, kind, *_) in _rows(case, "bus"):
        if not number.is_integer():
            raise InputError(f"{place}: the bus number {number:g} is not a whole number")
        if number in types:
            raise InputError(f"{place}: bus {int(number)} is listed twice; keep one row")
        if kind not in (1, _PV, _REFERENCE, _ISOLATED):
            raise InputError(f"{place}: a bus's type is 1, 2, 3 or 4, not {kind:g}")
        types[int(number)] = kind
    return types


def _known(number: float, types: dict[int, float], place: str) -> int:
    if number not in types:
        raise InputError(f"{place}: bus {number:.15g} is not in mpc.bus; add it or correct it")
    return int(number)


def _buses(case: Case, types: dict[int, float], base: float, reference: int) -> Iterator[Bus]:
    generation: dict[int, complex] = defaultdict(complex)
    set_points = {}
    for place, (number, p, q, voltage, status) in _rows(case, "gen"):
        bus = _known(number, types, place)
        if status > 0 and types[bus] != _ISOLATED:
            generation[bus] += complex(p, q)
            if types[bus] in (_PV, _REFERENCE):
                set_points[bus] = voltage
    names = case.bus_names if len(case.bus_names) == len(types) else [""] * len(types)
    for (place, row), name in zip(_rows(case, "bus"), names, strict=True):
        number, kind, p, q, g, b, vm, va, kv = row
        bus = int(number)
        holds_angle = kind == _REFERENCE or bus == reference
        with located(place):
            built = Bus(
                bus,
                base_kv=kv or None,
                g_shunt=g / base,
                b_shunt=b / base,
                p_load=p / base,
                q_load=q / base,
                p_gen=generation[bus].real / base,
                q_gen=generation[bus].imag / base,
                v_set=set_points.get(bus, vm if holds_angle else None),
                slack=holds_angle and bus != reference,
                angle_deg=va if holds_angle else 0.0,
                name=name,
            )
        yield built


def _branches(case: Case, types: dict[int, float]) -> Iterator[Branch]:
    for place, (first, second, r, x, b, tap, shift, status) in _rows(case, "branch"):
        ends = _known(first, types, place), _known(second, types, place)
        live = status != 0 and all(types[end] != _ISOLATED for end in ends)
        with located(place):
            built = Branch(*ends, r=r, x=x, b=b, tap=tap or 1.0, shift_deg=shift, in_service=live)
        yield built
