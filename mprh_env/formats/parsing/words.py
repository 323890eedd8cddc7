"""Reading whitespace-separated numbers, for the formats that consist of nothing else."""

from bisect import bisect_right
from collections.abc import Callable

from mprh_env.formats.parsing.draft import Draft
from mprh_env.formats.parsing.limits import LIMITS
from mprh_env.formats.parsing.source import FormatError, Source


class Words:
    """A cursor over the words of a file, or of some of its lines."""

    def __init__(self, source: Source, text: str | None = None, first_line: int = 1) -> None:
        self.source = source
        self._whole = "file" if text is None else "line"
        self._first_line = first_line
        self._words: list[str] = []
        self._line_ends: list[int] = []
        self._position = 0
        for line in (source.text if text is None else text).rstrip().split("\n"):
            self._words += line.split(maxsplit=LIMITS["numbers"])
            self._line_ends.append(len(self._words))
            if len(self._words) > LIMITS["numbers"]:
                source.check_limits(len(self._line_ends), numbers=len(self._words))

    @property
    def remaining(self) -> int:
        return len(self._words) - self._position

    def line(self, back: int = 1) -> int:
        """The line of the word read last, or of one further back."""
        return self._first_line + bisect_right(self._line_ends, self._position - back)

    def error(self, cause: str, back: int = 1) -> FormatError:
        return self.source.error(cause, self.line(back))

    def take(self, count: int, what: str) -> list[str]:
        words = self._words[self._position : self._position + count]
        self._position += len(words)
        if len(words) < count:
            raise self.error(f"The {self._whole} ends before {what}. Is it cut off?")
        return words

    def numbers(self, count: int, what: str) -> list[float]:
        words = self.take(count, what)
        try:
            return list(map(float, words))
        except ValueError:
            bad = next(index for index, word in enumerate(words) if not _is_number(word))
            raise self.error(f"Expected {what}, not {words[bad][:40]!r}.", count - bad) from None

    def whole(self, what: str) -> int:
        (word,) = self.take(1, what)
        if not is_whole(word):
            raise self.error(f"Expected {what}, a whole number, not {word[:40]!r}.")
        return int(word)

    def finish(self, hint: str) -> None:
        """Refuse anything that is left."""
        if self.remaining:
            raise self.error(f"Unexpected {self._words[self._position][:40]!r}: {hint}", back=0)


def is_whole(word: str) -> bool:
    return word.isdecimal() and len(word) < 19


def read_capacities(words: Words, draft: Draft, count: int) -> None:
    words.source.check_limits(words.line(), resources=count)
    draft.capacities = words.numbers(count, "the capacities")
    draft.resource_lines = [words.line(count - index) for index in range(count)]


def read_activities(
    words: Words, draft: Draft, count: int, prefix: str, explain: Callable[[str], str]
) -> None:
    """Read a project's records: duration, demands, number of successors, successors.

    A successor is its number after `prefix`. `explain` says what is wrong with any other word.
    """
    first, width = len(draft.durations), 1 + len(draft.capacities)
    index_of = {f"{prefix}{number + 1}": first + number for number in range(count)}
    for name, activity in index_of.items():
        duration, *demands = words.numbers(width, f"the duration and demands of activity {name}")
        draft.activity_lines.append(words.line(width))
        draft.durations.append(duration)
        draft.demands.append(demands)
        n_successors = words.whole(f"the number of successors of activity {name}")
        for read, word in enumerate(words.take(n_successors, f"the successors of activity {name}")):
            if word not in index_of:
                cause = f"Activity {name} has the successor {word[:40]!r}. {explain(word)}"
                raise words.error(cause, n_successors - read)
            draft.arcs.append((activity, index_of[word]))
    draft.project_sizes.append(count)


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
