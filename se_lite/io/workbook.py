"""Excel workbooks (.xlsx) as sheets of cells, through openpyxl, which loads on use."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from se_lite.errors import InputError
from se_lite.io import limits

Lines = list[tuple[int, list[str]]]  # each row that holds something, with its number


def read_sheets(data: bytes) -> dict[str, Lines]:
    """Return the visible sheets' cells as text. A formula gives the value that was saved."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.MAX_FILE_BYTES:
                raise InputError(f"unpacks to more than {limits.MAX_FILE_BYTES:,} bytes, the limit")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved)
                for saved in (True, False)
            )
            return {
                sheet.title: _lines(sheet, formulas[sheet.title])
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        raise InputError(
            f"not an .xlsx workbook, or damaged ({type(error).__name__}); "
            "save it again as .xlsx or as CSV"
        ) from None


def _lines(values: Any, formulas: Any) -> Lines:
    values.reset_dimensions()  # some programs record the wrong size
    formulas.reset_dimensions()
    lines, cells = [], 0
    for number, (row, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells += len(row)
        if number > limits.MAX_ROWS or cells > limits.MAX_CELLS:
            raise InputError(
                f"past the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells"
            )
        for cell, source in zip(row, sources, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"cell {source.coordinate} holds a formula that was never calculated; "
                    "open the workbook in a spreadsheet program and save it"
                )
        texts = [_text(cell) for cell in row]
        if any(texts):
            lines.append((number, texts))
    return lines


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # 7 shown as 007
    return str(value)


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """Return a workbook of the given rows. Text is stored as text, never as a formula."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def stored(sheet: Any, value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"
        return cell

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in rows:
            sheet.append([stored(sheet, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
