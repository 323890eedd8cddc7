"""From a name or a path to instances."""

import os
from functools import cache
from pathlib import Path

from mprh_env.errors import InputError, match_name
from mprh_env.formats import mpsplib, rcmp
from mprh_env.formats.source import Source
from mprh_env.problem.instance import Instance


def load_instance(name_or_path: str | os.PathLike[str]) -> Instance:
    """Read one instance: an MPSPLIB name or a file."""
    instances = load_instances(name_or_path)
    if len(instances) > 1:
        raise InputError(f"{name_or_path} holds {len(instances)} instances; choose one.")
    return instances[0]


def load_instances(name_or_path: str | os.PathLike[str]) -> list[Instance]:
    """Read an MPSPLIB instance or subset, all of `MPSPLIB`, a file or a folder."""
    name, path = str(name_or_path), Path(name_or_path)
    if name.lower() not in _groups() and path.exists():
        paths = sorted(path.glob("*.rcmp")) if path.is_dir() else [path]
        return [rcmp.read(Source.open(each)) for each in paths]
    return mpsplib.load(_groups()[match_name(name, _groups(), "instance")])


@cache
def _groups() -> dict[str, list[str]]:
    groups = {"MPSPLIB": list(mpsplib.index())} | mpsplib.subsets()
    groups |= {name: [name] for name in mpsplib.index()}
    return {name.lower(): members for name, members in groups.items()}
