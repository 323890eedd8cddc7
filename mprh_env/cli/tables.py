"""Printing the tables of a comparison in the format asked for."""

from collections.abc import Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from mprh_env.cli.terminal import print_table

if TYPE_CHECKING:
    from mprh_env.evaluation.tables import Table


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
            print_table(table.header, table.rows, table.title, table.labels, notes)
            shown.update(notes)
        elif table.rows:
            print(table.markdown() if style == Style.markdown else table.latex(), end="\n\n")
