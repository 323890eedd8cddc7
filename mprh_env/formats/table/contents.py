"""Whether a column's cells bear out what its heading suggests."""

import re
from collections.abc import Callable

from mprh_env.formats.parsing import amounts
from mprh_env.formats.parsing.numerals import Cell, bare_number, cell_text, is_number
from mprh_env.formats.table.columns import ANSWERS, Table, is_failed_formula
from mprh_env.formats.table.headings import LENGTHS, MOMENTS
from mprh_env.formats.table.predecessors import link_kind
from mprh_env.problem import dates
from mprh_env.problem.calendar import unit_named

_CODE = re.compile(r"[^\W\d]{0,3}[-_ ]?\d[\d.-]*[a-z]?|[^\W\d]{1,2}")


def is_time(cell: Cell) -> bool:
    return bool(amounts.parts(cell) or dates.readings(cell_text(cell)))


def _is_answer(cell: Cell) -> bool:
    return cell_text(cell).casefold() in ANSWERS


def is_name(cell: Cell) -> bool:
    return not (is_number(bare_number(cell)) or _is_answer(cell) or is_failed_formula(cell))


# A heading that is not the format's own counts only if any, or all, of its cells pass a test.
_TESTS: dict[str, tuple[Callable[..., bool], Callable[[Cell], object]]] = {
    **dict.fromkeys([*LENGTHS, "lag"], (any, amounts.parts)),
    **dict.fromkeys([*MOMENTS, "time 0"], (any, is_time)),
    **dict.fromkeys(["milestone", "summary", "active", "fixed wait"], (all, _is_answer)),
    **dict.fromkeys(
        ["cost", "price", "share", "hours per day"], (any, lambda c: is_number(bare_number(c)))
    ),
    "people": (any, is_name),
    "level": (all, is_number),
    "unit": (all, lambda cell: cell not in ("m", "t") and unit_named(cell_text(cell))),
    "link type": (all, lambda cell: link_kind(cell_text(cell))),
    "assignments": (all, lambda cell: re.fullmatch(r"(\d+:[\d.,]+;? ?)+", cell_text(cell))),
}


def passes(table: Table, column: int, role: str) -> bool:
    cells = set(table.filled(column).values())
    if role not in _TESTS:
        return bool(cells) or role == "predecessors"
    quantifier, test = _TESTS[role]
    return bool(cells) and quantifier(map(test, cells))


def holds_codes(table: Table, column: int) -> bool:
    return all(_CODE.fullmatch(cell_text(cell)) for cell in table.filled(column).values())
