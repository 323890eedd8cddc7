"""Task tables as text, with commas, semicolons, tabs or bars between the cells."""

import csv
import io
from collections import Counter
from collections.abc import Iterator

from mprh_env.formats.parsing.numerals import Cell, cell_text
from mprh_env.formats.parsing.source import FormatError, Source
from mprh_env.formats.table.rows import Row, Sheet, filled, find_header, likeness, rows_below
from mprh_env.text import from_cell, to_cell

_DELIMITERS = ",;\t|"


def read(source: Source) -> Sheet:
    headers = {each: find_header(filled(_rows(source, each, strict=False))) for each in _DELIMITERS}
    delimiter = max(headers, key=lambda each: likeness(headers[each]))
    header = headers[delimiter]
    rows = rows_below(source, header, filled(_rows(source, delimiter, strict=True)))
    rows = [row for row in rows if not _is_comment(row)]
    if likeness(header) > 1:
        _check_widths(source, header, rows)
    return Sheet(source, header, rows, decimal_mark="." if delimiter == "," else None)


def write(rows: list[list[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([to_cell(cell_text(cell)) for cell in row] for row in rows)
    # Excel takes a file for UTF-8 only if it has the byte-order mark.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _rows(source: Source, delimiter: str, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(source.text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            source.check_limits(line, columns=len(cells))
            yield Row(line, [from_cell(cell.strip()) for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            cause = f"A quotation mark is out of place, or the file is cut off ({error})."
            raise source.error(cause, line) from None


def _is_comment(row: Row) -> bool:
    return cell_text(row.cells[0]).startswith("#") and not any(row.cells[1:])


def _check_widths(source: Source, header: Row, rows: list[Row]) -> None:
    """A row with a cell too many or too few would put its numbers under the wrong headings."""
    named = max(column for column, heading in enumerate(header.cells, 1) if heading)
    widths = Counter(len(row.cells) for row in rows)
    # Some programs end every row, or the header alone, with a separator.
    width = min(widths) if len(widths) == 1 and min(widths) >= named else len(header.cells)
    for row in rows:
        if len(row.cells) != width:
            raise _width_error(source, row, width)


def _width_error(source: Source, row: Row, width: int) -> FormatError:
    advice = (
        "Put a cell that holds the separator in quotation marks."
        if len(row.cells) > width
        else "Is it cut off? Empty cells need their separators too."
    )
    return source.error(f"The row has {len(row.cells)} cells, not {width}. {advice}", row.line)
