"""`mprh data`: get MPSPLIB onto this machine, and show what is there."""

from pathlib import Path
from typing import Annotated

import typer

from mprh_env.cli.terminal import errors, output, plain, print_table
from mprh_env.errors import InputError

app = typer.Typer(help="Get the MPSPLIB instances, and show which are here.", no_args_is_help=True)


@app.command()
def fetch(
    names: Annotated[
        list[str] | None, typer.Argument(help="Instances or subsets.", show_default="all 140")
    ] = None,
    url: Annotated[
        str | None, typer.Option(help="A mirror: the address of a folder of .rcmp files.")
    ] = None,
) -> None:
    """Download the instances that are missing, and verify their checksums."""
    from rich.progress import track

    from mprh_env.formats import mpsplib, store

    wanted = list({each: 0 for name in names or ["MPSPLIB"] for each in mpsplib.select(name)})
    absent = [name for name in mpsplib.missing() if name in wanted]
    present = [name for name in wanted if name not in absent]
    for name in track(absent, "Downloading", console=errors, disable=not errors.is_terminal):
        store.download(name, store.DEFAULT_URL if url is None else url)
    _report("Downloaded", absent, present)


@app.command()
def add(
    path: Annotated[Path, typer.Argument(help="A folder, zip or file with MPSPLIB instances.")],
) -> None:
    """Copy instances that you already have. They are known by their content."""
    from mprh_env.formats import store

    result = store.add(path)
    for message in result.skipped:
        errors.print(plain(f"Skipped {message}"), soft_wrap=True)
    if not result.added and not result.present:
        raise InputError(f"{path} holds no MPSPLIB instance (.rcmp, or XML with its .sm files).")
    _report("Added", result.added, result.present)


@app.command("list")
def list_subsets() -> None:
    """Show how many instances of each subset are here."""
    from mprh_env.formats import mpsplib, store

    absent, faults = mpsplib.missing(), store.damaged(list(mpsplib.index()))
    usable = mpsplib.index().keys() - absent - faults.keys()
    rows = [
        (subset, names[0], f"{len(usable & set(names))} of {len(names)}")
        for subset, names in mpsplib.subsets().items()
    ]
    print_table(["subset", "first instance", "here"], rows, labels=2)
    searched = ", then ".join(map(str, mpsplib.folders()))
    summary = f"{len(usable)} of {len(mpsplib.index())} instances are here. Looked in {searched}."
    output.print(plain(summary), soft_wrap=True)
    if absent:
        output.print("Get the rest with `mprh data fetch` or `mprh data add PATH`.", soft_wrap=True)
    _refuse(faults)


def _report(verb: str, new: list[str], present: list[str]) -> None:
    from mprh_env.formats import mpsplib, store

    faults = store.damaged(present)
    summary = (
        f"{verb} {len(new)} to {mpsplib.folders()[0]}; {len(present) - len(faults)} already here; "
        f"{len(mpsplib.missing())} of {len(mpsplib.index())} still missing."
    )
    output.print(plain(summary), soft_wrap=True)
    _refuse(faults)


def _refuse(faults: dict[str, str]) -> None:
    if faults:
        raise InputError("\n".join(faults.values()))
