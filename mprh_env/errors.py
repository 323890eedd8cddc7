"""Errors that name their cause, shared by every part of the package."""

import difflib
import importlib
import pkgutil
import re
import sys
from collections.abc import Iterable
from numbers import Integral
from types import ModuleType
from typing import Any

import numpy as np


class InputError(ValueError):
    """Something given to the package is wrong. The message says what."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message says how to install it."""


def match_name(name: object, known: Iterable[str], kind: str) -> str:
    """Return the known spelling of `name`, ignoring case, or suggest the nearest."""
    spellings = {option.lower(): option for option in known}
    wanted = str(name).strip().lower().replace("*", "-star")
    if wanted in spellings:
        return spellings[wanted]
    message = f"Unknown {kind} {name!r}."
    for nearest in difflib.get_close_matches(wanted, spellings, n=1, cutoff=0.5):
        message += f" Did you mean {spellings[nearest]!r}?"
    if len(spellings) <= 30:
        message += f" Choose from: {', '.join(spellings.values())}."
    raise InputError(message)


def whole_number(value: object, name: str, minimum: int) -> int:
    """Return `value` as an int, or say why it cannot be the argument `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def as_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra holds it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs {error.name}, which the '{extra}' extra installs. "
            f'Run: pip install "mprh-env[{extra}]"'
        ) from error


def is_import_path(text: str) -> bool:
    """Whether `text` has the form `module:attribute`."""
    return re.fullmatch(r"[\w.]+:[\w.]+", text) is not None


def import_attribute(path: str) -> Any:
    """What `module:attribute` names. The module may lie in the current folder."""
    if "" not in sys.path:
        sys.path.append("")
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"Cannot load {path!r}: {error}.") from error
