"""Saying what in the file can move a date in MS Project, but not here."""

from mprh_env.formats.msproject.fields import items, links, number, shown_as
from mprh_env.formats.parsing.amounts import ELAPSED_NOTE
from mprh_env.formats.parsing.names import listed
from mprh_env.formats.parsing.xml_tree import Element

_WEEKEND = ("1", "7")  # day type 0 is a holiday


def note(root: Element, tasks: list[Element], work: list[Element], idle: list[Element]) -> None:
    """`work` are the tasks that are no summaries, and `idle` those of them that do not count."""
    untimed = [each for each in work if not (each.get("duration") or number(each, "milestone"))]
    constrained = [each for each in tasks if number(each, "constrainttype")]
    for text, elements in [
        ("Inactive tasks and empty summaries take no time and no resource", idle),
        ("Tasks with no duration take no time", untimed),
        ("Constraints on dates are not supported, and were left out", constrained),
    ]:
        if elements:
            names = listed(each.get("name") for each in elements)
            root.source.warn(f"{text}: {names}.", elements[0].line)
    lags = [link for each in tasks for link in links(each) if number(link, "linklag")]
    elapsed = [each for each in work if shown_as(each, "durationformat") == "elapsed"]
    elapsed += [each for each in lags if shown_as(each, "lagformat") == "elapsed"]
    if elapsed:
        root.source.warn(ELAPSED_NOTE, elapsed[0].line)
    if unusual := [each for each in items(root, "calendar") if _is_unusual(each)]:
        text = "Holidays and other calendars were left out: work runs Monday to Friday."
        root.source.warn(text, unusual[0].line)


def _is_unusual(calendar: Element) -> bool:
    return bool(items(calendar, "exception")) or any(
        (day.get("daytype") in _WEEKEND) == (day.get("dayworking") == "1")
        for day in items(calendar, "weekday")
    )
