"""Printing the tables of a comparison in the format asked for."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from mprh_env.cli.terminal import output, print_table

if TYPE_CHECKING:
    from mprh_env.evaluation.tables import Table

_GUTTER = 3


class Style(StrEnum):
    terminal = "terminal"
    markdown = "markdown"
    latex = "latex"


Format = Annotated[Style, typer.Option("--format", case_sensitive=False)]


def print_tables(tables: Iterable["Table"], style: Style = Style.terminal) -> None:
    """The terminal shows a note once. Elsewhere each table stands alone, with all of its own."""
    shown: set[str] = set()
    for table in tables:
        if table.rows and style == Style.terminal:
            notes = [note for note in table.notes if note not in shown]
            parts = [*parts_that_fit(table, output.width)] if output.is_terminal else [table]
            for part in parts:
                title, under = table.title * (part is parts[0]), notes * (part is parts[-1])
                print_table(part.header, part.rows, title, part.labels, under)
            shown.update(notes)
        elif table.rows:
            print(table.markdown() if style == Style.markdown else table.latex(), end="\n\n")


def parts_that_fit(table: "Table", width: int) -> Iterator["Table"]:
    """The table's columns in groups, each with the labels, so that no number is folded."""
    columns = list(zip(table.header, *table.rows, strict=True))
    labels = columns[: table.labels]
    # Labels may wrap between words.
    start = sum(max(map(len, " ".join(each).split()), default=0) + _GUTTER for each in labels)
    parts: list[list[tuple[str, ...]]] = [[]]
    used = start
    for column in columns[table.labels :]:
        needed = max(map(len, column))
        if parts[-1] and used + needed > width:
            parts.append([])
            used = start
        parts[-1].append(column)
        used += needed + _GUTTER
    for part in parts:
        header, *rows = zip(*labels, *part, strict=True)
        yield table._replace(header=header, rows=rows)
