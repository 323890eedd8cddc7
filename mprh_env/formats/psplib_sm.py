"""PSPLIB's single-mode `.sm` format: one project, with its release date and tardiness cost."""

import re
from collections.abc import Iterator

from mprh_env.formats.parsing.draft import Draft
from mprh_env.formats.parsing.source import Source
from mprh_env.formats.parsing.words import Words, is_whole, read_capacities
from mprh_env.problem.instance import Instance

_SECTIONS = (
    "PROJECT INFORMATION",
    "PRECEDENCE RELATIONS",
    "REQUESTS/DURATIONS",
    "RESOURCE AVAILABILITIES",
)
_NOT_DATA = re.compile(r"[-*\s]*$|pronr|jobnr|[RND]\s*\d", re.IGNORECASE)


class _Section:
    """The lines of data under a title."""

    def __init__(self, source: Source, title: str, line: int) -> None:
        self.source, self.title, self.line = source, title, line
        self.rows: list[tuple[str, int]] = []

    def only_row(self) -> Words:
        if len(self.rows) != 1:
            cause = f"Expected one line of numbers under {self.title}, not {len(self.rows)}."
            raise self.source.error(cause, self.rows[1][1] if self.rows else self.line)
        return Words(self.source, *self.rows[0])

    def jobs(self, count: int) -> Iterator[tuple[int, Words]]:
        """Each job's index with the rest of its line, after its number and its mode."""
        seen: set[int] = set()
        for row in self.rows:
            words = Words(self.source, *row)
            job = _job(words, count, "a job number")
            if job in seen:
                raise words.error(f"Duplicate job {job + 1} under {self.title}.")
            if words.whole(f"the mode of job {job + 1}") != 1:
                raise words.error(f"Job {job + 1} must have one mode; several are not supported.")
            seen.add(job)
            yield job, words
        if absent := set(range(count)) - seen:
            cause = f"Job {min(absent) + 1} of {count} is missing under {self.title}."
            raise self.source.error(cause, self.rows[-1][1] if self.rows else self.line)


def read(source: Source) -> Instance:
    draft, cost = parse(source)
    return draft.build(costs=[cost])


def parse(source: Source) -> tuple[Draft, float]:
    """The project and its tardiness cost."""
    information, precedences, requests, availabilities = _sections(source)
    count, line = _setting(source, "jobs")
    n_resources, _ = _setting(source, "renewable")
    source.check_limits(line, activities=count, resources=n_resources)
    draft = Draft(source, project_sizes=[count])
    _read_precedences(precedences, draft, count)
    _refuse_other_kinds(source)
    project = information.only_row()
    _, _, release, _, cost, _ = project.numbers(6, "six numbers on the project")
    project.finish("the project has six numbers.")
    draft.releases, draft.project_lines = [release], [project.line()]
    _read_requests(requests, draft, count, n_resources)
    _read_availabilities(availabilities, draft, n_resources)
    return draft, cost


def _sections(source: Source) -> list[_Section]:
    titles = {title.replace(" ", ""): title for title in _SECTIONS}
    found: dict[str, _Section] = {}
    section = None
    for line, text in enumerate(source.text.split("\n"), 1):
        if title := titles.get("".join(text.split()).upper().rstrip(":")):
            if title in found:
                raise source.error(f"A second {title} section; a file holds one project.", line)
            section = found[title] = _Section(source, title, line)
        elif section and not _NOT_DATA.match(text.strip()):
            section.rows.append((text, line))
            source.check_limits(line, activities=len(section.rows))
    for title in _SECTIONS:
        if title not in found:
            raise source.error(f"There is no {title} section. Is it cut off?", source.last_line)
    return [found[title] for title in _SECTIONS]


def _setting(source: Source, name: str, default: int | None = None) -> tuple[int, int]:
    """The value and line of a `name : value` entry at the head of the file."""
    entry = re.search(rf"^[- \t]*{name}[^:\n]*:[ \t]*(\S*)", source.text, re.I | re.MULTILINE)
    line = source.text.count("\n", 0, entry.start()) + 1 if entry else 1
    if entry and is_whole(entry[1]):
        return int(entry[1]), line
    if entry or default is None:
        raise source.error(f"Expected a whole number after '{name} :'.", line)
    return default, line


def _refuse_other_kinds(source: Source) -> None:
    projects, line = _setting(source, "projects", default=1)
    if projects != 1:
        raise source.error(f"A .sm file holds one project, not {projects}.", line)
    for kind in ("nonrenewable", "doubly constrained"):
        count, line = _setting(source, kind, default=0)
        if count:
            raise source.error(f"Only renewable resources are supported, not {kind} ones.", line)


def _job(words: Words, count: int, what: str) -> int:
    number = words.whole(what)
    if not 1 <= number <= count:
        raise words.error(f"Job {number} is unknown: the file declares jobs 1 to {count}.")
    return number - 1


def _read_precedences(section: _Section, draft: Draft, count: int) -> None:
    for job, words in section.jobs(count):
        n_successors = words.whole(f"the number of successors of job {job + 1}")
        for _ in range(n_successors):
            draft.arcs.append((job, _job(words, count, f"a successor of job {job + 1}")))
        words.finish(f"job {job + 1} declares {n_successors} successors.")
        draft.check_limits(words.line())
        draft.arc_lines[job] = words.line()


def _read_requests(section: _Section, draft: Draft, count: int, n_resources: int) -> None:
    for job, words in sorted(section.jobs(count), key=lambda row: row[0]):
        duration, *demands = words.numbers(
            1 + n_resources, f"the duration and {n_resources} demands of job {job + 1}"
        )
        words.finish(f"the file declares {n_resources} resources.")
        draft.durations.append(duration)
        draft.demands.append(demands)
        draft.activity_lines.append(words.line())


def _read_availabilities(section: _Section, draft: Draft, n_resources: int) -> None:
    if n_resources == 0 and not section.rows:
        return
    words = section.only_row()
    read_capacities(words, draft, n_resources)
    words.finish(f"the file declares {n_resources} resources.")
    # The last capacity may have lost digits unless something follows it.
    if words.line() > section.source.text.count("\n"):
        raise words.error("The closing line of asterisks is missing. Is the file cut off?")
