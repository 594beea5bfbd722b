"""Following chains of short runs through the store, each as far as its runs have been made."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from windtail.core.chains import Chain
from windtail.core.conditions import Condition
from windtail.core.hashing import digest
from windtail.core.responses import Response
from windtail.planning.fit_cache import FitCache
from windtail.store.run_index import RunIndex
from windtail.store.stored_runs import StoredRuns


class Followed(NamedTuple):
    chains: list[Chain]
    """Each has ended, or its next run is missing."""
    asked: dict[Condition, int]
    """The runs that they asked for, the missing ones included."""
    keys: np.ndarray
    made: int
    """How many moves had a stored run."""
    whole: bool
    """Every move had one."""


def follow(chains: Sequence[Chain], run_index: RunIndex, passed: np.ndarray, cache: FitCache, site: str) -> Followed:
    """`passed` are the keys of the failed runs that a chain goes on without.

    Every round follows all earlier chains again, so those whose runs are all stored are kept on disk.
    """

    def all_stored(followed: Followed) -> bool:
        keys, held = run_index.find(followed.asked)
        return followed.whole and np.array_equal(keys, followed.keys) and bool(held.all())

    first = run_index.keys({chain.next_run: 1 for chain in chains if chain.next_run})
    key = digest("chains", run_index.variant.results_digest(), site, first.tobytes())
    return cache.get(key, lambda: _follow(chains, run_index, passed), all_stored)


def _follow(chains: Sequence[Chain], run_index: RunIndex, passed: np.ndarray) -> Followed:
    followed, made, whole = list(chains), 0, True
    asked: dict[Condition, int] = {}
    moving = list(range(len(followed)))
    while moving:
        waiting: dict[Response, dict[Condition, list[int]]] = defaultdict(lambda: defaultdict(list))
        for at in moving:
            if condition := followed[at].next_run:
                waiting[followed[at].response][condition].append(at)
        moving = []
        for response, by_run in waiting.items():
            asked |= dict.fromkeys(by_run, 1)
            loads = _loads(list(by_run), response, run_index, passed)
            stored = sum(not math.isnan(load) for load in loads.values())
            made, whole = made + stored, whole and stored == len(by_run)
            for condition, load in loads.items():
                for at in by_run[condition]:
                    followed[at] = followed[at].after(load)
                    moving.append(at)
    return Followed(followed, asked, run_index.keys(asked), made, whole)


def _loads(
    runs: list[Condition], response: Response, run_index: RunIndex, passed: np.ndarray
) -> dict[Condition, float]:
    """The response's maximum in those of the runs that are stored, and NaN in those that are passed over."""
    maxima = zip(runs, StoredRuns(run_index, dict.fromkeys(runs, 1)).maxima(response, runs).tolist(), strict=True)
    passed_over = compress(runs, np.isin(run_index.keys(dict.fromkeys(runs, 1)), passed)) if len(passed) else ()
    return {run: load for run, load in maxima if not math.isnan(load)} | dict.fromkeys(passed_over, math.nan)
