"""The three tables of a course project: buses, lines and readings, as blocks of numbers.

A block is a matrix of a MATLAB file, or a run of rows in a spreadsheet. Its headings say which
table it is; failing those its name does, and then its shape. Headings also say which column is
which. Without them the columns are taken in their customary order.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, zip_longest
from pathlib import Path

from se_lite.errors import InputError, listing, warn
from se_lite.io import limits, matfile
from se_lite.io.files import PathLike, decode, located, quoted
from se_lite.io.matlab_tables import Variable, read_script
from se_lite.io.numbers import is_number, is_whole
from se_lite.io.table import Row, Sheet, column_key, read_cells
from se_lite.io.workbook import Lines

_NAMES = {  # what a matrix or a sheet is called; the first that fits counts
    "reading": r"^z_?(dat|dt|\d|$)|meas|msnt|reading|scan",
    "line": r"line|branch|^ldat",
    "bus": r"(?<![yzb])(?<![yz]_)bus|node|^bdat",
}
_FILLER = r"^z|meas[a-z]*|msnt|readings?|scans?|lines?|branch(es)?|bus(es)?|nodes?|data?s?|dt|_"
_UNNAMED = r"(sheet|planilha|folha|hoja|feuil|tabelle) ?\d+"
_BASES = r"base_?mva|b_?mva|mva_?base|s_?base"
_UNIT = r"_(in_)?(p_?u|[mk]w|[mk]var|kv|deg|degrees?|rad|ohms?)$"
_ENDS = {"from": r"from(bus)?|fb(us)?|busnl|busfrom", "to": r"to(bus)?|tb(us)?|busnr|busto"}
_HEADINGS = {  # without their units, spaces and punctuation
    "reading": {
        **_ENDS,
        "type": r"(meas[a-z]*|msnt)?type|kind",
        "value": r"(meas[a-z]*)?value|reading|z",
        "variance": r"rii|(rii)?variance(rii)?|(sigma|σ)2",
        "sigma": r"sigma|σ|std(dev)?|standarddeviation",
    },
    "line": {
        **_ENDS,
        "R": r"r|resistancer?",
        "X": r"x|reactancex?",
        "B/2": r".*([by]c?2|12b).*|half.*",
        "B": r"bc?|(total)?(line)?(charging|susceptance)b?",
        "tap": r".*(tap|ratio|xmer).*|a",
        "shift": r"(phase)?shift|angle",
    },
    "bus": {
        "bus": r"(bus|node)(no|number|i|id)?|no",
        "type": r"(bus)?(type|code)",
        "V": r"v(sp|m|mag|set)?|voltage(mag[a-z]*)?",
        "angle": r"(voltage)?(angle|theta|θ|delta|δ)|va|del",
        "Pg": r"pg(i|en[a-z]*)?|gen[a-z]*p|gen(erat[a-z]{2,3})?mw",
        "Qg": r"qg(i|en[a-z]*)?|gen[a-z]*q|gen(erat[a-z]{2,3})?mvar",
        "Pload": r"p[ld]i?|pload|load(p|mw)",
        "Qload": r"q[ld]i?|qload|load(q|mvar)",
        "Qmin": r"qmin",
        "Qmax": r"qmax",
    },
}
_TELLING = {"reading": {"type", "value"}, "line": {"R", "X"}, "bus": {"type", "Pload"}}


@dataclass(frozen=True)
class Block:
    """Rows of numbers, as text, with whatever the file says about them."""

    path: str
    name: str  # of the matrix or the sheet
    rows: Lines
    headings: Sequence[str] = ()
    counted: str = "row"  # or "line", in a MATLAB file
    case: str = ""  # the system that a MATLAB file's `case` or `if` puts it in
    base_mva: float = 100.0
    fault: str = ""  # why it must be refused, if it is wanted
    title: str = ""  # above the rows, in a spreadsheet

    @property
    def place(self) -> str:
        """The file, and the matrix or the sheet, to begin a message with."""
        return f"{self.path}, {self.name}" if self.name else self.path

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return max((len(cells) for _, cells in self.rows), default=0)

    @cached_property
    def declared(self) -> str | None:
        """Which table the headings or the name say this is."""
        told = (kind for kind, keys in _TELLING.items() if keys <= set(self.named(kind)))
        return next(told, _table_named(self.title) or _table_named(self.name))

    @cached_property
    def table(self) -> str | None:
        """Which table this is: "bus", "line", "reading" or none of them."""
        if self.declared or self.width < 4 or not self.whole(0):
            return self.declared or (None if self.rows else _table_named(Path(self.path).stem))
        if self.width >= 8:
            return "bus"
        return "reading" if self.whole(3) and self.whole(4) else "line"

    @property
    def system(self) -> str:
        """The system that it belongs to, such as "14"."""
        name = "" if re.fullmatch(_UNNAMED, self.name.lower()) else self.name
        return system_named(self.case) or system_named(name) or system_named(self.title)

    def whole(self, column: int) -> bool:
        """Say whether a column holds mostly whole numbers."""
        cells = [row[column] if column < len(row) else "" for _, row in self.rows]
        return 4 * sum(map(is_whole, cells)) > 3 * len(cells)

    def named(self, table: str) -> list[str]:
        """Return what each heading would mean in a table, or "" if nothing."""
        meanings = []
        for heading in self.headings:
            key = column_key(heading)
            forms = re.sub(_UNIT, "", key).replace("_", ""), key.replace("_", "")
            patterns = _HEADINGS[table].items()
            fitting = (c for c, words in patterns for form in forms if re.fullmatch(words, form))
            meanings.append(next(fitting, ""))
        return meanings

    def headed(self, needed: Sequence[str]) -> Sheet | None:
        """Return the rows under their headings, if those name every needed column."""
        named = self.named(self.table or "")
        if not set(needed) <= set(named):
            return None
        for column in named:
            if column and named.count(column) > 1:
                raise InputError(f"{self.place}: two columns are headed as {column}; keep one")
        return self._sheet([c or column_key(h) for c, h in zip(named, self.headings, strict=True)])

    def in_order(self, order: Sequence[str], *, usual: bool) -> Sheet:
        """Return the rows with their columns in an order, which is announced if not the usual."""
        order = order[: self.width]
        for column, meant, heading in zip(
            order, self.named(self.table or ""), self.headings, strict=False
        ):
            if meant not in ("", column):
                raise InputError(
                    f"{self.place}: cannot tell the columns apart, with {quoted(heading)} where "
                    f"{column} is usual; head them {', '.join(order)}, each over its own"
                )
        if not usual or any(self.headings):
            rest = ", and the rest ignored" * (self.width > len(order))
            warn(
                f"{self.place}: its {self.width} columns were taken as {', '.join(order)}{rest}; "
                "if they are not, put them in a spreadsheet under such headings"
            )
        return self._sheet(order)

    def _sheet(self, columns: Sequence[str]) -> Sheet:
        rows = (Row(n, dict(zip(columns, cells, strict=False))) for n, cells in self.rows)
        headings = (*self.headings, *[""] * len(columns))[: len(columns)]
        return Sheet(self.place, tuple(columns), headings, tuple(rows), self.counted)


def _table_named(name: str) -> str | None:
    return next(
        (kind for kind, words in _NAMES.items() if re.search(words, column_key(name))), None
    )


def system_named(name: object) -> str:
    """Return what tells a system from others in a name: "14" from linedat14 or "IEEE 14"."""
    key = column_key(str(name))
    rest = re.sub(_FILLER, "", key)
    number = re.search(r"(?!0\d)\d.*", rest)
    return number[0] if number else rest


def choose(blocks: Sequence[Block], table: str, system: object) -> Block | None:
    """Return the one block that is a given table of a system, or None if the file has no such."""
    found = [block for block in blocks if block.table == table]
    found = [block for block in found if block.declared] or found
    found = [block for block in found if len(block.rows) != 1] or found  # a program's vectors
    # What a `case` returns stands for its system; a mere copy of a matrix is no further choice.
    cased = {block.system for block in found if block.case}
    found = [block for block in found if block.case or block.system not in cased]
    found = [
        block
        for i, block in enumerate(found)
        if block.system or block.fault or all(block.rows != other.rows for other in found[:i])
    ]
    if not found:
        return None
    wanted = found
    if system is not None:
        wanted = [block for block in found if block.name == system] or [
            block for block in found if block.system == system_named(system)
        ]
        if len(found) == 1 and not found[0].system.isdigit():
            wanted = found  # it does not say which system it is
    if len(wanted) != 1:
        systems = [block.system for block in found]
        distinct = all(systems) and len(set(systems)) == len(systems)
        choices = systems if distinct else [block.name for block in found]
        if len(set(choices)) < len(choices) and all(block.rows for block in found):
            starts = listing(f"{block.counted} {block.rows[0][0]}" for block in found)
            raise InputError(f"{found[0].place}: {table} tables begin at {starts}; keep one")
        raise undecided(found[0].path, f"{table} table", system if not wanted else None, choices)
    if wanted[0].fault:
        raise InputError(f"{wanted[0].path}: {wanted[0].fault}")
    return wanted[0]


def undecided(path: PathLike, what: str, absent: object, choices: Sequence[str]) -> InputError:
    """Return the error for a file that holds several systems, or not the one asked for."""
    problem = f"more than one {what}" if absent is None else f"no {what} of the system {absent}"
    return InputError(
        f"{path}: holds {problem}; choose {listing(choices, last='or')} "
        "(system=, or --system on the command line)"
    )


def is_matlab(data: bytes, path: PathLike) -> bool:
    """Say whether a file is a MATLAB program or a saved workspace."""
    return Path(path).suffix.lower() == ".m" or matfile.is_mat(data, path)


def read_blocks(data: bytes, path: PathLike) -> list[Block]:
    """Return every block of numbers in a MATLAB file, a workbook or a text file."""
    if not is_matlab(data, path):
        sheets = read_cells(data, path)
        return [block for name in sheets for block in _runs(str(path), name, sheets[name])]
    if matfile.is_mat(data, path):
        saved = matfile.matrices(matfile.read_variables(data, path))
        variables = [Variable(name, values) for name, values in saved.items()]
    else:
        text = decode(data, path)
        with located(path):
            variables = read_script(text)
    bases = [v.values for v in variables if re.fullmatch(_BASES, v.name.lower()) and not v.fault]
    base = next((value.item() for value in bases if value.size == 1 and value > 0), 100.0)
    tables = (v for v in variables if 4 <= v.values.shape[1] <= 40)
    return [_matrix(str(path), v, base) for v in tables if v.values.size <= limits.MAX_CELLS]


def _matrix(path: str, variable: Variable, base: float) -> Block:
    cells = [[repr(x).removesuffix(".0") for x in row] for row in variable.values.tolist()]
    rows = list(zip(variable.lines or range(1, len(cells) + 1), cells, strict=True))
    counted = "line" if variable.lines else "row"
    return Block(path, variable.name, rows, (), counted, variable.system, base, variable.fault)


def _runs(path: str, sheet: str, lines: Lines) -> Iterator[Block]:
    """Split a sheet wherever new headings, or a title such as "Line data", stand between rows."""
    runs: list[tuple[str, list[list[str]], Lines]] = [("", [], [])]  # title, headings, rows
    base = 100.0
    for number, cells in lines:
        filled = [cell for cell in cells if cell]
        _, above, rows = runs[-1]
        key = column_key(" ".join(filled))
        if not rows and len(filled) > 3 and all(map(_is_default, filled, count())):
            above[:] = [["" if cell else "index" for cell in cells]]
        elif is_number(filled[0]) or sum(map(is_number, filled)) > 2:
            rows.append((number, cells))
        elif re.match(_BASES, key) and (sizes := re.findall(r"\d+\.?\d*", " ".join(filled))):
            base = float(sizes[0]) or base
        elif len(filled) > 2 and not rows:
            above.append(cells)
        elif len(filled) > 2 and cells not in above:
            runs.append(("", [cells], []))
        elif len(filled) == 1 and re.search(r"(bus|line|branch|measurement|^z)_?data", key):
            runs.append((filled[0], [], []))
    for title, above, rows in runs:
        if rows:
            yield _trimmed(Block(path, sheet, rows, title=title, base_mva=base), above)


def _is_default(heading: str, column: int) -> bool:
    """Say whether a heading is one that pandas, MATLAB or Excel makes up: 0, Var1 or Column1."""
    return heading == str(column) or bool(re.fullmatch(rf"[^\W\d]+\d*[ _]?{column + 1}", heading))


def _trimmed(block: Block, above: list[list[str]]) -> Block:
    """Return a block without its empty columns, and with headings of two rows joined into one."""
    parts = zip_longest(*above[-2:], fillvalue="")
    joined = dict(enumerate(" ".join(words).strip() for words in parts))
    used = sorted({i for _, cells in block.rows for i, cell in enumerate(cells) if cell})
    used = [i for i in used if joined.get(i) != "index"] or used
    if not any(joined.get(i) for i in used):  # an empty column in the middle keeps its place
        used = list(range(used[0], used[-1] + 1))
    fault = ""
    short = [number for number, cells in block.rows if len(cells) <= used[-1]]
    if short and not block.name:  # in text, a missing cell moves those after it
        fault = f"row {short[0]} has fewer cells than others; give every row the same columns"
    rows = [(n, [cells[i] if i < len(cells) else "" for i in used]) for n, cells in block.rows]
    return replace(block, rows=rows, headings=[joined.get(i, "") for i in used], fault=fault)
