"""From a task table to an instance that does not depend on the order of the rows."""

from math import inf

from mprh_env.formats.parsing.draft import Draft
from mprh_env.formats.parsing.names import folded, natural_key
from mprh_env.formats.table.columns import Table
from mprh_env.formats.table.predecessors import Names
from mprh_env.formats.table.rows import Row, Sheet
from mprh_env.problem.instance import Instance

_ANSWERS = dict.fromkeys(["yes", "y", "true", "1"], True)
_ANSWERS |= dict.fromkeys(["no", "n", "false", "0"], False)


def read(sheet: Sheet) -> Instance:
    table = Table(sheet)
    projects = _projects(table)
    draft = Draft(table.source, project_sizes=[len(rows) for rows in projects.values()])
    _read_capacities(table, draft)
    draft.check_limits(table.tasks[-1].line, more_activities=len(table.tasks))
    tasks = [row for rows in projects.values() for row in rows]
    draft.activity_lines = [row.line for row in tasks]
    draft.durations = [table.number(row, "duration") for row in tasks]
    draft.demands = [[table.optional_number(row, c) or 0 for c in table.resources] for row in tasks]
    draft.releases = [_project_value(table, rows, "release", 0) for rows in projects.values()]
    draft.project_lines = [rows[0].line for rows in projects.values()]
    _read_arcs(table, projects, draft)
    return draft.build(
        costs=[_project_value(table, rows, "cost", 1) for rows in projects.values()],
        is_global=_global_flags(table),
        project_names=list(projects),
        activity_names=[table.text(row, "activity") for row in tasks],
        resource_names=[table.text(table.header, column) for column in table.resources],
    )


def _projects(table: Table) -> dict[str, list[Row]]:
    """Each project's rows, sorted by the order column and then by name."""

    def place(row: Row) -> tuple[object, ...]:
        order = table.optional_number(row, "order")
        names = (table.text(row, "project"), table.text(row, "activity"))
        return (inf if order is None else order, *map(natural_key, names))

    _check_project_spellings(table)
    projects: dict[str, list[Row]] = {}
    for row in sorted(table.tasks, key=place):
        projects.setdefault(table.text(row, "project"), []).append(row)
    return projects


def _check_project_spellings(table: Table) -> None:
    """A slip of the shift key must not split a project in two."""
    spellings: dict[str, str] = {}
    for row in table.tasks:
        name = table.text(row, "project")
        first = spellings.setdefault(folded(name), name)
        if first != name:
            raise table.error(f"The project {name!r} is spelled {first!r} further up.", row)


def _read_capacities(table: Table, draft: Draft) -> None:
    for column in table.resources:
        row = table.resource_rows["capacity"]
        draft.capacities.append(table.number(row, column))
        draft.resource_lines.append(row.line)


def _global_flags(table: Table) -> list[bool] | None:
    row = table.resource_rows.get("global")
    if row is None:
        return None
    answers = [table.text(row, column).casefold() for column in table.resources]
    for answer in answers:
        if answer not in _ANSWERS:
            raise table.error(f"Expected yes or no for each resource, not {answer!r}.", row)
    return [_ANSWERS[answer] for answer in answers]


def _project_value(table: Table, rows: list[Row], column: str, default: float) -> float:
    """A value that may stand in any of a project's rows, as long as they agree."""
    first: tuple[float, int] | None = None
    for row in sorted(rows, key=lambda row: row.line):
        if (value := table.optional_number(row, column)) is None:
            continue
        what = f"The {column} of project {table.text(row, 'project')!r} is {value:g}"
        if value < 0:
            raise table.error(f"{what}; it cannot be negative.", row)
        first = first or (value, row.line)
        if value != first[0]:
            raise table.error(f"{what} here, but {first[0]:g} in line {first[1]}.", row)
    return first[0] if first else default


def _read_arcs(table: Table, projects: dict[str, list[Row]], draft: Draft) -> None:
    names: dict[str, Names] = {}
    tasks: list[tuple[Row, Names]] = []
    for project, rows in projects.items():
        names[project] = Names((table.text(row, "activity") for row in rows), len(tasks))
        tasks += [(row, names[project]) for row in rows]
    for activity, (row, own) in enumerate(tasks):
        for name in own.split(table.text(row, "predecessors")):
            if (predecessor := own.find(name)) is None:
                raise table.error(own.explain_unknown(name, names), row)
            draft.arcs.append((predecessor, activity))
        draft.check_limits(row.line)
