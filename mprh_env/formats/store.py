"""Getting MPSPLIB onto this machine. A file that is there already is never replaced."""

import logging
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mprh_env.errors import InputError
from mprh_env.formats import files, mpsplib, rcmp
from mprh_env.formats.parsing.source import FormatError
from mprh_env.formats.saving import write_whole
from mprh_env.problem.instance import Instance

DEFAULT_URL = (
    "https://raw.githubusercontent.com/novakge/project-parsers/"
    "7e03e7b4944f951e82947d3ded3b1dfde5a569da/data/MPSPLIB/"
)
_RETRIES = 2
_TIMEOUT_SECONDS = 30


class DownloadError(InputError):
    """An instance could not be downloaded, or what came was something else."""


@dataclass
class Additions:
    """What `add` did."""

    added: list[str] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # a message for each file


def damaged(names: list[str]) -> dict[str, str]:
    """A message for each of these instances whose file has the wrong content."""
    places, faults = mpsplib.folders(), {}
    for name in names:
        entry, path = mpsplib.index()[name], mpsplib.find(name, places)
        try:
            if path:
                mpsplib.read_verified(entry, path)
        except FormatError as error:
            faults[name] = str(error)
    return faults


def download(name: str, url: str = DEFAULT_URL) -> None:
    """Download `<url>/<name>.rcmp`, and keep it only if its checksum is right."""
    import pooch

    if not url.lower().startswith(("http://", "https://")):
        raise DownloadError(f"{url!r} is no web address. For a folder, use `mprh data add PATH`.")
    pooch.get_logger().setLevel(logging.ERROR)
    entry, base = mpsplib.index()[name], url.rstrip("/") + "/"
    with tempfile.TemporaryDirectory() as scratch:
        remote = pooch.Pooch(scratch, base, {entry.file_name: entry.sha256}, None, _RETRIES)
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
            data = Path(remote.fetch(entry.file_name, downloader=downloader)).read_bytes()
        except (OSError, ValueError) as error:
            raise _download_error(base + entry.file_name, error) from None
    write_whole(mpsplib.folders()[0] / entry.file_name, data)


def _download_error(address: str, error: Exception) -> DownloadError:
    cause = "its checksum is wrong" if "SHA256" in str(error) else error
    return DownloadError(
        f"Could not download {address}: {cause}. Run `mprh data fetch` again to go on from here, "
        "name a mirror with --url, or use `mprh data add PATH`."
    )


def add(path: Path) -> Additions:
    """Copy the MPSPLIB instances in a file, folder or zip. They are known by their content."""
    if not path.exists():
        raise InputError(f"{path}: There is no such file or folder.")
    result, places = Additions(), mpsplib.folders()
    for label, instance in _instances(path, result.skipped):
        entry = mpsplib.identify(instance)
        if entry is None:
            result.skipped.append(f"{label}: This is not an MPSPLIB instance.")
        elif mpsplib.find(entry.name, places) is None:
            write_whole(places[0] / entry.file_name, rcmp.write(instance))
            result.added.append(entry.name)
        elif entry.name not in result.added + result.present:
            result.present.append(entry.name)
    return result


def _instances(path: Path, faults: list[str]) -> Iterator[tuple[str, Instance]]:
    for label, read in files.readings(path, suffixes=(".rcmp", ".xml", ".zip")):
        try:
            yield from ((label, instance) for instance in read())
        except FormatError as error:
            faults.append(str(error))
