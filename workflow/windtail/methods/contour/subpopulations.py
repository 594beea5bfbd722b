"""Sub-populations (Horn and Winterstein, 2018): contours for each population, combined by their shares of time.

The loads on a population's two contours define its hourly exceedance curve G_k. With w_k its share of time, the T-year
return value x solves: sum of w_k G_k(x) = 1 / (8766 T).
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
from windtail.core.variables import HS_AXIS, TP_AXIS, WIND_AXIS
from windtail.methods.base import MethodResult, Problem, UpperBound, share_rounds
from windtail.methods.contour.base import ContourMethod, SearchChoice
from windtail.methods.contour.candidates import STEP_ACROSS, Candidates
from windtail.methods.contour.contour_points import CALMEST_WIND, DIMENSIONS, SEA_AXES, points_with
from windtail.methods.contour.design_points import (
    SEARCH_FRACTILES,
    ContourSearch,
    DesignChoice,
    Evaluation,
    SearchResult,
)
from windtail.methods.contour.exploration import MOST_DESIGN_CANDIDATES, Effort, explore, pooled_fit
from windtail.methods.contour.outlines import TP_HS_PLANE, WIND_HS_PLANE, Outline, circle, sphere_outlines
from windtail.methods.contour.population_curves import PopulationCurves
from windtail.methods.estimates import add_notices, curve_periods, exceedances
from windtail.methods.populations import Population, populations
from windtail.methods.tables import add_rows, finite
from windtail.metocean.contours import reliability_index, sphere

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
