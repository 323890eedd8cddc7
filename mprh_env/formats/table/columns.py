"""What each column of a task table holds, and the values in it."""

from mprh_env.formats.parsing.numerals import Cell, cell_text, decimal_mark, is_number, parse_number
from mprh_env.formats.parsing.source import FormatError
from mprh_env.formats.table.rows import REQUIRED, Row, Sheet, role

_RESOURCE_ROWS = {"capacity": "capacity", "capacities": "capacity", "global": "global"}
_NOTHING = ("", "-", "–", "—")


class Table:
    """A sheet whose rows and columns are sorted out by meaning."""

    def __init__(self, sheet: Sheet) -> None:
        self.source, self.header = sheet.source, sheet.header
        self.columns = self._find_columns()
        self.tasks: list[Row] = []
        self.resource_rows: dict[str, Row] = {}
        for row in sheet.rows:
            self._sort_in(row)
        if not self.tasks:
            raise self.error("There are no activities below the header.", self.header)
        width = max(len(row.cells) for row in [self.header, *sheet.rows])
        self.resources = [column for column in range(width) if self._is_resource(column)]
        numeric = [self.columns.get(name) for name in ("duration", "release", "cost", "order")]
        cells = {_cell(row, column) for row in sheet.rows for column in numeric + self.resources}
        self._mark = decimal_mark(cells, sheet.decimal_mark)

    def error(self, cause: str, row: Row) -> FormatError:
        return self.source.error(cause, row.line)

    def text(self, row: Row, column: int | str) -> str:
        """A cell by its column's position or role. It is empty if there is no such column."""
        return cell_text(_cell(row, self._position(column)))

    def number(self, row: Row, column: int | str) -> float:
        try:
            return parse_number(_cell(row, self._position(column)), self._mark)
        except ValueError as error:
            heading = self.text(self.header, column)
            raise self.error(f"The cell under {heading!r} {error}.", row) from None

    def optional_number(self, row: Row, column: int | str) -> float | None:
        return None if self.text(row, column) in _NOTHING else self.number(row, column)

    def _position(self, column: int | str) -> int | None:
        return column if isinstance(column, int) else self.columns.get(column)

    def _find_columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        for column, heading in enumerate(self.header.cells):
            name = role(heading)
            if name and name != "note" and columns.setdefault(name, column) != column:
                raise self.error(
                    f"The columns {self.header.cells[columns[name]]!r} and {heading!r} both give "
                    f"the {name}. To leave one out, begin its heading with #.",
                    self.header,
                )
        if absent := [name for name in REQUIRED if name not in columns]:
            raise self.error(
                f"The column {absent[0]!r} is missing. "
                f"A task table's header has: {', '.join(REQUIRED)}, and a column per resource.",
                self.header,
            )
        return columns

    def _sort_in(self, row: Row) -> None:
        project, activity = self.text(row, "project"), self.text(row, "activity")
        kind = _RESOURCE_ROWS.get((project + activity).casefold())
        if kind and not (project and activity):
            if self.resource_rows.setdefault(kind, row) is not row:
                raise self.error(f"A second {kind} row.", row)
            for name in self.columns.keys() - {"project", "activity"}:
                if self.text(row, name) not in _NOTHING:
                    raise self.error(f"The {kind} row must be empty under {name!r}.", row)
        elif project and activity:
            self.tasks.append(row)
        else:
            absent = "activity" if project else "project"
            cause = f"The {absent} is empty. Every row needs one; do not merge cells or add totals."
            raise self.error(cause, row)

    def _is_resource(self, column: int) -> bool:
        """A column with a capacity is a resource. Any other that holds numbers is a mistake."""
        heading = self.text(self.header, column)
        capacities = self.resource_rows.get("capacity", Row(0, []))
        if column in self.columns.values() or heading.startswith("#"):
            return False
        if role(heading) == "note":
            return is_number(_cell(capacities, column))
        if heading and self.text(capacities, column) not in _NOTHING:
            return True
        self._check_unused(column, heading, [capacities, *self.tasks])
        return False

    def _check_unused(self, column: int, heading: str, rows: list[Row]) -> None:
        used = [row for row in rows if self.text(row, column) not in _NOTHING]
        numbers = [row for row in used if is_number(_cell(row, column))]
        if numbers and not heading:
            raise self.error(f"Column {column + 1} holds numbers but has no heading.", numbers[0])
        if numbers:
            raise self.error(
                f"The column {heading!r} has no capacity. Give it a number in a row with "
                "'capacity' as its project, or, if it is no resource, begin its heading with #.",
                self.resource_rows.get("capacity", self.header),
            )
        if used:
            note = f"The column {heading or column + 1!r} holds only text, so it was left out."
            self.source.warn(note, self.header.line)


def _cell(row: Row, column: int | None) -> Cell:
    return row.cells[column] if column is not None and column < len(row.cells) else ""
