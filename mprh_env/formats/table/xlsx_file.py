"""Task tables in Excel workbooks. A row's number is its line."""

import io
import warnings
from collections.abc import Iterator
from math import isfinite
from typing import Any

from mprh_env.errors import InputError
from mprh_env.formats.parsing.containers import Zip
from mprh_env.formats.parsing.numerals import Cell
from mprh_env.formats.parsing.source import FormatError, Source
from mprh_env.formats.table.rows import (
    REQUIRED,
    Row,
    Sheet,
    filled,
    find_header,
    likeness,
    rows_below,
)

_LAST_ROW = 2**20  # Excel's own


def read(source: Source) -> Sheet:
    """The one sheet of the workbook that holds a task table."""
    Zip(source).verify()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles and other features
            return _read_workbook(source)
    except FormatError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a bad file
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise source.error(f"This is not an Excel workbook, or it is damaged ({cause}).") from None


def write(rows: list[list[Cell]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils.exceptions import IllegalCharacterError

    workbook, content = Workbook(), io.BytesIO()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = "Tasks", "A2"
    try:
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, str):
                cell.data_type = "s"  # a name that begins with = stays text
        workbook.save(content)
    except (IllegalCharacterError, UnicodeError):
        raise InputError("A name holds a character that Excel cannot. Use .json.") from None
    return content.getvalue()


def _read_workbook(source: Source) -> Sheet:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    headers = {
        sheet.title: find_header(filled(_rows(sheet, formulas[sheet.title])))
        for sheet in values.worksheets
    }
    tables = [title for title, header in headers.items() if likeness(header) == len(REQUIRED)]
    if len(tables) > 1:
        raise source.error(f"The sheets {tables[0]!r} and {tables[1]!r} both hold a task table.")
    title = max(headers, key=lambda title: likeness(headers[title]))
    rows = rows_below(source, headers[title], filled(_rows(values[title], formulas[title])))
    return Sheet(source, headers[title], rows)


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    # The size that a sheet states may be wrong.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for line, cells, written in zip(range(1, _LAST_ROW + 1), values, formulas, strict=False):
        yield Row(line, [_cell(*pair) for pair in zip(cells, written, strict=True)])


def _cell(cell: Any, written: Any) -> Cell:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        uncalculated = written.data_type == "f" and cell.data_type == "n"
        return f"uncalculated formula {written.value}" if uncalculated else ""
    if type(value) in (int, float) and isfinite(value):
        return float(value)
    return str(value).strip()
