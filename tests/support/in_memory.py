"""Drive a method without Snakemake or a store, for tests and validation."""

from typing import Any

import numpy as np

from windtail.core.conditions import Condition, named_columns, points_of
from windtail.core.loads import Estimate
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample, expand, merge_requests
from windtail.methods.base import Method, MethodResult
from windtail.methods.binned.long_term_sum import binned_return_values

TURBINE = {"hub_height": 90, "shear": 0.1, "cut_in": 3, "rated": 11.4, "cut_out": 25}
"""The NREL 5 MW, as all validation uses it."""
GRID = {"wind_speed": [2, 50, 2], "hs": [1, 20, 1], "tp": [2, 24, 2]}
"""The bins of FLTA and SLTA in the validation."""


def published(preset: str) -> dict[str, Any]:
    """A study's `site` without the preset's limits, which is what every known answer is for."""
    return {"like": preset, "tp_limits": None}


def condition_arrays(conditions) -> tuple[np.ndarray, ...]:
    """Wind, Hs, Tp and whether the turbine operates: the arguments of a known problem's `surface`."""
    columns = named_columns(points_of(conditions))
    operating = np.array([condition.state == "operating" for condition in conditions])
    return columns["wind_speed"], columns["hs"], columns["tp"], operating


class DrawnRuns(Runs):
    """Runs whose block maxima come from `draw(response, condition, count)`, an array of (count, blocks).

    A larger count must repeat the rows of a smaller one.
    """

    def __init__(self, draw, duration: float = 600.0, request: Request | None = None) -> None:
        self.draw, self.duration, self.request = draw, duration, request or {}

    def only(self, request: Request) -> "DrawnRuns":
        return type(self)(self.draw, self.duration, request)

    def sample(self, response: Response) -> Sample:
        blocks = np.concatenate([self.draw(response, condition, count) for condition, count in self.request.items()])
        unknown = np.full(len(blocks), np.nan)
        return Sample(
            tuple(self.request), *expand(self.request), blocks.max(1), blocks, unknown, unknown, self.duration
        )

    def series(self, condition: Condition, replicate: int) -> None:
        return None

    def equivalent_ranges(self, response: Response) -> np.ndarray:
        return np.full(sum(self.request.values()), np.nan)


def requests_of(method: Method, source: Runs) -> tuple[list[Request], Any]:
    """Go through a method's rounds. Returns its cumulative request after each round, and what its rounds return."""
    asked = []

    def supply(request):
        asked.append(merge_requests(*asked[-1:], request))
        return source.only(asked[-1])

    method.checked_bounds()
    return asked, method.go_through_rounds(supply)[1]


def drive(method: Method, source: Runs) -> tuple[MethodResult, Request]:
    """A method's result and all that it asked for, which must lie within its bound."""
    (*earlier, asked), choices = requests_of(method, source)
    bound = method.bound()
    assert len(asked) <= bound.conditions and sum(asked.values()) <= bound.runs and len(earlier) < bound.rounds
    return method.estimate(source.only(asked), choices), asked


def summed_return_values(method, source) -> list[tuple]:
    """The estimates of `flta` or `adaptive`, without the report's tables.

    Each row is (response, return period, runs, value, low, high).
    """
    request, study = requests_of(method, source)[0][-1], method.study
    fits = (method.problem.fit(source.only(request).sample(response)) for response in study.response_list)
    intervals = [binned_return_values(method.bins, fit, study.return_periods) for fit in fits]
    return [
        (response.name, period, sum(request.values()), *(float(part[index]) for part in interval))
        for response, interval in zip(study.response_list, intervals, strict=True)
        for index, period in enumerate(study.return_periods)
    ]


def estimate_of(response, value, low, high, condition=None, unit="kN") -> Estimate:
    return Estimate(
        response=response, return_period=50, value=value, low=low, high=high, condition=condition, unit=unit
    )
