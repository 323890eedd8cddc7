"""Patterson's `.rcp` format: one project, with no names, release date or cost."""

from mprh_env.formats.parsing.draft import Draft
from mprh_env.formats.parsing.source import Source
from mprh_env.formats.parsing.words import Words, read_activities, read_capacities
from mprh_env.problem.instance import Instance


def read(source: Source) -> Instance:
    words = Words(source)
    count = words.whole("the number of activities")
    draft = Draft(source, releases=[0.0], project_lines=[words.line()])
    read_capacities(words, draft, words.whole("the number of resources"))
    draft.check_limits(draft.project_lines[0], more_activities=count)
    read_activities(words, draft, count, "", lambda _: f"That is unknown: the last is {count}.")
    words.finish(f"the last activity has ended. Is the activity count, {count}, too low?")
    return draft.build()
