"""The environmental contour method (ECM), as in Li, Gao and Moan (2016).

The T-year contour has the radius beta = -Phi^-1(1 / (8766 T)) in standard normal space. The return value is the largest
fractile of the one-hour maximum on it, or the largest median times a factor.
"""

from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from windtail.config.methods import EcmSettings
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.methods.base import Problem, UpperBound, share_rounds
from windtail.methods.contour.base import ContourMethod
from windtail.methods.contour.candidates import Candidates
from windtail.methods.contour.contour_points import on_contour
from windtail.methods.contour.design_points import OUTER, SEARCH_FRACTILES, ContourSearch, SearchResult
from windtail.methods.contour.exploration import Effort, explore
from windtail.methods.contour.outlines import Outline, sphere_outlines
from windtail.metocean.contours import reliability_index


class OuterContourSearch(ContourSearch):
    takes_fractile = True

    def __init__(self, problem: Problem, settings: EcmSettings) -> None:
        super().__init__(problem, settings)
        self.factor = settings.factor or 1.0
        self.fractile = 0.5 if settings.factor else settings.fractile
        self.effort = Effort.of(settings, settings.points)

    @cached_property
    def surfaces(self) -> list[Candidates]:
        return [on_contour(self.climate, self.turbine, reliability_index(period)) for period in self.periods]

    def rounds(self, response: Response) -> Generator[Request, Runs, list[SearchResult]]:
        searches = [
            explore(self.problem, response, surface, SEARCH_FRACTILES, self.effort) for surface in self.surfaces
        ]
        explorations = yield from share_rounds(searches)
        return [
            SearchResult.of(OUTER, period, reliability_index(period), exploration)
            for period, exploration in zip(self.periods, explorations, strict=True)
        ]

    def bound(self) -> UpperBound:
        return self.bound_of(self.effort, len(self.periods))

    def serves(self, search_result: SearchResult, period: float) -> bool:
        # On land, a shorter period's point is at a wind speed that this contour does not have.
        return super().serves(search_result, period) if self.climate.has_waves else search_result.period == period

    def log_cdf(self, search_result: SearchResult, condition: Condition, period: float) -> float:
        return float(np.log(self.fractile))

    def outlines(self, search_result: SearchResult) -> Iterator[Outline]:
        return sphere_outlines(self.climate, search_result.radius)


class Ecm(ContourMethod):
    key = "ecm"
    label = "ECM"
    description = (
        "Environmental contour method: a high fractile at the worst condition on the contour. "
        "It under-predicts loads that peak while the turbine operates."
    )
    rank = 80
    colour, marker, dashes = "#d55e00", "s", (4, 2)

    def make_searches(self) -> list[ContourSearch]:
        return [OuterContourSearch(self.problem, self.study.methods.ecm or EcmSettings())]
