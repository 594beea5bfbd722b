"""Inverse FORM with the response as a random variable (Agarwal and Manuel, 2009).

At distance r from the origin of standard normal space, the load is taken at the fractile Phi(sqrt(beta^2 - r^2)), where
beta is the reliability index of the return period. The return value is the largest such load within the contour.
"""

from collections.abc import Generator
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from windtail.config.methods import IformSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, points_of
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.methods.base import MethodResult, Problem, UpperBound, share_rounds
from windtail.methods.contour.base import ContourMethod, SearchChoice
from windtail.methods.contour.candidates import Candidates, inside_contour, to_normal
from windtail.methods.contour.search import OUTER, ContourSearch, Effort, Evaluation, SearchResult, explore
from windtail.methods.fits import maxima_at
from windtail.methods.tables import add_rows, condition_columns
from windtail.metocean.contours import reliability_index

_PERCENTILE, _WIDEST, _RESAMPLES = 84, 0.15, 2000
_FEWEST_FOR_TEST = 6  # below this the largest run lies under the 84th percentile more often than not
_WAVE_CHANNELS = ("Wave1Elev", "WaveElev", "wave_elevation")


class InverseFormSearch(ContourSearch):
    published_fit = "weibull"

    def __init__(self, problem: Problem, settings: IformSettings) -> None:
        super().__init__(problem, settings)
        self.effort = Effort.of(settings, settings.points)

    @cached_property
    def interiors(self) -> list[Candidates]:
        return [inside_contour(self.climate, self.turbine, reliability_index(period)) for period in self.periods]

    def rounds(self, response: Response) -> Generator[Request, Runs, list[SearchResult]]:
        searches = [
            explore(self.problem, response, interior, [self._log_cdf(interior.physical, period)], self.effort)
            for period, interior in zip(self.periods, self.interiors, strict=True)
        ]
        explorations = yield from share_rounds(searches)
        return [
            SearchResult.of(OUTER, period, reliability_index(period), exploration)
            for period, exploration in zip(self.periods, explorations, strict=True)
        ]

    def bound(self) -> UpperBound:
        return self.bound_of(self.effort, len(self.periods))

    def _log_cdf(self, points: Floats, period: float) -> Floats:
        """ln Phi(sqrt(beta^2 - |u|^2)) at rows of wind, Hs and Tp, whose standard normal variables are u."""
        rest = reliability_index(period) ** 2 - (to_normal(self.climate, points) ** 2).sum(1)
        return np.asarray(log_ndtr(np.sqrt(np.maximum(rest, 0))))

    def log_cdf(self, search_result: SearchResult, condition: Condition, period: float) -> float:
        return float(self._log_cdf(points_of([condition]), period)[0])


def percentile_test(maxima: Floats) -> tuple[float, float]:
    """The 84th percentile, and the width of its bootstrap 90 % interval as a fraction of it."""
    resampled = np.random.default_rng(0).choice(np.sort(maxima), (_RESAMPLES, len(maxima)))
    low, high = np.percentile(np.percentile(resampled, _PERCENTILE, axis=1), [5, 95])
    percentile = float(np.percentile(maxima, _PERCENTILE))
    return percentile, float(high - low) / max(abs(percentile), 1e-300)


class Iform(ContourMethod):
    key = "iform"
    label = "Inverse FORM"
    description = "The worst point of the reliability sphere, with the response as one of its variables."
    rank = 50
    colour, marker, dashes = "#56b4e9", "X", (4, 2)

    def make_searches(self) -> list[ContourSearch]:
        return [InverseFormSearch(self.problem, self.study.methods.iform or IformSettings())]

    def add_details(
        self,
        result: MethodResult,
        response: Response,
        choices: list[SearchChoice],
        evaluations: list[Evaluation],
        runs: Runs,
    ) -> None:
        for period, point in zip(self.study.return_periods, evaluations[0].design_points, strict=True):
            condition = point.condition
            _add_percentile_test(result, response, period, condition, maxima_at(evaluations[0].sample, condition))
            _add_coincidence(result, response, period, condition, choices[0].seeds[condition], runs)


def _add_percentile_test(
    result: MethodResult, response: Response, period: float, condition: Condition, maxima: Floats
) -> None:
    percentile, width = percentile_test(maxima) if len(maxima) >= _FEWEST_FOR_TEST else (np.nan, np.nan)
    add_rows(
        result,
        "percentile_test",
        response=response.name,
        return_period=period,
        **condition_columns([condition]),
        seeds=len(maxima),
        percentile=response.sign * percentile,
        width=width,
        converged=width < _WIDEST,
    )
    if not width < _WIDEST:
        precision = f"is known to {width:.0%}, against {_WIDEST:.0%}" if width > 0 else "cannot be told"
        text = f"From {len(maxima)} runs at {condition.label}, the 84th percentile of the maxima {precision}."
        result.notices.append(
            Notice("percentile-not-converged", "warning", text, "Raise methods.iform.seeds.", response.name)
        )


def _add_coincidence(
    result: MethodResult, response: Response, period: float, condition: Condition, seeds: int, runs: Runs
) -> None:
    """Tabulate how far each run's extreme load is in time from its highest crest."""
    for replicate in range(seeds if condition.hs else 0):
        series = runs.series(condition, replicate)
        channel = next((name for name in _WAVE_CHANNELS if series is not None and name in series), None)
        if series is not None and channel is not None:
            load, sea = response.as_maximum(series), series[channel]
            lag = series.time[np.argmax(load)] - series.time[np.argmax(sea)]
            add_rows(
                result,
                "coincidence",
                response=response.name,
                return_period=period,
                replicate=replicate,
                load=response.sign * load.max(),
                crest=sea.max(),
                lag=lag,
                together=abs(lag) <= condition.tp,
            )
