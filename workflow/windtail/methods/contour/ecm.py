"""The environmental contour method (ECM) and its modified form (MECM), after Li, Gao and Moan (2016).

The T-year contour has the radius beta = -Phi^-1(1 / (8766 T)) in standard normal space. ECM's return value is the
largest fractile of the one-hour maximum on it, or the largest median times a factor.

MECM's is the larger of ECM's and that of an inner contour of N years, on which the T-year maximum has the distribution
F^(T / N). F is that of the one-hour maximum. The form `two-step` scans the operating wind speeds, takes the contour of
the worst, and reads the mode. The form `cut-out` takes the contour that reaches cut-out, and reads the median.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from windtail.config.methods import EcmSettings, MecmSettings, SearchSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, named_columns
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.core.variables import WIND_AXIS
from windtail.methods.base import MethodResult, Problem, UpperBound, share_rounds
from windtail.methods.contour.base import ContourMethod, SearchChoice
from windtail.methods.contour.candidates import (
    CALMEST_WIND,
    Candidates,
    Outline,
    median_seas,
    on_contour,
    sphere_outlines,
    wind_normal,
)
from windtail.methods.contour.search import (
    OUTER,
    SEARCH_FRACTILES,
    ContourSearch,
    Effort,
    Evaluation,
    Exploration,
    SearchResult,
    explore,
    pooled_fit,
)
from windtail.methods.tables import add_rows, finite
from windtail.metocean.contours import HOURS_PER_YEAR, exceedance, reliability_index


class OuterContourSearch(ContourSearch):
    """Searches the contour of each return period itself."""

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


_SCAN_STEP, _ONSET_STEP, _RIVAL_DISTANCE = 0.5, 1.5, 3.0  # m/s
_RIVAL = 0.08  # about the noise of the scan
_STEEP = 0.15  # of the peak, within `_ONSET_STEP`; a load that follows the thrust alone rises less
# ln F of the T-year maximum: at its mode, as a Gumbel distribution has it, and at its median.
_LOG_CDF = {"two-step": -1.0, "cut-out": float(np.log(0.5))}


class InnerContourSearch(ContourSearch):
    """Searches MECM's inner contour."""

    def __init__(self, problem: Problem, settings: MecmSettings) -> None:
        super().__init__(problem, settings)
        self.form = settings.form
        self.effort = Effort.of(settings, settings.points / 3)
        # The scan extrapolates furthest, and has one round to find the worst wind speed.
        self.scan_effort = Effort(max(3, settings.points // 4), 2 * settings.screening_seeds, 0)
        self._surfaces: dict[float, Candidates] = {}

    @cached_property
    def scan_line(self) -> Candidates:
        """Operating wind speeds in their median seas."""
        turbine = self.turbine
        first = max(turbine.cut_in, min(CALMEST_WIND, turbine.rated))
        steps = _SCAN_STEP * np.arange(np.ceil(first / _SCAN_STEP), turbine.cut_out / _SCAN_STEP)
        winds = np.unique([first, turbine.rated, turbine.cut_out, *steps])
        reached = wind_normal(self.climate, winds) <= max(reliability_index(max(self.periods)), 0)
        return median_seas(self.climate, turbine, winds[reached] if reached.any() else winds[:1])

    def rounds(self, response: Response) -> Generator[Request, Runs, list[SearchResult]]:
        if self.form == "cut-out":
            return (yield from share_rounds([self._search_cut_out(response, period) for period in self.periods]))
        visited, _ = self.scan_line.spread(self.scan_effort.points)
        request = {self.scan_line.conditions[i]: self.scan_effort.seeds for i in visited}
        runs = yield request
        searches, rivals = [], []
        scans = self.problem.choose("scan", list[Floats], partial(self._scans, response, runs, request))
        for period, scan in zip(self.periods, scans, strict=True):
            searches.append(self._search_worst(response, period, scan, request))
            others = {*self._second_peak(scan), *self._past_onset(scan)}
            rivals += [self._point(period, index, scan, request) for index in sorted(others)]
        return (yield from share_rounds(searches)) + rivals

    def _scans(self, response: Response, runs: Runs, request: Request) -> list[Floats]:
        """For each return period, the extreme load at each wind speed that its contour reaches."""
        distributions = pooled_fit(self.problem, runs, request, response).for_search(self.scan_line.conditions)
        radii, scans = self.scan_line.normal[:, WIND_AXIS], []
        for period in self.periods:
            scan = distributions.quantile(self._log_cdf(radii, period))[0]
            scans.append(np.where(radii <= max(reliability_index(period), radii[0]), scan, -np.inf))
        return scans

    def _second_peak(self, scan: Floats) -> list[int]:
        """One that noise may have put behind the first."""
        wind, worst = self.scan_line.physical[:, WIND_AXIS], int(np.argmax(scan))
        padded = np.pad(scan, 1, constant_values=-np.inf)
        peak = (scan >= padded[:-2]) & (scan >= padded[2:]) & (np.abs(wind - wind[worst]) > _RIVAL_DISTANCE)
        rival = int(np.argmax(np.where(peak, scan, -np.inf)))
        is_close = peak[rival] and np.isfinite(scan[rival]) and scan[worst] - scan[rival] < _RIVAL * abs(scan[worst])
        return [rival] * bool(is_close)

    def _past_onset(self, scan: Floats) -> list[int]:
        """A somewhat higher wind, if the scan rises steeply to its peak.

        Where a mechanism such as the pitch control sets in, the few runs that show it give the scan too early a peak.
        """
        wind, worst = self.scan_line.physical[:, WIND_AXIS], int(np.argmax(scan))
        below, above = (int(np.abs(wind - wind[worst] - step).argmin()) for step in (-_ONSET_STEP, _ONSET_STEP))
        is_steep = scan[worst] - scan[below] > _STEEP * abs(scan[worst]) and self.problem.study.recipe != "published"
        is_near_rated = abs(wind[worst] - self.turbine.rated) <= _RIVAL_DISTANCE
        return [above] * bool(is_steep and is_near_rated and above != worst and np.isfinite(scan[above]))

    def _point(self, period: float, index: int, scan: Floats, known: dict[Condition, int]) -> SearchResult:
        """A wind speed of the scan that gets all seeds, but no search."""
        radius = float(self.scan_line.normal[index, WIND_AXIS])
        exploration = Exploration(self.scan_line, known, [index], np.nan_to_num(scan[None], neginf=0))
        return SearchResult.of("inner", period, radius, exploration)

    def _search_cut_out(self, response: Response, period: float) -> Generator[Request, Runs, SearchResult]:
        radius = min(float(wind_normal(self.climate, [self.turbine.cut_out])[0]), reliability_index(period))
        # Without waves, the operating winds stand for the contour: they are its projection on the wind axis.
        surface = self._surface(radius) if radius > 0 and self.climate.has_waves else self.scan_line
        exploration = yield from explore(self.problem, response, surface, [self._log_cdf(radius, period)], self.effort)
        return SearchResult.of("inner", period, radius, exploration)

    def _search_worst(
        self, response: Response, period: float, scan: Floats, known: dict[Condition, int]
    ) -> Generator[Request, Runs, SearchResult]:
        worst = int(np.argmax(scan))
        radius = float(self.scan_line.normal[worst, WIND_AXIS])
        if radius <= 0 or not self.climate.has_waves:  # the contour is a point
            return replace(self._point(period, worst, scan, known), scan=scan)
        criteria = [self._log_cdf(radius, period)]
        exploration = yield from explore(self.problem, response, self._surface(radius), criteria, self.effort, known)
        return replace(SearchResult.of("inner", period, radius, exploration), scan=scan)

    def _surface(self, radius: float) -> Candidates:
        if radius not in self._surfaces:
            self._surfaces[radius] = on_contour(self.climate, self.turbine, radius)
        return self._surfaces[radius]

    def _log_cdf(self, radius: float | Floats, period: float) -> Floats:
        """ln F of one hour at the T-year mode or median: N / T times -1 or ln 0.5, where N / T = q / Phi(-radius)."""
        return np.asarray(_LOG_CDF[self.form] * exceedance(period) / ndtr(-radius))

    def log_cdf(self, search_result: SearchResult, condition: Condition, period: float) -> float:
        return float(self._log_cdf(search_result.radius, period))

    def contour_period(self, search_result: SearchResult) -> float:
        return float(_contour_years(search_result.radius))

    @property
    def most_design_candidates(self) -> int:
        rivals = 2 * len(self.periods) * len(self.problem.study.response_list) if self.form == "two-step" else 0
        return super().most_design_candidates + rivals

    def bound(self) -> UpperBound:
        if self.form == "cut-out":
            return self.bound_of(self.effort, len(self.periods))
        scan, effort = self.scan_effort, self.effort
        around = len(self.periods) * len(self.problem.study.response_list) * (effort.points + effort.refined + 3)
        return UpperBound(
            scan.points + around, scan.points * scan.seeds + around * effort.seeds, 2 + effort.refinements
        )

    def outlines(self, search_result: SearchResult) -> Iterator[Outline]:
        if search_result.radius > 0:
            yield from sphere_outlines(self.climate, search_result.radius)


def _contour_years(radius: float | Floats) -> Floats:
    """The return period in years of the contour with this radius: N = 1 / (8766 Phi(-radius))."""
    return np.asarray(1 / (ndtr(-radius) * HOURS_PER_YEAR))


def mecm_searches(problem: Problem) -> tuple[InnerContourSearch, OuterContourSearch]:
    """The outer search is the study's ECM. Without one, it is the default ECM with no more seeds than the inner."""
    methods = problem.study.methods
    inner = methods.mecm or MecmSettings()
    outer = methods.ecm
    if outer is None:
        outer = EcmSettings(**inner.model_dump(include=set(SearchSettings.model_fields)))
        if inner.seeds != "auto":
            outer = outer.model_copy(update={"seeds": min(inner.seeds, int(EcmSettings().seeds))})
    elif inner.seeds == "auto" and outer.seeds != "auto":
        outer = outer.model_copy(update=inner.model_dump(include={"seeds", "tolerance", "max_seeds"}))
    return InnerContourSearch(problem, inner), OuterContourSearch(problem, outer)


class Mecm(ContourMethod):
    key = "mecm"
    label = "MECM"
    description = (
        "Modified environmental contour method: the worse of ECM and an inner contour of the operating turbine."
    )
    rank = 30
    colour, marker, dashes = "#0072b2", "^", (5, 1.5, 1, 1.5)
    borrows = ("ecm",)

    def make_searches(self) -> list[ContourSearch]:
        self.inner, outer = mecm_searches(self.problem)
        outer.takes_fractile = False
        return [self.inner, outer]

    def add_details(
        self,
        result: MethodResult,
        response: Response,
        choices: list[SearchChoice],
        evaluations: list[Evaluation],
        runs: Runs,
    ) -> None:
        for search_result in choices[0].search_results:
            if search_result.scan is not None:
                line = self.inner.scan_line
                add_rows(
                    result,
                    "scan",
                    response=response.name,
                    return_period=search_result.period,
                    **named_columns(line.physical),
                    contour_period=_contour_years(line.normal[:, WIND_AXIS]),
                    level=finite(response.sign * search_result.scan),
                    chosen=line.normal[:, WIND_AXIS] == search_result.radius,
                )
