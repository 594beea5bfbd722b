"""Stopping a study whose response never moves, before more runs are spent on it."""

import numpy as np

from windtail.core.errors import WindtailError
from windtail.core.runs import expand
from windtail.planning.required_runs import RequiredRuns
from windtail.postprocess.summary import MAX, MIN
from windtail.store.stored_runs import StoredRuns

_FIRST_LOOK = 50


def refuse_constant_responses(required: RequiredRuns) -> None:
    """Refuse a response that never moves: its channel is off or wrongly chosen, and would look like a result."""
    conditions = list(required.request)
    held = [conditions[i] for i in np.unique(expand(required.request)[0][required.held])]
    if not held:
        return
    few = dict.fromkeys(held[:: max(1, len(held) // _FIRST_LOOK)], 1)
    for response in required.variant.study.response_list:
        for request in (few, required.request):
            found = StoredRuns(required.run_index, request).reading(response)
            spans = found.statistics[:, MAX] - found.statistics[:, MIN]
            extremes_alone = found.maxima[np.isnan(spans)]
            if np.any(spans > 0) or len(extremes_alone) == 1 or len(set(extremes_alone)) > 1:
                break
        else:
            raise WindtailError(
                f"responses.{response.name}: {', '.join(response.channels)} is constant in every run, so it has no "
                "extreme. Check the channel's name, and that the model computes it."
            )
