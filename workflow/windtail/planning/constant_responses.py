"""Stopping a study whose response never moves, before more runs are spent on it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from windtail.core.errors import WindtailError
from windtail.core.runs import expand, merge_requests
from windtail.planning.required_runs import RequiredRuns
from windtail.postprocess.summary import MAX, MIN
from windtail.store.run_index import RunIndex
from windtail.store.stored_runs import StoredRuns

_FIRST_LOOK = 50


def refuse_constant_responses(everything: Sequence[RequiredRuns]) -> None:
    """Refuse a response that never moves: its channel is off or wrongly chosen, and would look like a result."""
    alike: dict[tuple[RunIndex, bool], list[RequiredRuns]] = defaultdict(list)
    for required in everything:
        alike[required.run_index, required.runner.kind.from_noise].append(required)
    for (run_index, _), durations in alike.items():
        _refuse_in(run_index, durations)


def _refuse_in(run_index: RunIndex, durations: list[RequiredRuns]) -> None:
    """The runs of all durations count together, since those of one may all be parked."""
    held = []
    for required in durations:
        conditions = list(required.request)
        held += [conditions[i] for i in np.unique(expand(required.request)[0][required.held])]
    if not held:
        return
    few = dict.fromkeys(held[:: max(1, len(held) // _FIRST_LOOK)], 1)
    every = merge_requests(*(required.request for required in durations))
    for response in run_index.variant.study.response_list:
        for request in (few, every):
            found = StoredRuns(run_index, request).reading(response)
            spans = found.statistics[:, MAX] - found.statistics[:, MIN]
            extremes_alone = found.maxima[np.isnan(spans)]
            if np.any(spans > 0) or len(extremes_alone) == 1 or len(set(extremes_alone)) > 1:
                break
        else:
            raise WindtailError(
                f"responses.{response.name}: {', '.join(response.channels)} is constant in every run, so it has no "
                "extreme. Check the channel's name, and that the model computes it."
            )
