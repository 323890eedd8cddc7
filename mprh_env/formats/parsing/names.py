"""Comparing and sorting names."""

import re
import unicodedata
from collections.abc import Iterable


def folded(name: str) -> str:
    """The name without what a reader would overlook: case, spacing and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names for a message: the first few, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(repr(name[:80]) for name in every[:most]) + more


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts ignoring case, with digits by their value: `task 2` comes before `Task 10`."""
    parts = re.split(r"(\d+)", name.casefold())
    # Digits are compared by length and then as text, which works for any number of them.
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if index % 2 else (0, part)
        for index, part in enumerate(parts)
    ], name
