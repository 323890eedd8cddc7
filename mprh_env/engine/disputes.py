"""The `starts` observation: the plans, and a row for each start on which they disagree."""

import math

from mprh_env.arrays import Features
from mprh_env.compiled.kernels import entry, kernel
from mprh_env.compiled.structs import Struct
from mprh_env.engine.batch import Batch
from mprh_env.engine.coordinator import Coordinator
from mprh_env.engine.episode import Episode
from mprh_env.engine.layout import CANDIDATE, DEFAULT_ROWS, DISPATCH_ROW_WIDTH, DISPATCH_STATE_WIDTH
from mprh_env.engine.row_features import describe_rows, load_row
from mprh_env.engine.rows import survey_rows
from mprh_env.engine.scorer import Scorer, score, second_score
from mprh_env.engine.selection import Queries


@kernel
def describe_disputes(coordinator: Coordinator, out: Features, at: int) -> int:
    """As `describe_rows`, for the candidates that some plans start and others do not, in file
    order. After the rows comes, for each plan, which of them it starts."""
    conflict, rows, everyone = (
        coordinator.conflict,
        coordinator.rows,
        (1 << coordinator.n_plans) - 1,
    )
    rows.count = 0
    for index in range(conflict.n_fitting):
        rows.place[rows.count] = place = conflict.fitting[index]
        rows.count += (conflict.started_by[place] != 0) & (conflict.started_by[place] != everyone)
    if rows.count == 0:
        return 0
    survey_rows(coordinator.network, coordinator.known, coordinator.outlook, rows)
    shown = describe_rows(coordinator, out, at)
    at += DISPATCH_STATE_WIDTH + rows.limit * DISPATCH_ROW_WIDTH
    for action in range(coordinator.n_plans):
        for row in range(shown):
            out[at + action * rows.limit + row] = conflict.started_by[rows.place[row]] >> action & 1
    return shown


@kernel
def select_by_starts(scorer: Scorer, starts: Features, at: int, shown: int, n_plans: int) -> int:
    """The plan whose disputed starts are worth most, the first on a tie.

    A start is worth its score above the rows' mean, plus its second score, per capacity taken.
    """
    mean, best, highest = 0.0, 0, -math.inf
    for row in range(shown):
        load_row(scorer, starts, at, row)
        own = score(scorer)
        scorer.worth[row], mean = own + second_score(scorer), mean + own / shown
    for row in range(shown):
        use = starts[at + DISPATCH_STATE_WIDTH + row * DISPATCH_ROW_WIDTH + CANDIDATE.scarce_use]
        scorer.worth[row] = (scorer.worth[row] - mean) * (float(use) / (1.01 - float(use)) + 0.2)
    members = at + DISPATCH_STATE_WIDTH + DEFAULT_ROWS * DISPATCH_ROW_WIDTH
    for action in range(n_plans):
        total = 0.0
        for row in range(shown):
            total += starts[members + action * DEFAULT_ROWS + row] * scorer.worth[row]
        if total > highest:
            best, highest = action, total
    return best


@entry
def select_all_by_starts(scorer: Scorer, queries: Queries, n_plans: int) -> None:
    members = DISPATCH_STATE_WIDTH + DEFAULT_ROWS * DISPATCH_ROW_WIDTH
    for index in range(queries.count):
        at, shown = index * (members + n_plans * DEFAULT_ROWS), 0
        for cell in range(n_plans * DEFAULT_ROWS):
            if queries.values[at + members + cell]:
                shown = max(shown, cell % DEFAULT_ROWS + 1)
        queries.actions[index] = select_by_starts(scorer, queries.values, at, shown, n_plans)


class Disputes(Struct):
    """A line of the `starts` observation for each of some episodes. It begins at 0."""

    width: int
    first: int  # the column after the `features` observation
    observation: Features  # (lines, width)


@kernel
def show_disputes(episode: Episode, disputes: Disputes, line: int) -> None:
    if episode.coordinator.known.n_candidates:
        at = line * disputes.width + disputes.first
        describe_disputes(episode.coordinator, disputes.observation, at)


python_show_disputes = entry(show_disputes)


@entry
def show_all_disputes(batch: Batch, disputes: Disputes, thread: int, first: int, end: int) -> None:
    for row in range(first, end):
        show_disputes(batch.episodes[batch.env[row]], disputes, row)
