"""The 140 MPSPLIB instances by name. The package holds their index, not the files."""

import csv
import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from mprh_env.errors import InputError, match_name
from mprh_env.formats import rcmp
from mprh_env.formats.parsing.source import FormatError, Source
from mprh_env.problem.instance import Instance

HOW_TO_GET = (
    "Download MPSPLIB with `mprh data fetch`, or take it from a folder or zip with "
    "`mprh data add PATH`. `mprh data list` shows what is there."
)


class MissingDataError(InputError):
    """An MPSPLIB instance is not on this machine."""


@dataclass(frozen=True)
class Entry:
    """What the index says about an instance."""

    name: str
    subset: str
    costs: tuple[float, ...]
    sha256: str  # of the published file
    content: str  # see `content_hash`

    @property
    def file_name(self) -> str:
        return f"{self.name}.rcmp"


@cache
def index() -> dict[str, Entry]:
    """Every instance by name, in the order of the subsets."""
    with Path(__file__).with_name("mpsplib-index.csv").open(encoding="utf-8") as file:
        return {
            row["instance"]: Entry(
                name=row["instance"],
                subset=row["subset"],
                costs=tuple(map(float, row["unit_costs"].split())),
                sha256=row["sha256"],
                content=row["content"],
            )
            for row in csv.DictReader(file)
        }


def subsets() -> dict[str, list[str]]:
    """The names of each subset's instances."""
    groups: dict[str, list[str]] = {}
    for entry in index().values():
        groups.setdefault(entry.subset, []).append(entry.name)
    return groups


@cache
def groups() -> dict[str, list[str]]:
    """The instances that each name, in lower case, stands for."""
    return {name.lower(): members for name, members in _named_groups().items()}


def select(name: str) -> list[str]:
    """The instances that `MPSPLIB`, a subset or an instance stands for, in any letter case."""
    named = _named_groups()
    return named[match_name(name, named, "instance")]


def _named_groups() -> dict[str, list[str]]:
    return {"MPSPLIB": list(index())} | subsets() | {name: [name] for name in index()}


def folders() -> tuple[Path, ...]:
    """Where instances are looked for, in order. New ones are put in the first."""
    from platformdirs import user_cache_path

    user_cache = user_cache_path("mprh-env", appauthor=False) / "mpsplib"
    chosen = os.environ.get("MPRH_DATA")
    return (Path(chosen).expanduser(), user_cache) if chosen else (user_cache,)


def find(name: str, places: tuple[Path, ...]) -> Path | None:
    paths = (folder / index()[name].file_name for folder in places)
    return next((path for path in paths if path.is_file()), None)


def missing() -> list[str]:
    """The instances that have no file on this machine."""
    places = folders()
    return [name for name in index() if find(name, places) is None]


def load(names: list[str]) -> list[Instance]:
    """Instances by their exact names. Each is read once and then kept in memory."""
    places = folders()
    return [_load(name, places) for name in names]


def identify(instance: Instance) -> Entry | None:
    """The MPSPLIB instance that has this content, if any."""
    content = content_hash(instance)
    return next((entry for entry in index().values() if entry.content == content), None)


def content_hash(instance: Instance) -> str:
    """A hash of all that a `.rcmp` file says, whatever its spacing, line ends and encoding."""
    digest = hashlib.sha256()
    for part in (
        *(instance.project_sizes, instance.releases, instance.durations, instance.arcs),
        *(instance.capacities, instance.is_global, instance.demands),
    ):
        digest.update(np.ascontiguousarray(part, dtype="<f8").tobytes())
    return digest.hexdigest()[:32]


def read_verified(entry: Entry, path: Path) -> Instance:
    """Read the file of an instance, and refuse any other content."""
    source = Source.open(path)
    known = {"name": entry.name, "subset": entry.subset, "costs": entry.costs}
    if hashlib.sha256(source.data).hexdigest() == entry.sha256:
        return rcmp.read_trusted(source.data, **known)
    try:
        instance = rcmp.read(source, **known)
    except FormatError:
        instance = None
    if instance is None or content_hash(instance) != entry.content:
        raise source.error(
            f"This is not MPSPLIB's {entry.name}: the file is damaged or was changed. "
            "Move or delete it, then run `mprh data fetch` or `mprh data add PATH`."
        )
    return instance


@cache
def _load(name: str, places: tuple[Path, ...]) -> Instance:
    path = find(name, places)
    if path is None:
        searched = " or ".join(map(str, places))
        raise MissingDataError(f"The instance {name} is not in {searched}. {HOW_TO_GET}")
    return read_verified(index()[name], path)
