"""Following chains of short runs through the store, each as far as its runs have been made."""

import math
from collections import defaultdict
from collections.abc import Sequence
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
    """How many of those runs are stored."""

    @property
    def whole(self) -> bool:
        return self.made == len(self.asked)


def follow(chains: Sequence[Chain], run_index: RunIndex, passed: np.ndarray, cache: FitCache, site: str) -> Followed:
    """`passed` are the keys of the failed runs that a chain goes on without.

    Every round follows all earlier chains again, so those whose runs are all stored are kept on disk.
    """

    def all_stored(followed: Followed) -> bool:
        keys = run_index.keys(followed.asked)
        return followed.whole and np.array_equal(keys, followed.keys) and bool(run_index.held(keys).all())

    first = run_index.keys({chain.next_run: 1 for chain in chains if chain.next_run})
    key = digest("chains", run_index.variant.results_digest(), site, first.tobytes())
    return cache.get(key, lambda: _follow(chains, run_index, passed), all_stored)


def _follow(chains: Sequence[Chain], run_index: RunIndex, passed: np.ndarray) -> Followed:
    followed = list(chains)
    asked: dict[Condition, int] = {}
    moving = [at for at, chain in enumerate(followed) if chain.next_run]
    while moving:
        waiting: dict[Response, dict[Condition, list[int]]] = defaultdict(lambda: defaultdict(list))
        for at in moving:
            if condition := followed[at].next_run:
                waiting[followed[at].response][condition].append(at)
        moving = []
        for response, by_run in waiting.items():
            request = dict.fromkeys(by_run, 1)
            asked |= request
            sample = StoredRuns(run_index, request).sample(response)
            loads = dict.fromkeys(np.flatnonzero(np.isin(run_index.keys(request), passed)).tolist(), math.nan)
            loads = dict(zip(sample.position.tolist(), sample.maxima.tolist(), strict=True)) | loads
            for position, places in enumerate(by_run.values()):
                for at in places if position in loads else ():
                    followed[at] = followed[at].after(loads[position])
                    moving.append(at)
    keys = run_index.keys(asked)
    return Followed(followed, asked, keys, int((run_index.held(keys) & ~np.isin(keys, passed)).sum()))
