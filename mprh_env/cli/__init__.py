"""The `mprh` command. Each module parses arguments, calls the library and prints."""

import sys

import typer

from mprh_env.cli import data, portfolios
from mprh_env.cli.terminal import errors, plain
from mprh_env.errors import InputError, MissingExtraError

app = typer.Typer(
    help="Schedule several projects under uncertain durations, and compare policies.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(portfolios.info)
app.command()(portfolios.convert)
app.command()(portfolios.generate)
app.add_typer(data.app, name="data")


def main() -> None:
    """Run the command. A fault in the input or the system is one message, not a traceback."""
    try:
        app()
    except (InputError, MissingExtraError, OSError) as error:
        errors.print(plain(f"Error: {error}"), soft_wrap=True)
        sys.exit(1)
