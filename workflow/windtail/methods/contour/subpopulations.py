"""Sub-populations (Horn and Winterstein, 2018): contours for each population, combined by their shares of time.

The loads on a population's two contours define its hourly exceedance curve G_k, by their Eq. 7. With w_k its share of
time, the T-year return value x solves sum_k w_k G_k(x) = 1 / (8766 T).
"""

from collections.abc import Generator, Iterator, Sequence
from functools import cached_property

import numpy as np

from windtail.config.methods import SubpopulationsSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, named_columns, points_of
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.roots import bisect
from windtail.core.runs import Request, Runs, merge_requests
from windtail.core.variables import HS_AXIS, TP_AXIS, WIND_AXIS
from windtail.methods.base import MethodResult, Problem, UpperBound, share_rounds
from windtail.methods.contour.base import ContourMethod, SearchChoice
from windtail.methods.contour.candidates import (
    CALMEST_WIND,
    DIMENSIONS,
    SEA_AXES,
    STEP_ACROSS,
    TP_HS_PLANE,
    WIND_HS_PLANE,
    Candidates,
    Outline,
    circle,
    points_with,
    sphere_outlines,
)
from windtail.methods.contour.search import (
    MOST_DESIGN_CANDIDATES,
    SEARCH_FRACTILES,
    ContourSearch,
    DesignChoice,
    Effort,
    Evaluation,
    SearchResult,
    explore,
    pooled_fit,
)
from windtail.methods.estimates import add_notices, curve_periods, exceedances
from windtail.methods.populations import Population, populations
from windtail.methods.tables import add_rows, finite
from windtail.metocean.contours import reliability_index, sphere


class PopulationCurves:
    """The curves of some populations, in any number of draws of a fit.

    `loads` has a row for each draw, with the first and the second contour's load of each population in turn.
    ln(-ln G) is linear in ln x, or in x where the loads are not positive. If a population's load does not rise from
    the first contour to the second, that load is taken as never exceeded.
    """

    def __init__(self, loads: Floats, contour_periods: Sequence[tuple[float, float]]) -> None:
        self.first = loads[:, 0::2]
        self.known = np.isfinite(self.first) & np.isfinite(loads[:, 1::2])
        self.first = np.where(self.known, self.first, 1.0)
        second = np.where(self.known, loads[:, 1::2], 1.0)
        self.second = np.maximum(second, self.first + 1e-9 * np.abs(self.first) + 1e-300)
        self.logged = self.first > 0
        self.ratio = np.where(self.logged, self.second, 2) / np.where(self.logged, self.first, 1)
        self.start, end = np.log(-np.log([exceedances(pair) for pair in contour_periods])).T
        self.rise = end - self.start

    def exceedance(self, load: Floats) -> Floats:
        """G of each population, at one load for each draw."""
        relative = np.maximum(load[:, None] / np.where(self.logged, self.first, 1), 1e-300)
        with np.errstate(over="ignore"):
            straight = (load[:, None] - self.first) / (self.second - self.first)
        position = np.where(self.logged, np.log(relative) / np.log(self.ratio), straight)
        return np.asarray(self.known * np.exp(-np.exp(np.minimum(self.start + self.rise * position, 50))))

    def return_values(self, exceedance: Floats | float) -> Floats:
        """The load at which each population's G equals the exceedance."""
        position = (np.log(-np.log(exceedance)) - self.start) / self.rise
        return np.where(
            self.logged, self.first * self.ratio**position, self.first + position * (self.second - self.first)
        )

    def total_return_value(self, weights: Floats, exceedance: float) -> Floats:
        """For each draw, the load at which the weighted sum of G equals the exceedance; -inf if a curve is unknown."""
        own = self.return_values(exceedance / weights.sum())
        low, _ = bisect(lambda x: self.exceedance(x) @ weights >= exceedance, own.min(axis=1), own.max(axis=1), 48)
        return np.where(self.known.all(axis=1), low, -np.inf)


_INNER_POINTS = 5  # runs inside the contours, which the isoquants rest on
_DECIDING_SHARE = 0.05  # of the exceedance, from which a population matters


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
        self.climates = {name: self.climate.within(each.low, each.high) for name, each in self.populations.items()}
        self.periods_of = {
            name: each.contour_periods(settings.contour_periods) for name, each in self.populations.items()
        }
        self.weights = np.array([population.weight for population in self.populations.values()])

    def plane(self, population: Population) -> str:
        return WIND_HS_PLANE if population.state == "operating" or not self.climate.has_waves else TP_HS_PLANE

    def normal_in_plane(self, population: Population, pairs: Floats) -> Floats:
        """Points of standard normal space from rows of two coordinates in the population's plane."""
        x, y = pairs.T
        return points_with(wind_speed=x, hs=y) if self.plane(population) == WIND_HS_PLANE else points_with(hs=x, tp=y)

    def physical_in_plane(self, population: Population, normal: Floats) -> Floats:
        """Wind, Hs and Tp of points in the population's plane. The third variable takes its expected value."""
        climate = self.climates[population.name]
        if self.plane(population) == WIND_HS_PLANE:
            points = climate.to_physical(normal)
            expected = climate.expected_tp(points[:, WIND_AXIS])
            points[:, TP_AXIS] = climate.nearest_possible_tp(points[:, HS_AXIS], expected)
            return points
        hs = climate.hs_at(normal[:, HS_AXIS])
        tp = climate.tp_given_hs(hs, normal[:, TP_AXIS])
        return points_with(wind_speed=climate.expected_wind(hs, tp), hs=hs, tp=tp)

    def candidates(self, population: Population, normal: Floats) -> Candidates:
        """The conditions of rows of standard normal variables: either all of them, or two in the population's plane."""
        if normal.shape[1] == 2:
            normal = self.normal_in_plane(population, normal)
            points = self.physical_in_plane(population, normal)
        else:
            points = self.climates[population.name].to_physical(normal)
        low, high = population.low, population.high
        if population.state == "parked":
            low, high = low + STEP_ACROSS, high - STEP_ACROSS
        points[:, WIND_AXIS] = np.minimum(
            np.maximum(points[:, WIND_AXIS].round(1), max(low, CALMEST_WIND)), max(high, population.high / 2)
        )
        points[:, SEA_AXES] = points[:, SEA_AXES].round(2)
        conditions = [Condition.at(point, population.state) for point in points.tolist()]
        return Candidates.distinct(conditions, normal, self.turbine)

    @cached_property
    def contours(self) -> list[tuple[str, float, Candidates]]:
        """Each contour's population, return period and conditions."""
        directions = sphere(360, 2) if self.lines else sphere(4000, DIMENSIONS)
        return [
            (name, period, self.candidates(population, reliability_index(period) * directions))
            for name, population in self.populations.items()
            for period in self.periods_of[name]
        ]

    @cached_property
    def inside(self) -> dict[str, dict[Condition, int]]:
        """For each population, a few runs inside its contours."""
        disc = np.vstack([[0, 0], sphere(_INNER_POINTS - 1, 2) / 2])
        return {name: dict.fromkeys(self.within_contour(name, disc), self.effort.seeds) for name in self.populations}

    def within_contour(self, name: str, disc: Floats) -> tuple[Condition, ...]:
        """The conditions of points on the unit disc, whose rim stands for the population's outer contour."""
        return self.candidates(self.populations[name], reliability_index(self.periods_of[name][1]) * disc).conditions

    def curves(self, design_loads: Floats) -> PopulationCurves:
        return PopulationCurves(design_loads, list(self.periods_of.values()))

    def rounds(self, response: Response) -> Generator[Request, Runs, list[SearchResult]]:
        searches = [
            explore(self.problem, response, candidates, SEARCH_FRACTILES, self.effort, self.inside[name])
            for name, _, candidates in self.contours
        ]
        explorations = yield from share_rounds(searches)
        return [
            SearchResult.of(name, period, reliability_index(period), exploration)
            for (name, period, _), exploration in zip(self.contours, explorations, strict=True)
        ]

    def bound(self) -> UpperBound:
        bound, inside = self.bound_of(self.effort, 2 * len(self.populations)), _INNER_POINTS * len(self.populations)
        return UpperBound(bound.conditions + inside, bound.runs + inside * self.effort.seeds, bound.rounds)

    @property
    def most_design_candidates(self) -> int:
        return MOST_DESIGN_CANDIDATES * 2 * len(self.populations) * len(self.problem.study.response_list)

    def log_cdf(self, search_result: SearchResult, condition: Condition, period: float) -> float:
        return float(np.log(self.fractile))

    def design_choices(self, search_results: Sequence[SearchResult]) -> list[DesignChoice]:
        return [self.design_choice([search_result], search_result.period) for search_result in search_results]

    def combine(self, design_loads: Floats) -> Floats:
        curves = self.curves(design_loads)
        return np.column_stack(
            [curves.total_return_value(self.weights, target) for target in exceedances(self.periods)]
        )

    def shares(self, evaluation: Evaluation, index: int) -> Floats:
        """Each population's share of the exceedance of the return value at `index`."""
        curves = self.curves(evaluation.design_loads.value[None])
        terms = self.weights * curves.exceedance(evaluation.return_values.value[[index]])[0]
        return np.asarray(terms / (terms.sum() or 1))

    def deciding(self, evaluation: Evaluation, index: int) -> list[int]:
        """Both contours of each population that matters; first the one whose load is nearer to the return value."""
        shares = self.shares(evaluation, index)
        order = np.argsort(-shares, kind="stable")[: max(1, np.count_nonzero(shares > _DECIDING_SHARE))]
        value, design_loads = evaluation.return_values.value[index], evaluation.design_loads.value
        nearer = [int(value > (design_loads[2 * k] + design_loads[2 * k + 1]) / 2) for k in order]
        return [2 * int(k) + side for k, first in zip(order, nearer, strict=True) for side in (first, 1 - first)]

    def outlines(self, search_result: SearchResult) -> Iterator[Outline]:
        population = self.populations[search_result.contour]
        if self.lines:
            normal = self.normal_in_plane(population, circle(search_result.radius, 180))
            yield Outline(self.plane(population), self.physical_in_plane(population, normal))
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
        loads = evaluation.design_loads.value
        curves = search.curves(loads[None])
        periods = curve_periods([*search.periods, *(years for pair in search.periods_of.values() for years in pair)])
        for period, target in zip(periods, exceedances(periods), strict=True):
            values = response.sign * np.where(curves.known, curves.return_values(target), np.nan)[0]
            add_rows(result, "populations", **names, return_period=period, value=values)
        for index, period in enumerate(search.periods):
            shares = search.shares(evaluation, index)
            add_rows(result, "population_shares", **names, return_period=period, share=shares)
            for name, share, first, second in zip(search.populations, shares, loads[::2], loads[1::2], strict=True):
                if share > _DECIDING_SHARE and second <= first:
                    text = (
                        f"In the population '{name}', the load does not rise from the first contour to the second, "
                        "so its curve is a step, and the result does not follow the return period."
                    )
                    advice = "Check against mecm, iform or flta."
                    add_notices(result, [Notice("population-curve-is-step", "warning", text, advice)], response)
        searched = merge_requests(*(each.request for each in choices[0].search_results), choices[0].seeds)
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
