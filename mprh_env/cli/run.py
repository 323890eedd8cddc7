"""`mprh run`: from a portfolio to a schedule."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mprh_env.cli import options
from mprh_env.cli.portfolios import Encoding
from mprh_env.cli.terminal import output, plain, print_table
from mprh_env.errors import whole_number
from mprh_env.text import printable

if TYPE_CHECKING:
    from mprh_env.evaluation.jobs import Trial
    from mprh_env.evaluation.tables import Table
    from mprh_env.policies import Policy
    from mprh_env.problem.schedule import Schedule


def run(
    portfolio: Annotated[str, typer.Argument(help="A portfolio file, or an MPSPLIB instance.")],
    policy: Annotated[
        str, typer.Option(help="A name, a saved agent, module:attribute or sb3:FILE.")
    ] = "mprh",
    distribution: Annotated[
        str, typer.Option(help="DET (durations as expected), U1, U2, EXP, B1 or B2.")
    ] = "U1",
    seed: options.Seed = 0,
    costs: options.CostsText = "instance",
    local_resources: options.LocalResources = False,
    encoding: Encoding = None,
    runs: Annotated[int, typer.Option(help="With several, give P50, P80 and P95 finishes.")] = 1,
    show_run: Annotated[int, typer.Option(help="The run to print, explain and write.")] = 0,
    explain: Annotated[
        bool, typer.Option("--explain", help="List each conflict's plans and the choice.")
    ] = False,
    schedule: Annotated[Path | None, typer.Option(help="Write a .csv or .json schedule.")] = None,
    gantt: Annotated[Path | None, typer.Option(help="Write a .png, .svg or .pdf chart.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files.")] = False,
) -> None:
    """Schedule one portfolio with one policy, and show its cost and each project's delay."""
    from mprh_env import Distribution, load_instance, load_policy
    from mprh_env.evaluation.jobs import Trial

    schedule, gantt = (path and path.expanduser() for path in (schedule, gantt))
    _check_outputs(schedule, gantt, overwrite, Path(portfolio).expanduser())
    runs, seed = whole_number(runs, "--runs", 1), whole_number(seed, "--seed", 0)
    instance = load_instance(portfolio, encoding).with_costs(options.parse_costs(costs))
    law = Distribution(distribution)
    trial = Trial(instance, law, seed, whole_number(show_run, "--show-run", 0))
    player = load_policy(policy)
    result = _show_run(player, trial, local_resources, explain)
    if runs > 1:
        _show_percentiles(player, trial, result, runs)
    _write(result, player, trial, schedule, gantt)


def _check_outputs(
    schedule: Path | None, gantt: Path | None, overwrite: bool, source: Path
) -> None:
    from mprh_env.advice.schedule_file import WRITERS
    from mprh_env.cli.outputs import check_output

    if schedule is not None:
        check_output(schedule, WRITERS, overwrite, source)
    if gantt is not None:
        from mprh_env.plots.export import SUFFIXES

        check_output(gantt, SUFFIXES, overwrite, source)


def _show_run(policy: "Policy", trial: "Trial", local: bool, explain: bool) -> "Schedule":
    from mprh_env.advice.playback import play_trial
    from mprh_env.advice.project_tables import delay_table, unbound_note
    from mprh_env.policies.negotiation import Negotiation

    _say(f"{_caption(policy, trial)}, seed {trial.seed}, run {trial.run}", end="\n\n")
    tell = (lambda decision: print(decision.text(), end="\n\n")) if explain else None
    schedule = play_trial(policy, trial, local, tell)
    _print(delay_table(schedule))
    if isinstance(policy, Negotiation):
        first, second = trial.instance.project_names
        paid = sum(payment.amount for payment in policy.ledger)
        _say(f"{second} paid {first} {paid:,.2f} in all, which is outside the cost.", end="\n\n")
    if note := unbound_note(schedule):
        _say(note, end="\n\n")
    return schedule


def _show_percentiles(policy: "Policy", shown: "Trial", schedule: "Schedule", runs: int) -> None:
    import numpy as np

    from mprh_env.advice.playback import project_finishes
    from mprh_env.advice.project_tables import percentile_table
    from mprh_env.progress import progress_bar

    others = [shown._replace(run=run) for run in range(runs) if run != shown.run]
    finishes = [schedule.project_finishes] if shown.run < runs else []
    with progress_bar("Runs", runs, len(finishes), output.is_terminal) as advance:
        for row in project_finishes(policy, others, schedule.local_resources):
            finishes.append(row)
            advance(1)
    _print(percentile_table(shown.instance, np.array(finishes)))


def _write(
    schedule: "Schedule", policy: "Policy", trial: "Trial", table: Path | None, chart: Path | None
) -> None:
    from mprh_env.advice.schedule_file import WRITERS
    from mprh_env.formats.saving import write_whole

    if table is not None:
        settings = {"policy": policy.name, "distribution": trial.distribution.name}
        draw = {"seed": trial.seed, "run": trial.run, "local_resources": schedule.local_resources}
        write_whole(table, WRITERS[table.suffix.lower()](schedule, {**settings, **draw}))
        _say(f"Wrote {table}")
    if chart is not None:
        from mprh_env.plots import plot_schedule
        from mprh_env.plots.export import figure_bytes

        figure = plot_schedule(schedule, title=_caption(policy, trial))
        write_whole(chart, figure_bytes(figure, chart.suffix))
        _say(f"Wrote {chart}")


def _caption(policy: "Policy", trial: "Trial") -> str:
    return f"{trial.instance.name}: {policy.name} under {trial.distribution.name}"


def _print(table: "Table") -> None:
    print_table(table.header, table.rows, table.title, table.labels)


def _say(line: str, end: str = "\n") -> None:
    output.print(plain(printable(line)), soft_wrap=True, end=end)
