"""What a MATPOWER case file leaves in `mpc`, found by following its statements.

A statement is understood, or is known to leave the network alone, or is refused with its line.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.io import limits
from se_lite.io.files import located, quoted
from se_lite.io.matlab import CONTINUED, NAME, STRING, Workspace, matrix_rows, statements


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# The outputs of MATPOWER's index functions, in the order in which they are returned.
INDEX = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
}
_NETWORK_FIELDS = ("baseMVA", "bus", "gen", "branch", "dcline")
_ASSIGNMENT = re.compile(rf"(({NAME})\s*+(?:[({{][^=]*+)?)=(?!=)(.*)", re.DOTALL | re.ASCII)
_OUTPUTS = re.compile(r"\[([\w\s,~]*+)\]\s*+=\s*+(idx_\w++)(?:\(\))?", re.ASCII)
_FUNCTION = re.compile(r"function\s*+(\[[^]]*+\]|\w++)\s*+=\s*+(\w++)", re.ASCII)
_HARMLESS = re.compile(r"(?:disp|fprintf|warning)\s*\(|clc$")
_TEXT = rf"{STRING}|\{{[^{{}}]*+\}}"  # a string, or a cell array
_BLOCKS = ("if", "for", "while", "switch", "try")
_ENDS = ("end", "endif", "endfunction")


class CaseScript:
    """The matrices that a case file defines, and the line of each row that it spells out."""

    def __init__(self, text: str) -> None:
        self.name = ""
        self.bus_names: list[str] = []
        self._prefix = "mpc."
        self._space = Workspace()
        self._lines: dict[str, list[int]] = {}
        self._filled: dict[str, bool] = {}  # the fields that are passed over
        self._follow(statements(text))

    def matrix(self, field: str) -> Floats | None:
        """Return a field of the case, such as "bus", if the file defines it."""
        return self._space.values.get(self._prefix + field)

    def defines(self, field: str) -> bool:
        """Say whether the file gives a field that is no part of the network, and not as []."""
        return self._filled.get(field, False)

    def where(self, field: str, row: int) -> str:
        """Return the place of a matrix's row, counted from 0, to begin a message with."""
        lines = self._lines.get(self._prefix + field)
        return f"line {lines[row]}" if lines else f"row {row + 1} of {self._prefix}{field}"

    def _follow(self, script: Iterator[tuple[int, str]]) -> None:
        open_ifs = 0
        for count, (line, statement) in enumerate(script):
            word = _first_word(statement)
            if word == "function" and count == 0:
                if match := _FUNCTION.match(statement):
                    outputs = re.findall(r"\w+", match[1])  # several in version 1 of the format
                    self._prefix = f"{outputs[0]}." if len(outputs) == 1 else ""
                    self.name = match[2]
            elif word == "function" or statement == "return":
                return
            elif statement in _ENDS and open_ifs:
                open_ifs -= 1
            elif statement in _ENDS and self.name:
                continue
            elif statement == "else" and open_ifs:
                open_ifs -= _skip_block(script, line, stop_at_else=False) != "else"
            elif word == "if":
                with located(_refusal(line, statement)):
                    condition = self._space.evaluate(statement[2:])
                taken = condition.size and condition.all()
                open_ifs += bool(taken or _skip_block(script, line, stop_at_else=True) == "else")
            else:
                self._statement(line, statement)

    def _statement(self, line: int, statement: str) -> None:
        space = self._space
        if match := _ASSIGNMENT.fullmatch(statement):
            self._assignment(line, statement, *match.groups())
        elif (match := _OUTPUTS.fullmatch(statement)) and match[2] in INDEX:
            names = match[1].replace(",", " ").split()
            for name, number in zip(names, INDEX[match[2]].values(), strict=False):
                space.values[name] = np.full((1, 1), float(number))
        elif statement == "define_constants":
            for constants in INDEX.values():
                space.values |= {name: np.full((1, 1), float(n)) for name, n in constants.items()}
        elif not (_HARMLESS.match(statement) or (match and match[2] == "idx_cost")):
            raise InputError(
                f"{_refusal(line, statement)}; a case file is never executed, so delete the "
                "statement, or run the file in MATPOWER and save the result with savecase"
            )

    def _assignment(self, line: int, statement: str, target: str, name: str, right: str) -> None:
        whole, source = target.strip() == name, right.strip()
        field = name.removeprefix(self._prefix) if name.startswith(self._prefix) else None
        if field == "bus_name" and whole:
            texts = re.findall(STRING, source)
            self.bus_names = [" ".join(t[1:-1].replace(t[0] * 2, t[0]).split()) for t in texts]
        elif self._prefix and field and field.split(".")[0] not in _NETWORK_FIELDS:
            # Costs, areas, fuel types and the like.
            self._filled[field] = not (whole and re.fullmatch(r"\[[\s;]*+\]", source))
        elif whole and name + "." != self._prefix and re.fullmatch(_TEXT, source):
            self._space.values.pop(name, None)  # so that any later use of it is refused
        elif field and whole and self._is_spelt_out(source):
            line += statement[: statement.index("[")].count(CONTINUED)
            self._literal(line, name, source[1:-1])
        else:
            with located(_refusal(line, statement)):
                if name + "." == self._prefix or (self._prefix and field and "." in field):
                    if not re.fullmatch(r"struct\s*(\(\s*\))?", source) or self._lines:
                        raise InputError("only whole fields, rows and columns can be set")
                    return
                self._space.assign(target, self._space.evaluate(source))
            if whole:
                self._lines.pop(name, None)

    def _is_spelt_out(self, source: str) -> bool:
        """Say whether this is a matrix of single numbers, unlike [mpc.branch; 1 2 ...]."""
        if not re.fullmatch(r"\[[^][]*+\]", source):
            return False
        names = set(re.findall(r"[A-Za-z][\w.]*+", source)) & self._space.values.keys()
        return all(self._space.values[name].size == 1 for name in names)

    def _literal(self, line: int, name: str, body: str) -> None:
        limit = limits.MAX_BUSES if name == self._prefix + "bus" else limits.MAX_ROWS
        rows: list[list[float]] = []
        lines = []
        for number, text in matrix_rows(body, line):
            if len(rows) == limit:
                raise InputError(f"line {line}: {name} has more than the limit of {limit:,} rows")
            try:
                rows.append(self._space.row(text))
            except InputError as error:
                raise InputError(
                    f"line {number}: cannot read this row of {name}: {error}"
                ) from None
            lines.append(number)
            if len(rows[-1]) != len(rows[0]):
                raise InputError(
                    f"line {number}: this row of {name} has {len(rows[-1])} numbers, "
                    f"but its first row, on line {lines[0]}, has {len(rows[0])}"
                )
        self._space.values[name] = np.array(rows, dtype=float) if rows else np.empty((0, 0))
        self._lines[name] = lines


def _first_word(statement: str) -> str:
    return re.split(r"[^\w.]", statement, maxsplit=1)[0]


def _refusal(line: int, statement: str) -> str:
    return f"line {line}: cannot follow {quoted(' '.join(statement[:200].split()))}"


def _skip_block(script: Iterator[tuple[int, str]], start: int, *, stop_at_else: bool) -> str:
    """Pass over the branch of an `if` that is not taken; return the word that ends it."""
    depth = 0
    for line, statement in script:
        word = _first_word(statement)
        if depth == 0 and (word in _ENDS or (stop_at_else and statement == "else")):
            return word
        if depth == 0 and word in ("else", "elseif"):
            raise InputError(f"{_refusal(line, statement)}; only a plain if and else are read")
        depth += (word in _BLOCKS) - (word in _ENDS)
    raise InputError(f"line {start}: this block has no end")
