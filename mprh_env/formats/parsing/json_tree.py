"""JSON whose objects know their line and check their own fields."""

import json
import json.scanner
from collections.abc import Collection
from typing import Any

from mprh_env.errors import InputError, match_name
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
    decoder: Any = json.JSONDecoder(parse_int=float, object_pairs_hook=list)
    parse_pairs = decoder.parse_object
    counted, line, objects = 0, 1, 0

    def parse_record(at: tuple[str, int], *settings: object) -> tuple[Record, int]:
        nonlocal counted, line, objects
        line += source.text.count("\n", counted, at[1])
        counted, first_line, objects = at[1], line, objects + 1
        source.check_limits(line, objects=objects)
        pairs, end = parse_pairs(at, *settings)
        return Record(source, first_line, pairs), end

    # Only the standard library's Python scanner tells where an object begins.
    decoder.parse_object = parse_record
    decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    return decoder  # type: ignore[no-any-return]
