"""`mprh report`."""

from pathlib import Path
from typing import Annotated

import typer

from mprh_env.cli.terminal import output, plain


def report(
    results: Annotated[Path, typer.Argument(help="A file from `mprh evaluate --out`.")],
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("report.html"),
    reference: Annotated[
        str | None, typer.Option(help="The policy to compare with.", show_default="mprh")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace --out.")] = False,
) -> None:
    """Write results as one self-contained HTML page of tables and plots."""
    from mprh_env.cli.outputs import check_output
    from mprh_env.evaluation import read_results
    from mprh_env.evaluation.report import report_html
    from mprh_env.formats.saving import write_whole

    results, out = results.expanduser(), out.expanduser()
    check_output(out, (".html", ".htm"), overwrite, results)
    page = report_html(read_results(results), reference, title=results.name)
    write_whole(out, page.encode())
    output.print(plain(f"Wrote {out}"), soft_wrap=True)
