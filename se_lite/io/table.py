"""Tables as people save them, and tables that are safe to open in a spreadsheet.

The reader is told which columns it needs. The header is the first row that has them all, which
also settles the delimiter and, in a workbook, the sheet. Cells stay text, so an id 007 survives.
"""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from se_lite.errors import InputError
from se_lite.io import limits
from se_lite.io.files import PathLike, decode, located, quoted, read_bytes, write_atomic
from se_lite.io.workbook import read_sheets, workbook_bytes

_Line = tuple[int, list[str]]
_HEADER_WITHIN = 100  # rows that hold something
_FORMULA = re.compile(r"'*\s*[=+\-@]")  # how text that a spreadsheet would run begins
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c"))


@dataclass(frozen=True)
class Row:
    """One row: `row["id"]` is its text there, and is empty if the table has no such column."""

    number: int  # as an editor or a spreadsheet counts, from 1
    cells: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


@dataclass(frozen=True)
class Sheet:
    """The rows under a header. `columns` are its `headings` as `column_key` names them."""

    path: str
    columns: tuple[str, ...]
    headings: tuple[str, ...]
    rows: tuple[Row, ...]

    def where(self, row: Row) -> str:
        """Return the place of a row, to begin a message with."""
        return f"{self.path}, row {row.number}"


def column_key(heading: str) -> str:
    """Return a heading without case, accents or punctuation: "To bus" gives "to_bus"."""
    letters = unicodedata.normalize("NFKD", heading[:200]).casefold()
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", bare).strip("_")


def read_table(
    path: PathLike,
    required: Sequence[str],
    *,
    aliases: Mapping[str, Sequence[str]] | None = None,
    sheet: str | None = None,
    comment: str | None = None,
) -> Sheet:
    """Read a CSV or .xlsx table that has the `required` columns, and perhaps others.

    `aliases` gives other headings for a column, best first: {"id": ["Student number", "Login"]}.
    Only the best one present is renamed. Rows that are empty, repeat the header or begin with
    `comment` are left out.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an .xls or password-protected workbook; save it as .xlsx or CSV")
    readings: dict[str, Iterator[_Line]]  # one for each sheet, or for each delimiter
    is_workbook = data.startswith(b"PK\x03\x04")
    if is_workbook:
        with located(path):
            sheets = read_sheets(data)
        if sheet is not None and sheet not in sheets:
            raise InputError(f"{path}: no sheet {quoted(sheet)}; it has {list(sheets)}")
        readings = {name: iter(rows) for name, rows in sheets.items() if sheet in (None, name)}
    else:
        text = decode(data, path)
        if text.count("\n") > limits.MAX_ROWS:
            raise InputError(f"{path}: more than the limit of {limits.MAX_ROWS:,} rows")
        readings = {delimiter: _split(text, delimiter, path) for delimiter in ",;\t|"}

    headers = {
        name: _find_header(lines, required, aliases or {}) for name, lines in readings.items()
    }
    found = [name for name, header in headers.items() if not header.missing]
    if not found:
        raise _no_header(path, required, headers.values())
    if is_workbook and len(found) > 1:
        raise InputError(
            f"{path}: the sheets {found} each hold such a table; choose one, or save it on its own"
        )
    best = min(found, key=lambda name: (headers[name].number, -len(headers[name].keys)))
    header = headers[best]
    columns = [key for key in header.keys if key]
    for key in {*required, *(aliases or {})}:
        if columns.count(key) > 1:
            raise InputError(f"{path}, row {header.number}: two columns are headed {key!r}")
    rows = _rows(readings[best], header, path, comment, is_workbook)
    typed = zip(header.keys, header.cells, strict=False)
    headings = tuple(_clean(cell, is_workbook) for key, cell in typed if key)
    return Sheet(str(path), tuple(columns), headings, tuple(rows))


def _split(text: str, delimiter: str, path: PathLike) -> Iterator[_Line]:
    """Yield each row of CSV text that holds something, with the line it starts on."""
    reader = csv.reader(io.StringIO(text + '\n""\n'), delimiter=delimiter, skipinitialspace=True)
    number, last = 1, text.count("\n") + 1
    try:
        for cells in reader:
            if number <= last < reader.line_num:  # it ran on into the empty row added above
                raise csv.Error
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{path}, row {number}: a quotation mark (") is never closed, or a cell is far too long'
        ) from None


@dataclass(frozen=True)
class _Header:
    number: int
    cells: list[str]
    keys: list[str]
    missing: list[str]
    failure: InputError | None = None


def _find_header(
    lines: Iterator[_Line], required: Sequence[str], aliases: Mapping[str, Sequence[str]]
) -> _Header:
    """Consume lines up to the header and return it, or else the row that came nearest."""
    nearest = _Header(0, [], [], list(required))
    try:
        for number, cells in islice(lines, _HEADER_WITHIN):
            keys = [column_key(cell) for cell in cells[:16_384]]
            for name, others in aliases.items():
                present = [key for key in (name, *map(column_key, others)) if key in keys]
                keys = [name if key in present[:1] else key for key in keys]
            header = _Header(number, cells, keys, [name for name in required if name not in keys])
            if not header.missing:
                return header
            if len(header.missing) < len(nearest.missing):
                nearest = header
    except InputError as failure:  # perhaps only under this delimiter
        return _Header(nearest.number, nearest.cells, nearest.keys, nearest.missing, failure)
    return nearest


def _no_header(path: PathLike, required: Sequence[str], tried: Iterable[_Header]) -> InputError:
    ranked = sorted(tried, key=lambda header: len(header.missing))
    if ranked and all(header.failure for header in ranked):
        return InputError(str(ranked[0].failure))
    if not ranked or not ranked[0].cells:
        return InputError(
            f"{path}: found no header; one row must name the columns {', '.join(required)}, "
            "separated by commas, semicolons or tabs"
        )
    nearest = ranked[0]
    return InputError(
        f"{path}, row {nearest.number}: missing column {', '.join(map(repr, nearest.missing))}; "
        f"the header has {', '.join(map(quoted, nearest.cells[:20]))}"
    )


def _rows(
    lines: Iterator[_Line], header: _Header, path: PathLike, comment: str | None, is_workbook: bool
) -> Iterator[Row]:
    heading, total = [_clean(cell, is_workbook) for cell in header.cells], 0
    while not heading[-1]:
        heading.pop()
    for number, raw in lines:
        total += len(raw)
        if total > limits.MAX_CELLS:
            raise InputError(f"{path}: more than the limit of {limits.MAX_CELLS:,} cells")
        cells = [_clean(cell, is_workbook) for cell in raw]
        if not any(cells) or cells[: len(heading)] == heading:
            continue
        if comment and cells[0].startswith(comment):
            continue
        if any(cells[len(heading) :]) and not is_workbook:  # in a workbook, a note in the margin
            raise InputError(
                f"{path}, row {number}: more cells than the {len(heading)} in the header; "
                "if a cell holds the delimiter (a decimal comma, say), put it in quotation marks"
            )
        named = {key: cell for key, cell in zip(header.keys, cells, strict=False) if key}
        if any(named.values()):
            yield Row(number, named)


def _clean(cell: str, is_workbook: bool) -> str:
    """Trim a cell, and take off the wrappings that keep CSV text from being calculated."""
    text = cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()
    if is_workbook:
        return text
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _plain(value: object) -> object:
    """Return a value as a built-in type; a number that is not finite becomes an empty cell."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value if value is None or isinstance(value, int | float) else str(value)


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which text that a spreadsheet would run as a formula follows an apostrophe.

    Pass numbers as numbers, not as text: they are written in full, and None is an empty cell.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    # Spreadsheets in many countries split at semicolons, so text that holds one is quoted.
    quoting = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in (columns, *rows):
        cells = [_plain(value) for value in row]
        cells = [f"'{c}" if isinstance(c, str) and _FORMULA.match(c) else c for c in cells]
        splits = any(isinstance(c, str) and re.search("[;\t\r]", c) for c in cells)
        (quoting if splits else writer).writerow(cells)
    return buffer.getvalue()


def xlsx_bytes(tables: Mapping[str, tuple[Sequence[str], Iterable[Sequence[object]]]]) -> bytes:
    """Return a workbook with a sheet for each named pair of columns and rows."""
    return workbook_bytes(
        {
            name: ([_plain(value) for value in row] for row in (columns, *rows))
            for name, (columns, rows) in tables.items()
        }
    )


def write_table(
    path: PathLike,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    overwrite: bool = False,
) -> Path:
    """Write a table atomically: as a workbook if the name ends in .xlsx, otherwise as UTF-8 CSV."""
    if Path(path).suffix.lower() == ".xlsx":
        return write_atomic(path, xlsx_bytes({"table": (columns, rows)}), overwrite=overwrite)
    return write_atomic(path, csv_text(columns, rows), overwrite=overwrite)
