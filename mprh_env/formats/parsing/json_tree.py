"""JSON whose objects know their line and check their own fields."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np

from mprh_env.errors import InputError, match_name
from mprh_env.formats.parsing import limits
from mprh_env.formats.parsing.source import FormatError, Source

_KINDS: dict[type, str] = {
    str: "text",
    float: "a number",
    bool: "true or false",
    list: "a list",
}
_REQUIRED: Any = object()


class Record:
    """A JSON object."""

    def __init__(self, source: Source, line: int, pairs: list[tuple[str, Any]]) -> None:
        self.source, self.line = source, line
        self.fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in self.fields:
                raise self.error(f"The key {key!r} appears twice.")
            self.fields[key] = value

    def error(self, cause: object) -> FormatError:
        return self.source.error(cause, self.line)

    def allow(self, keys: Collection[str], kind: str = "key") -> None:
        """Refuse other keys: a misspelt one would be dropped unnoticed."""
        for key in self.fields:
            if key not in keys:
                try:
                    spelling = match_name(key, keys, kind)
                except InputError as error:
                    raise self.error(error) from None
                raise self.error(f"Unknown {kind} {key!r}. Did you mean {spelling!r}?")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        value = self.fields.get(key)
        if value is None:
            if default is _REQUIRED:
                raise self.error(f"The key {key!r} is missing.")
            return default
        if not isinstance(value, kind):
            raise self.error(f"{key!r} must be {_KINDS.get(kind, 'an object')}.")
        return value

    def items(self, key: str, kind: type, default: Any = _REQUIRED) -> list[Any]:
        values: list[Any] = self.get(key, list, default)
        if not all(isinstance(value, kind) for value in values):
            raise self.error(f"Each item of {key!r} must be {_KINDS.get(kind, 'an object')}.")
        return values


def parse(source: Source) -> Record:
    """The file's outermost object. Every number in it is a float."""
    try:
        document = _decoder(source).decode(source.text)
    except json.JSONDecodeError as error:
        cause = f"This is not valid JSON, or it is cut off: {error.msg} (column {error.colno})."
        raise source.error(cause, error.lineno) from None
    except RecursionError:
        raise source.error("The JSON is nested too deeply.", 1) from None
    if not isinstance(document, Record):
        raise source.error("Expected a JSON object.", 1)
    return document


def _decoder(source: Source) -> json.JSONDecoder:
    lines = iter(_object_lines(source))
    return json.JSONDecoder(
        parse_int=float, object_pairs_hook=lambda pairs: Record(source, next(lines, 1), pairs)
    )


def _object_lines(source: Source) -> list[int]:
    """The line on which each object begins, in the order in which they end.

    The punctuation is counted here, so that too large a file is refused before it is built.
    """
    data = source.text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    codes = np.frombuffer(data, dtype=np.uint8)
    codes = codes[~np.logical_xor.accumulate(codes == ord('"'))]  # without the strings
    objects, lists, commas, colons = (int(np.count_nonzero(codes == mark)) for mark in b"{[,:")
    if cause := limits.excess(objects=objects, lists=lists, **{"list items": commas - colons}):
        most = "{projects:,} projects and {activities:,} activities".format(**limits.LIMITS)
        raise source.error(f"{cause} A portfolio has at most {most}.", 1)
    braces = np.flatnonzero((codes == ord("{")) | (codes == ord("}")))[: 2 * objects]
    lines = np.searchsorted(np.flatnonzero(codes == ord("\n")), braces) + 1
    begun, ended = [], []
    for code, line in zip(codes[braces].tolist(), lines.tolist(), strict=True):
        if code == ord("{"):
            begun.append(line)
        elif begun:
            ended.append(begun.pop())
    return ended
