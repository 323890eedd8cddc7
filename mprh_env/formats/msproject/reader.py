"""From the file's tasks, outline and links to an instance."""

import re
from math import isnan, nan

from mprh_env.formats.msproject import fields, leftovers, resources
from mprh_env.formats.msproject.fields import date, error, items, number, shown_as
from mprh_env.formats.parsing import amounts
from mprh_env.formats.parsing.source import Source
from mprh_env.formats.parsing.xml_tree import Element
from mprh_env.formats.plan.building import build
from mprh_env.formats.plan.parts import (
    FINISH_TO_START,
    Link,
    Project,
    Task,
    link_fault,
    parents_by_level,
)
from mprh_env.problem.calendar import Calendar
from mprh_env.problem.instance import Instance

_LINK_KINDS = {0: "finish-to-finish", 1: FINISH_TO_START, 2: "start-to-finish", 3: "start-to-start"}
_OTHER_PROJECT = "Precedence between projects is not supported."


def read(source: Source) -> Instance:
    root = fields.parse(source)
    every = [each for each in items(root, "task") if not number(each, "isnull")]
    whole = next(filter(_stands_for_project, every), None)
    elements = [each for each in every if each is not whole]
    if not elements:
        raise error(root, "The project has no task.")
    source.check_limits(elements[-1].line, activities=len(elements))
    calendar = _calendar(root, elements)
    tasks = {element: _task(element, calendar) for element in elements}
    by_uid = _by_uid(tasks)
    work = _read_outline(tasks)
    for element, task in tasks.items():
        task.links = [
            _link(link, task, by_uid, calendar, elements) for link in fields.links(element)
        ]
    pool = resources.read(root, by_uid)
    idle = [each for each in work if _is_idle(each)]
    for element in idle:
        tasks[element].deactivate()
    leftovers.note(root, elements, work, idle)
    names = [root.get("title"), whole.get("name") if whole else "", root.get("name"), source.stem]
    name = re.sub(r"(?i)\.(xml|mpp)$", "", next(filter(None, names), ""))
    project = Project(name, root.line, list(tasks.values()))
    project.deadline = _deadline(whole, elements, calendar)
    return build(source, [project], pool, calendar)


def _stands_for_project(task: Element) -> bool:
    """Task 0 does, unless it is plainly a task, as when another program numbers from 0."""
    is_plain = task.get("outlinelevel") == "1" and not number(task, "summary")
    return task.get("uid") == "0" and not is_plain


def _is_idle(task: Element) -> bool:
    """An inserted project that is not spelled out still takes its time."""
    is_empty = number(task, "summary") and not number(task, "issubproject")
    return bool(is_empty) or not number(task, "active", 1)


def _calendar(root: Element, tasks: list[Element]) -> Calendar:
    minutes = number(root, "minutesperday", 480)
    if not 0 < minutes <= 24 * 60:
        raise error(root.one("minutesperday"), f"A day cannot have {minutes:g} minutes.")
    # The project's own start date may lie after tasks that were placed by hand.
    planned = [date(task, "start") for task in tasks]
    if not any(planned):
        planned = [date(root, "startdate")]
    days = [day for day in [*planned, *(date(task, "actualstart") for task in tasks)] if day]
    return Calendar("day", min(days, default=None), minutes / 60)


def _time(element: Element, tag: str, calendar: Calendar) -> float:
    day = date(element, tag)
    return calendar.time_of(day, finish=tag != "actualstart") if day and calendar.start else nan


def _task(element: Element, calendar: Calendar) -> Task:
    label, duration = element.get("id") or element.get("uid"), element.get("duration")
    task = Task(element.get("name") or f"Task {label}", element.line, label, duration=0.0)
    if number(element, "externaltask"):
        raise error(element, f"{task.name!r} is a task of another project. {_OTHER_PROJECT}")
    if duration and not (duration.startswith("P") and amounts.parts(duration)):
        raise error(
            element.one("duration"), f"The duration {duration[:40]!r} is not like PT8H0M0S."
        )
    is_elapsed = shown_as(element, "durationformat") == "elapsed"
    for amount, unit, _ in amounts.parts(duration):
        task.duration += amounts.working_time(calendar, float(amount), unit or "hour", is_elapsed)
    task.actual_start = _time(element, "actualstart", calendar)
    task.actual_finish = _time(element, "actualfinish", calendar)
    return task


def _by_uid(tasks: dict[Element, Task]) -> dict[str, Task]:
    by_uid: dict[str, Task] = {}
    for element, task in tasks.items():
        if by_uid.setdefault(element.one("uid").text, task) is not task:
            raise error(element, f"A second task has the UID {element.get('uid')!r}.")
    return by_uid


def _read_outline(tasks: dict[Element, Task]) -> list[Element]:
    """Give each task its parent, and return those that are no summaries."""

    def level(element: Element) -> float:
        code = element.get("outlinenumber")
        guess = code.count(".") + 1 if code else 2 - number(element, "summary")
        return number(element, "outlinelevel", guess)

    # The IDs give the rows' order, which the file need not keep.
    is_numbered = all(element.get("id") for element in tasks)
    rows = sorted(tasks, key=lambda element: number(element, "id")) if is_numbered else tasks
    parents = parents_by_level({element: level(element) for element in rows})
    for element, parent in parents.items():
        tasks[element].parent, tasks[parent].duration = tasks[parent], nan
    return [element for element, task in tasks.items() if not isnan(task.duration)]


def _link(
    element: Element, task: Task, by_uid: dict[str, Task], calendar: Calendar, every: list[Element]
) -> Link:
    uid, lag = element.get("predecessoruid"), number(element, "linklag")
    if number(element, "crossproject"):
        raise error(element, f"{task.name!r} follows a task of another project. {_OTHER_PROJECT}")
    if (before := by_uid.get(uid)) is None:
        raise error(element, f"{task.name!r} follows the task with UID {uid!r}, which is unknown.")
    if (kind := _LINK_KINDS.get(int(number(element, "type", 1)))) is None:
        raise error(element, f"A link's type is 0 to 3, not {element.get('type')!r}.")
    ends = f"from {before.name!r} (ID {before.label}) to {task.name!r} (ID {task.label})"
    if fault := link_fault(ends, kind, lag < 0):
        raise error(element, fault + _other_faults(element, every))
    if (form := shown_as(element, "lagformat")) != "percent" or not lag:
        minutes = lag / 10
        wait = amounts.working_time(calendar, minutes, "minute", form == "elapsed")
    elif isnan(wait := before.duration * lag / 100):
        raise error(element, f"The link {ends} has a lag in percent of a summary. Give it in days.")
    else:
        element.source.warn(f"The lag of {lag:g}% is a fixed wait of {wait:g} days.", element.line)
    return Link(before, wait, element.line)


def _other_faults(link: Element, tasks: list[Element]) -> str:
    """So that one round of edits is enough."""
    places = [
        f"line {each.line} (to ID {task.get('id') or task.get('uid')})"
        for task in tasks
        for each in fields.links(task)
        if each is not link and (number(each, "type", 1) != 1 or number(each, "linklag") < 0)
    ]
    more = f" and {len(places) - 20} more" * (len(places) > 20)
    return f" Other unsupported links: {', '.join(places[:20])}{more}." if places else ""


def _deadline(whole: Element | None, tasks: list[Element], calendar: Calendar) -> float:
    """The project's own deadline, or else the latest of its tasks'."""
    dated = [whole] if whole and date(whole, "deadline") else tasks
    if not (dated := [each for each in dated if date(each, "deadline")]):
        return nan
    warn = dated[0].source.warn
    if calendar.start is None:
        warn("No date says when the work begins, so deadlines were left out.", dated[0].line)
        return nan
    last = max(dated, key=lambda each: _time(each, "deadline", calendar))
    if last is not whole:
        warn(f"Only a project has a deadline, so it got that of {last.get('name')!r}.", last.line)
    return max(_time(last, "deadline", calendar), 0.0)
