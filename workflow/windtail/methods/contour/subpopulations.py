"""Sub-populations (Horn and Winterstein, 2018): contours for each population, joined by their shares of time.

Each population's exceedance curve goes through the levels of its two contours, by their Eq. 7.
"""

from collections.abc import Generator, Iterator, Sequence
from functools import cached_property

import numpy as np

from windtail.config.methods import SubpopulationsSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, named_columns, points_of
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests
from windtail.core.variables import WIND_AXIS
from windtail.methods.base import MethodResult, Problem, UpperBound
from windtail.methods.contour.base import ContourMethod, SearchChoice
from windtail.methods.contour.candidates import CALMEST_WIND, STEP_ACROSS, Candidates
from windtail.methods.contour.design_points import (
    SEARCH_FRACTILES,
    ContourSearch,
    DesignChoice,
    Evaluation,
    Outline,
    SearchResult,
)
from windtail.methods.contour.search import MOST_DESIGN_CANDIDATES, Effort, explore, pooled_fit, together
from windtail.methods.contour.table_rows import circle, sphere_outlines
from windtail.methods.populations import Population, populations
from windtail.methods.recording import add_notices, curve_periods, exceedances
from windtail.methods.tables import add_rows, finite
from windtail.metocean.contours import reliability_index, sphere

_INNER_POINTS = 5  # runs inside the contours, which the isoquants rest on
_DECIDING_SHARE = 0.05


class Curves:
    """The two-point exceedance curves of some populations, in any number of draws.

    Eq. 7 makes ln(-ln G) straight in ln x, or here in x where the levels are not positive. A population whose level
    does not rise from the first contour to the second is taken never to pass it.
    """

    def __init__(self, levels: Floats, contour_periods: Sequence[tuple[float, float]]) -> None:
        self.first = levels[:, 0::2]
        self.known = np.isfinite(self.first) & np.isfinite(levels[:, 1::2])
        self.first = np.where(self.known, self.first, 1.0)
        second = np.where(self.known, levels[:, 1::2], 1.0)
        self.second = np.maximum(second, self.first + 1e-9 * np.abs(self.first) + 1e-300)
        self.logged = self.first > 0
        self.ratio = np.where(self.logged, self.second, 2) / np.where(self.logged, self.first, 1)
        self.start, end = np.log(-np.log([exceedances(pair) for pair in contour_periods])).T
        self.rise = end - self.start

    def exceedance(self, level: Floats) -> Floats:
        """G of each population, at one level for each draw."""
        relative = np.maximum(level[:, None] / np.where(self.logged, self.first, 1), 1e-300)
        with np.errstate(over="ignore"):
            straight = (level[:, None] - self.first) / (self.second - self.first)
        position = np.where(self.logged, np.log(relative) / np.log(self.ratio), straight)
        return np.asarray(self.known * np.exp(-np.exp(np.minimum(self.start + self.rise * position, 50))))

    def level(self, exceedance: Floats | float) -> Floats:
        position = (np.log(-np.log(exceedance)) - self.start) / self.rise
        return np.where(
            self.logged, self.first * self.ratio**position, self.first + position * (self.second - self.first)
        )

    def total_level(self, weights: Floats, exceedance: float) -> Floats:
        """Where the weighted sum of the curves equals the exceedance, for each draw; -inf if a curve is unknown."""
        own = self.level(exceedance / weights.sum())
        low, high = own.min(axis=1), own.max(axis=1)
        for _ in range(48):
            middle = (low + high) / 2
            above = self.exceedance(middle) @ weights >= exceedance
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return np.where(self.known.all(axis=1), low, -np.inf)


class PopulationContourSearch(ContourSearch):
    takes_fractile = True

    def __init__(self, problem: Problem, settings: SubpopulationsSettings) -> None:
        super().__init__(problem, settings)
        self.fractile = settings.fractile
        self.lines = settings.dimensions == 2 or not self.climate.has_waves
        # A line is screened about as closely as a surface would be.
        points = min(2 * np.sqrt(settings.points), settings.points) if self.lines else settings.points
        self.effort = Effort.of(settings, points)
        self.populations = {population.name: population for population in populations(problem)}
        self.climates = {name: self.climate.within(p.low, p.high) for name, p in self.populations.items()}
        self.periods_of = {name: p.contour_periods(settings.contour_periods) for name, p in self.populations.items()}
        self.weights = np.array([population.weight for population in self.populations.values()])

    def plane(self, population: Population) -> str:
        return "wind_speed-hs" if population.state == "operating" or not self.climate.has_waves else "tp-hs"

    def in_plane(self, population: Population, normal: Floats) -> Floats:
        """Wind, Hs and Tp from the population's two normal variables, with the third at its expected value."""
        climate = self.climates[population.name]
        if self.plane(population) == "wind_speed-hs":
            points = climate.to_physical(np.pad(normal, ((0, 0), (0, 1))))
            return np.column_stack([points[:, :2], climate.expected_tp(points[:, WIND_AXIS])])
        hs = climate.hs_at(normal[:, 0])
        tp = climate.tp_given_hs(hs, normal[:, 1])
        return np.column_stack([climate.expected_wind(hs, tp), hs, tp])

    def candidates(self, population: Population, normal: Floats) -> Candidates:
        """From rows of two or three normal variables."""
        if normal.shape[1] == 2:
            points = self.in_plane(population, normal)
            before = int(self.plane(population) == "tp-hs")
            normal = np.pad(normal, ((0, 0), (before, 1 - before)))
        else:
            points = self.climates[population.name].to_physical(normal)
        low, high = population.low, population.high
        if population.state == "parked":
            low, high = low + STEP_ACROSS, high - STEP_ACROSS
        winds = np.minimum(
            np.maximum(points[:, WIND_AXIS].round(1), max(low, CALMEST_WIND)), max(high, population.high / 2)
        )
        rows = zip(winds.tolist(), points[:, 1:].round(2).tolist(), strict=True)
        conditions = [Condition.of(wind, hs, tp, population.state) for wind, (hs, tp) in rows]
        return Candidates.distinct(conditions, normal, self.turbine)

    @cached_property
    def contours(self) -> list[tuple[str, float, Candidates]]:
        directions = sphere(360, 2) if self.lines else sphere(4000, 3)
        return [
            (name, period, self.candidates(population, reliability_index(period) * directions))
            for name, population in self.populations.items()
            for period in self.periods_of[name]
        ]

    @cached_property
    def inside(self) -> dict[str, dict[Condition, int]]:
        disc = np.vstack([[0, 0], sphere(_INNER_POINTS - 1, 2) / 2])
        return {name: dict.fromkeys(self.within_contour(name, disc), self.effort.seeds) for name in self.populations}

    def within_contour(self, name: str, disc: Floats) -> tuple[Condition, ...]:
        """The image of points of the unit disc in a population's plane, with its outer contour as the rim."""
        return self.candidates(self.populations[name], reliability_index(self.periods_of[name][1]) * disc).conditions

    def curves(self, at_designs: Floats) -> Curves:
        return Curves(at_designs, list(self.periods_of.values()))

    def search(self, response: Response) -> Generator[Request, Runs, list[SearchResult]]:
        searches = [
            explore(self.problem, response, candidates, SEARCH_FRACTILES, self.effort, self.inside[name])
            for name, _, candidates in self.contours
        ]
        exploration = yield from together(searches)
        return [
            SearchResult.of(name, period, reliability_index(period), search)
            for (name, period, _), search in zip(self.contours, exploration, strict=True)
        ]

    def search_bound(self) -> UpperBound:
        bound, inside = self.bound_of(self.effort, 2 * len(self.populations)), _INNER_POINTS * len(self.populations)
        return UpperBound(bound.conditions + inside, bound.runs + inside * self.effort.seeds, bound.rounds)

    @property
    def most_design_candidates(self) -> int:
        return MOST_DESIGN_CANDIDATES * 2 * len(self.populations) * len(self.problem.study.response_list)

    def log_cdf(self, search_result: SearchResult, condition: Condition, period: float) -> float:
        return float(np.log(self.fractile))

    def design_choices(self, search_results: Sequence[SearchResult]) -> list[DesignChoice]:
        return [self.design_choice([search_result], search_result.period) for search_result in search_results]

    def combine(self, at_designs: Floats) -> Floats:
        curves = self.curves(at_designs)
        return np.column_stack([curves.total_level(self.weights, target) for target in exceedances(self.periods)])

    def shares(self, evaluation: Evaluation, index: int) -> Floats:
        curves = self.curves(evaluation.at_designs.value[None])
        terms = self.weights * curves.exceedance(evaluation.levels.value[[index]])[0]
        return np.asarray(terms / (terms.sum() or 1))

    def deciding(self, evaluation: Evaluation, index: int) -> list[int]:
        """Of each population that matters, first the contour whose level is nearer to the answer."""
        shares = self.shares(evaluation, index)
        order = np.argsort(-shares, kind="stable")[: max(1, np.count_nonzero(shares > _DECIDING_SHARE))]
        level, at_designs = evaluation.levels.value[index], evaluation.at_designs.value
        nearer = [int(level > (at_designs[2 * k] + at_designs[2 * k + 1]) / 2) for k in order]
        return [2 * int(k) + side for k, first in zip(order, nearer, strict=True) for side in (first, 1 - first)]

    def outlines(self, search_result: SearchResult) -> Iterator[Outline]:
        population = self.populations[search_result.contour]
        if self.lines:
            yield Outline(self.plane(population), self.in_plane(population, circle(search_result.radius, 180)))
        else:
            yield from sphere_outlines(self.climates[search_result.contour], search_result.radius)

    @cached_property
    def fillings(self) -> dict[str, tuple[Condition, ...]]:
        """Conditions that fill each population's outer contour in its plane."""
        disc = np.vstack([radius * sphere(int(48 * radius) + 1, 2) for radius in np.linspace(0, 1, 7)])
        return {name: self.within_contour(name, disc) for name in self.populations}


class Subpopulations(ContourMethod):
    key = "subpopulations"
    label = "Sub-populations"
    description = "Contours of the operating and the parked turbine, combined by their shares of time."
    rank = 60
    colour, marker, dashes = "#e69f00", "P", (2.5, 2.5)
    assumes_full_availability = False

    def make_searches(self) -> list[ContourSearch]:
        self.search = PopulationContourSearch(
            self.problem, self.study.methods.subpopulations or SubpopulationsSettings()
        )
        return [self.search]

    def add_details(
        self,
        result: MethodResult,
        response: Response,
        choices: list[SearchChoice],
        evaluations: list[Evaluation],
        runs: Runs,
    ) -> None:
        search, evaluation = self.search, evaluations[0]
        names = {"response": response.name, "population": list(search.populations), "weight": search.weights}
        levels = evaluation.at_designs.value
        curves = search.curves(levels[None])
        periods = curve_periods([*search.periods, *(t for pair in search.periods_of.values() for t in pair)])
        for period, target in zip(periods, exceedances(periods), strict=True):
            values = response.sign * np.where(curves.known, curves.level(target), np.nan)[0]
            add_rows(result, "populations", **names, return_period=period, value=values)
        for index, period in enumerate(search.periods):
            shares = search.shares(evaluation, index)
            add_rows(result, "population_shares", **names, return_period=period, share=shares)
            for name, share, first, second in zip(search.populations, shares, levels[::2], levels[1::2], strict=True):
                if share > _DECIDING_SHARE and second <= first:
                    text = (
                        f"In the population '{name}', the level does not rise from the first contour to the second, "
                        "so its curve is a step, and the result does not follow the return period."
                    )
                    add_notices(
                        result,
                        [Notice("population-curve-is-step", "warning", text, "Check against mecm, iform or flta.")],
                        response,
                    )
        searched = merge_requests(
            *(search_result.request for search_result in choices[0].search_results), choices[0].seeds
        )
        pooled = pooled_fit(self.problem, runs, searched, response)
        for name, conditions in search.fillings.items():
            add_rows(
                result,
                "isoquants",
                response=response.name,
                population=name,
                plane=search.plane(search.populations[name]),
                **named_columns(points_of(conditions)),
                level=finite(response.sign * pooled.distributions(conditions).quantile(np.log(search.fractile))[0]),
            )
