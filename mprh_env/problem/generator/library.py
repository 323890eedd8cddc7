"""A library of random projects like PSPLIB's, from which portfolios are generated.

Networks follow ProGen (Kolisch, Sprecher and Drexl 1995): three first and three last activities,
at most three predecessors and successors each, and no arc that others imply.
"""

import functools
from dataclasses import dataclass

import numpy as np

from mprh_env.arrays import Floats, Ints
from mprh_env.compiled.kernels import entry, kernel
from mprh_env.compiled.streams import SEED_LIMIT, pick
from mprh_env.compiled.structs import Struct, floats, ints
from mprh_env.problem.generator.catalog import Catalog, make_catalog

RESOURCE_TYPES = 4
LARGEST_DEMAND = 10
MOST_NEIGHBOURS = 3
ARCS_PER_ACTIVITY = (1.5, 1.8, 2.1)
_LONGEST_DURATION = 10
_SIZE_CLASSES = 10
_PROJECTS = 640
_MOST_ACTIVITIES = 80_000
_WORD = 62
_TRIES = 40
SHAPES = ("psplib", "wide", "deep")


class _Graph(Struct):
    """A project being wired. Activities are numbered so that every arc goes up."""

    size: int  # without the two dummies
    words: int  # per set of activities
    draws: int
    stream: int
    reach: int  # how far apart in number the ends of an arc may be
    n_arcs: int
    before: Ints  # (arcs,)
    after: Ints  # (arcs,)
    n_successors: Ints
    n_predecessors: Ints
    successors: Ints  # (size, words) bit sets
    reachable: Ints  # (size, words) bit sets, each with the activity itself
    duration: Floats
    head: Floats  # earliest start
    tail: Floats


@kernel
def _between(graph: _Graph, low: int, high: int) -> int:
    graph.draws += 1
    return low + pick(graph.stream, graph.draws, high - low)


@kernel
def _reaches(graph: _Graph, source: int, target: int) -> int:
    return int(graph.reachable[source * graph.words + target // _WORD] >> target % _WORD & 1)


@kernel
def _is_welcome(graph: _Graph, before: int, after: int) -> bool:
    """Whether the arc keeps the limits on neighbours, is not implied, and implies no other."""
    if max(graph.n_successors[before], graph.n_predecessors[after]) >= MOST_NEIGHBOURS:
        return False
    if _reaches(graph, before, after):
        return False
    words = graph.words
    for word in range(words):
        below = graph.reachable[after * words + word]
        for source in range(before + 1):
            if graph.successors[source * words + word] & below and _reaches(graph, source, before):
                return False
    return True


@kernel
def _connect(graph: _Graph, before: int, after: int) -> None:
    words = graph.words
    graph.before[graph.n_arcs], graph.after[graph.n_arcs] = before, after
    graph.n_arcs += 1
    graph.n_successors[before] += 1
    graph.n_predecessors[after] += 1
    graph.successors[before * words + after // _WORD] |= 1 << after % _WORD
    for source in range(before + 1):
        if _reaches(graph, source, before):
            for word in range(words):
                graph.reachable[source * words + word] |= graph.reachable[after * words + word]


@kernel
def _add_arc(graph: _Graph, before: int, after: int, ends: int) -> None:
    """Add a welcome arc, if one is found. An end given as -1 is drawn."""
    for _ in range(_TRIES):
        limit = graph.size - ends if after < 0 else min(after, graph.size - ends)
        # Passing over the earliest predecessors gives critical paths as long as PSPLIB's.
        lowest = 0 if after < 0 else max(limit // 10, limit - graph.reach)
        source = _between(graph, lowest, limit) if before < 0 else before
        nearest = max(source + 1, ends)
        farthest = min(nearest + graph.reach, graph.size)
        target = _between(graph, nearest, farthest) if after < 0 else after
        if _is_welcome(graph, source, target):
            _connect(graph, source, target)
            return


@entry
def _wire(graph: _Graph, ends: int, arcs: int) -> None:
    """Give each activity a predecessor and a successor, then add arcs up to the number wanted."""
    for activity in range(graph.size):
        graph.reachable[activity * graph.words + activity // _WORD] = 1 << activity % _WORD
    for activity in range(ends, graph.size):
        _add_arc(graph, -1, activity, ends)
    for activity in range(graph.size - ends):
        if graph.n_successors[activity] == 0:
            _add_arc(graph, activity, -1, ends)
    for _ in range(arcs if graph.size > ends else 0):
        if graph.n_arcs < arcs:
            _add_arc(graph, -1, -1, ends)
    changed = True
    while changed:
        changed = False
        for arc in range(graph.n_arcs):
            before, after = graph.before[arc], graph.after[arc]
            head = max(graph.head[after], graph.head[before] + graph.duration[before])
            tail = max(graph.tail[before], graph.tail[after] + graph.duration[before])
            changed |= head > graph.head[after] or tail > graph.tail[before]
            graph.head[after], graph.tail[before] = head, tail


@dataclass(frozen=True, eq=False)
class Library:
    """Projects in classes of equal size, smallest first, each with a first and a last dummy."""

    catalog: Catalog
    demands: Ints  # (activities, RESOURCE_TYPES)
    local_capacity: Ints  # (projects, RESOURCE_TYPES)
    n_classes: int
    class_size: int


@functools.lru_cache(maxsize=8)
def make_library(smallest: int, largest: int, seed: int, shape: str = "psplib") -> Library:
    rng = np.random.default_rng(seed)
    classes = np.unique(np.linspace(smallest, largest, _SIZE_CLASSES).round().astype(np.int64))
    class_size = max(min(_PROJECTS // len(classes), _MOST_ACTIVITIES // int(classes.sum())), 4)
    sizes = np.repeat(classes, class_size)
    first = np.concatenate([[0], np.cumsum(sizes + 2)])
    durations = rng.integers(1, _LONGEST_DURATION + 1, first[-1]).astype(np.float64)
    durations[first[:-1]] = durations[first[1:] - 1] = 0.0
    heads, tails, arcs = floats(len(durations)), durations.copy(), []
    for source, size in zip(first.tolist(), sizes.tolist(), strict=False):
        real = slice(source + 1, source + 1 + size)
        arcs.append(source + _draw_arcs(rng, shape, durations[real], heads[real], tails[real]))
        tails[source] = tails[real].max()
    demands = _draw_demands(rng, sizes + 2) * (durations > 0)[:, None]
    pairs = np.concatenate(arcs)
    catalog = make_catalog(first, durations, tails, pairs[np.lexsort(pairs.T[::-1])], demands)
    capacities = _draw_local_capacities(rng, first, heads, durations, demands)
    # Every generator with this library shares it.
    demands.flags.writeable = capacities.flags.writeable = False
    catalog.freeze()
    return Library(catalog, demands, capacities, len(classes), class_size)


def _draw_arcs(
    rng: np.random.Generator, shape: str, durations: Floats, heads: Floats, tails: Floats
) -> Ints:
    """A project's arcs, counted from its first dummy. Fills in `heads` and `tails`."""
    size, words = len(durations), len(durations) // _WORD + 1
    graph = _Graph(
        size=size,
        words=words,
        reach=max(size // 6, 2) if shape == "deep" else size,
        stream=int(rng.integers(SEED_LIMIT)),
        before=ints(MOST_NEIGHBOURS * size),
        after=ints(MOST_NEIGHBOURS * size),
        n_successors=ints(size),
        n_predecessors=ints(size),
        successors=ints(size * words),
        reachable=ints(size * words),
        duration=durations,
        head=heads,
        tail=tails,
    )
    ends = min(max(MOST_NEIGHBOURS, size // 3 if shape == "wide" else 0), (size + 1) // 2)
    density = ARCS_PER_ACTIVITY[rng.integers(len(ARCS_PER_ACTIVITY))]
    _wire(graph, ends, round(density * (size + 2)) - 2 * ends)
    firsts, lasts = (np.flatnonzero(n == 0) for n in (graph.n_predecessors, graph.n_successors))
    before = np.concatenate([[-1] * len(firsts), graph.before[: graph.n_arcs], lasts])
    after = np.concatenate([firsts, graph.after[: graph.n_arcs], [size] * len(lasts)])
    return np.column_stack([before + 1, after + 1])


def _draw_demands(rng: np.random.Generator, sizes: Ints) -> Ints:
    """Each activity uses one resource type for sure. A project's use one to four on average."""
    shape = (int(sizes.sum()), RESOURCE_TYPES)
    chance = np.repeat(rng.integers(RESOURCE_TYPES, size=len(sizes)), sizes) / (RESOURCE_TYPES - 1)
    used = rng.random(shape) < chance[:, None]
    used[np.arange(shape[0]), rng.integers(RESOURCE_TYPES, size=shape[0])] = True
    demands: Ints = rng.integers(1, LARGEST_DEMAND + 1, shape) * used
    return demands


def _draw_local_capacities(
    rng: np.random.Generator, first: Ints, heads: Floats, durations: Floats, demands: Ints
) -> Ints:
    """Between the largest demand and the peak use if every activity starts as early as it can."""
    project = np.repeat(np.arange(len(first) - 1), np.diff(first))
    changes = np.zeros((len(first) - 1, int((heads + durations).max()) + 1, RESOURCE_TYPES))
    np.add.at(changes, (project, heads.astype(np.int64)), demands)
    np.subtract.at(changes, (project, (heads + durations).astype(np.int64)), demands)
    peak, least = changes.cumsum(axis=1).max(axis=1), np.maximum.reduceat(demands, first[:-1])
    strength = 0.1 + 0.9 * rng.random((len(peak), 1)) ** 2
    capacities: Ints = np.rint(least + strength * (peak - least)).astype(np.int64)
    return capacities
