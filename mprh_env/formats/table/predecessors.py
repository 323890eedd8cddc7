"""Finding the activities that a predecessors cell lists."""

import re
from collections.abc import Iterable

from mprh_env.errors import InputError, match_name
from mprh_env.formats.parsing.names import folded
from mprh_env.text import printable

# Tried in turn, so that a name may hold a separator that comes later than the one in use.
_SEPARATORS = (r"\n", ";", r"\|", ",")
_NOTHING = ("", "-", "–", "—", "none", "n/a", "na")


class Names:
    """The activities of one project."""

    def __init__(self, names: Iterable[str], first: int) -> None:
        self._exact = {name: index for index, name in enumerate(names, first)}
        self._loose: dict[str, list[int]] = {}
        for name, index in self._exact.items():
            self._loose.setdefault(_loosely(name), []).append(index)

    def find(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        alike = self._loose.get(_loosely(name), [])
        return alike[0] if len(alike) == 1 else None

    def split(self, text: str, level: int = 0) -> list[str]:
        """The names in a cell, known or not."""
        text = text.strip()
        if self.find(text) is not None:
            return [text]
        if text.casefold() in _NOTHING:
            return []
        if level < len(_SEPARATORS):
            parts = re.split(_SEPARATORS[level], text)
            return [name for part in parts for name in self.split(part, level + 1)]
        words = text.split()
        return words if all(self.find(word) is not None for word in words) else [text]

    def explain_unknown(self, name: str, projects: dict[str, "Names"]) -> str:
        for project, others in projects.items():
            bare = re.sub(rf"^{re.escape(project)}\s*[:/.!]\s*", "", name)
            if others is not self and others.find(bare) is not None:
                return (
                    f"The predecessor {name!r} is not in this project, but in {project!r}. "
                    "Precedence between projects is not supported."
                )
        if re.search(r"\d(FS|SS|FF|SF)\b", name):
            return f"Unknown predecessor {name!r}. Link types and lags are not supported."
        try:
            match_name(name[:100], self._exact, "predecessor")
        except InputError as error:
            return printable(str(error))
        return f"The predecessor {name!r} must be spelled exactly like one activity."


def _loosely(name: str) -> str:
    """Ignores case, spacing, and the `.0` that programs add to a column of whole numbers."""
    return re.sub(r"^(\d+)\.0$", r"\1", folded(name))
