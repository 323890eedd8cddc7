"""Rows of cells, and the header that gives them meaning."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from mprh_env.formats.parsing.numerals import Cell, cell_text
from mprh_env.formats.parsing.source import Source

REQUIRED = ("project", "activity", "duration", "predecessors")
_HEADINGS = {
    "project": r"projects?( ?(name|id))?",
    "activity": r"(activity|activities|tasks?)( ?(name|id))?",
    "duration": r"(expected ?)?durations?",
    "predecessors": r"predecessors?|depends ?on|dependencies|after",
    "release": r"release( ?(date|time))?",
    "cost": r"(unit ?)?((tardiness|delay) ?)?cost",
    "order": r"order",
    "note": r"#.*|notes?|comments?|descriptions?|remarks?",
}
_ROWS_ABOVE_HEADER = 50


class Row(NamedTuple):
    line: int
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """A header and the rows below it, none of them blank."""

    source: Source
    header: Row
    rows: list[Row]
    decimal_mark: str | None = None  # what a cell like 1.234 means if no other cell tells


def role(heading: Cell) -> str | None:
    """What a column holds. Letter case and a unit in brackets do not matter."""
    text = re.sub(r"[(\[][^(\[]*[)\]]$", "", cell_text(heading)[:200].casefold())
    text = " ".join(text.replace("_", " ").replace("-", " ").split())
    return next((name for name, form in _HEADINGS.items() if re.fullmatch(form, text)), None)


def likeness(row: Row) -> int:
    """How many of the required columns the row names."""
    return len({role(cell) for cell in row.cells[:5000] if cell != ""} & set(REQUIRED))


def find_header(rows: Iterable[Row]) -> Row:
    """The first row that looks most like a header. What stands above it is a title."""
    best = Row(1, [])
    for row in islice(rows, _ROWS_ABOVE_HEADER):
        best = max(best, row, key=likeness)
        if likeness(best) == len(REQUIRED):
            break
    return best


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(cell != "" for cell in row.cells))


def rows_below(source: Source, header: Row, rows: Iterable[Row]) -> list[Row]:
    """The rows of data. Reading stops as soon as there are too many."""
    below: list[Row] = []
    cells = 0
    for row in rows:
        if row.line > header.line and row.cells != header.cells:
            below.append(row)
            cells += len(row.cells)
            # Two rows may describe the resources.
            source.check_limits(row.line, activities=len(below) - 2, cells=cells)
    return below
