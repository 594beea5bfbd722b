"""The search of a contour for a response's design point, and the return value there.

`explore` screens a spread of the candidates with a few seeds each, and then refines around the peaks. It compares their
one-hour maxima at some ln F, which is its criterion. It uses only the pooled fit to its own runs. So a change to the
study's fit, its fractile, the seeds at the design points or the other responses keeps the runs already chosen.

Each search leaves a few design-point candidates, which get all seeds. The one with the largest load becomes the design
point, and `ContourSearch.evaluate` reads the return value from the fit there.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from windtail.config.methods import FitKind, SearchSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample, merge_requests
from windtail.methods.base import Problem, UpperBound
from windtail.methods.contour.candidates import Candidates, Outline, sphere_outlines
from windtail.methods.estimates import pick
from windtail.stats.base import Distributions, Fit, Interval

MOST_DESIGN_CANDIDATES = 3
_MOST_PEAKS = 3
# Shortfalls, as fractions of the largest load.
_PROMISING = 0.2  # a peak within this is refined
_RIVAL = 0.04  # a distant condition within this becomes a design-point candidate
_LOSS = 0.015  # a criterion gets its own design-point candidate if the others fall short by more
_FAR = 2.0  # the distance in standard normal space from which a condition is distant


class Effort(NamedTuple):
    """The size of one search."""

    points: int
    """The number of conditions screened in its first round."""
    seeds: int
    """The number of runs at each condition."""
    refinements: int
    """The number of later rounds."""

    @classmethod
    def of(cls, settings: SearchSettings, points: float) -> "Effort":
        return cls(max(2, round(points)), settings.screening_seeds, settings.refinements)

    @property
    def batch(self) -> int:
        """Conditions added by each refinement."""
        return max(2, round(np.sqrt(self.points)))

    @property
    def refined(self) -> int:
        """Conditions added by all refinements."""
        return self.refinements * self.batch


@dataclass(frozen=True)
class Exploration:
    """What a search's runs show of its candidates."""

    candidates: Candidates
    request: dict[Condition, int]
    """The runs that were fitted."""
    visited: list[int]
    """The positions of the candidates that were run."""
    loads: Floats
    """The predicted extreme loads, as (criteria, candidates). The first criterion is the main one."""

    def shortfall(self, criterion: int = 0) -> Floats:
        """How far each visited candidate is below the largest load among them, as a fraction."""
        loads = self.loads[criterion, self.visited]
        scale = max(abs(loads.max()), loads.max() - float(np.median(loads)), np.finfo(float).tiny)
        return np.asarray((loads.max() - loads) / scale)

    def design_candidates(self) -> tuple[Condition, ...]:
        """The conditions that get all seeds.

        They are the one with the largest load, a distant one with nearly that load, and the one with the largest load
        by any other criterion on which those two fall short.
        """
        shortfall = self.shortfall()
        chosen = [int(np.argmin(shortfall))]
        normal, operating = self.candidates.normal[self.visited], self.candidates.operating[self.visited]
        far = (np.linalg.norm(normal - normal[chosen[0]], axis=1) > _FAR) | (operating != operating[chosen[0]])
        if (far & (shortfall < _RIVAL)).any():
            chosen.append(int(np.argmin(np.where(far, shortfall, np.inf))))
        for criterion in range(1, len(self.loads)):
            if self.shortfall(criterion)[chosen].min() > _LOSS:
                chosen.append(int(np.argmin(self.shortfall(criterion))))
        return tuple(self.candidates.conditions[self.visited[i]] for i in chosen[:MOST_DESIGN_CANDIDATES])


def pooled_fit(problem: Problem, runs: Runs, request: Request, response: Response) -> Fit:
    return problem.fitter(runs.only(request).sample(response), "pooled")


def explore(
    problem: Problem,
    response: Response,
    candidates: Candidates,
    criteria: Sequence[Floats | float],
    effort: Effort,
    known: Request | None = None,
) -> Generator[Request, Runs, Exploration]:
    """Search for the largest load by each of `criteria`. `known` are earlier runs that help the fit."""
    visited, gap = candidates.spread(effort.points)
    for refinement in range(effort.refinements + 1):
        request = merge_requests(known or {}, {candidates.conditions[i]: effort.seeds for i in visited})
        runs = yield request
        distributions = pooled_fit(problem, runs, request, response).for_search(candidates.conditions)
        loads = np.array([_filled(distributions.quantile(criterion)[0], candidates, visited) for criterion in criteria])
        exploration = Exploration(candidates, request, visited, loads)
        if refinement == effort.refinements or len(visited) == len(candidates.conditions):
            break
        closer = partial(_next_candidates, exploration, effort.batch, gap, gap / 2**refinement / 1.5)
        visited = visited + problem.choose("refinement", list[int], closer)
    return exploration


def _filled(loads: Floats, candidates: Candidates, visited: list[int]) -> Floats:
    """Where the fit gives no load, take that of the nearest visited candidate that has one."""
    fitted = [index for index in visited if np.isfinite(loads[index])]
    if np.isfinite(loads).all():
        return loads
    if not fitted:
        return np.zeros(len(loads))
    nearest = np.argmin([candidates.distances(index) for index in fitted], axis=0)
    return np.where(np.isfinite(loads), loads, loads[fitted][nearest])


def _peaks(exploration: Exploration, reach: float) -> list[int]:
    """The promising visited candidates that have no larger load within `reach`, the largest first."""
    shortfall = exploration.shortfall()
    order = [exploration.visited[i] for i in np.argsort(shortfall, kind="stable") if shortfall[i] < _PROMISING]
    features = exploration.candidates.features[order]
    peaks = [
        index for i, index in enumerate(order) if (np.linalg.norm(features[:i] - features[i], axis=1) > reach).all()
    ]
    return peaks[:_MOST_PEAKS]


def _next_candidates(exploration: Exploration, count: int, gap: float, spacing: float) -> list[int]:
    """The candidates to run next: in turn, the largest predicted load anywhere, and the largest near a lesser peak."""
    candidates = exploration.candidates
    unvisited = np.ones(len(candidates.conditions), bool)
    unvisited[exploration.visited] = False
    apart = unvisited.copy()
    lesser = [candidates.distances(peak) <= 2 * gap for peak in _peaks(exploration, min(2.5 * gap, 0.9))[1:]]
    chosen: list[int] = []
    for turn in range(min(count, int(unvisited.sum()))):
        around = lesser[turn // 2 % len(lesser)] if lesser and turn % 2 else apart
        allowed = next(mask for mask in (apart & around, apart, unvisited) if mask.any())
        loads = exploration.loads[turn // 2 % len(exploration.loads)]
        chosen.append(int(np.argmax(np.where(allowed, loads, -np.inf))))
        unvisited[chosen[-1]] = False
        apart &= unvisited & (candidates.distances(chosen[-1]) >= spacing)
    return chosen


SEARCH_FRACTILES = tuple(np.log([0.9, 0.5, 0.99]))
"""The ln F by which searches rank conditions, whatever fractile the study asks for. The first is the main one."""
OUTER = "outer"
"""The label of the contour of the return period itself, in the whole climate."""


@dataclass(frozen=True)
class SearchResult:
    """What the search of one contour found for one response."""

    contour: str
    """The contour's label in the tables."""
    period: float
    """The return period for which it was searched, in years."""
    radius: float
    """The contour's radius in standard normal space."""
    request: dict[Condition, int]
    """The runs that the search used."""
    loads: dict[Condition, float]
    """The extreme load at each condition that it ran, by its main criterion."""
    design_candidates: tuple[Condition, ...]
    """The conditions that get all seeds. The first has the largest load."""
    scan: Floats | None = None
    """For MECM's form `two-step`: the first step's extreme load at each wind speed of the scan."""

    @classmethod
    def of(cls, contour: str, period: float, radius: float, exploration: Exploration) -> "SearchResult":
        loads = {exploration.candidates.conditions[i]: float(exploration.loads[0, i]) for i in exploration.visited}
        return cls(contour, period, radius, exploration.request, loads, exploration.design_candidates())


class DesignCandidate(NamedTuple):
    """A condition that may become the design point."""

    condition: Condition
    log_cdf: float
    """The ln F of the one-hour maximum at which its load is taken."""
    search_result: SearchResult
    """The search that found it."""


class DesignChoice(NamedTuple):
    """The candidates from which one design point is chosen."""

    period: float
    candidates: list[DesignCandidate]


@dataclass(frozen=True)
class Evaluation:
    """One response's design points and return values, as maxima."""

    design_choices: list[DesignChoice]
    design_points: list[DesignCandidate]
    """The chosen candidate of each of `design_choices`."""
    design_loads: Interval
    """The extreme load at each of `design_points`."""
    return_values: Interval
    """One for each of the study's return periods."""
    fit: Fit
    sample: Sample
    """The runs that were fitted."""


class ContourSearch(ABC):
    """Searches one kind of contour, and gives a return value for each return period. Responses are independent."""

    published_fit: FitKind = "least-squares"
    factor = 1.0
    """ECM's factor on the load at the design point."""
    takes_fractile = False
    """The fractile is the user's choice, so the report shows what others would give."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.problem, self.settings = problem, settings
        self.climate, self.turbine = problem.climate, problem.study.turbine
        self.periods = problem.study.return_periods

    @abstractmethod
    def rounds(self, response: Response) -> Generator[Request, Runs, list[SearchResult]]:
        """Yield the search's requests, as `Method.rounds` does."""

    @abstractmethod
    def bound(self) -> UpperBound:
        """The most that the searches of all responses ask for."""

    @abstractmethod
    def log_cdf(self, search_result: SearchResult, condition: Condition, period: float) -> float:
        """The ln F at which the one-hour maximum in this condition stands for this return period."""

    def outlines(self, search_result: SearchResult) -> Iterator[Outline]:
        return sphere_outlines(self.climate, search_result.radius)

    @property
    def most_design_candidates(self) -> int:
        return MOST_DESIGN_CANDIDATES * len(self.periods) * len(self.problem.study.response_list)

    def bound_of(self, effort: Effort, searches: int) -> UpperBound:
        """The bound of so many searches, when all responses share their screening runs."""
        conditions = searches * (effort.points + effort.refined * len(self.problem.study.response_list))
        return UpperBound(conditions, conditions * effort.seeds, 1 + effort.refinements)

    def contour_period(self, search_result: SearchResult) -> float:
        return search_result.period

    def serves(self, search_result: SearchResult, period: float) -> bool:
        """Whether a search's candidates compete for this return period.

        Those of shorter periods do, so that noise cannot make the return value fall as the period grows.
        """
        return search_result.period <= period

    def design_choices(self, search_results: Sequence[SearchResult]) -> list[DesignChoice]:
        return [
            self.design_choice([each for each in search_results if self.serves(each, period)], period)
            for period in self.periods
        ]

    def design_choice(self, search_results: Sequence[SearchResult], period: float) -> DesignChoice:
        candidates = [
            DesignCandidate(condition, self.log_cdf(search_result, condition, period), search_result)
            for search_result in sorted(search_results, key=lambda each: -each.period)
            for condition in search_result.design_candidates
        ]
        return DesignChoice(period, candidates)

    def combine(self, design_loads: Floats) -> Floats:
        """From loads as (draws, design choices) to return values as (draws, return periods)."""
        return design_loads

    def deciding(self, evaluation: Evaluation, index: int) -> list[int]:
        """The columns of `combine`'s design loads that govern return period number `index`, the main one first."""
        return [index]

    def evaluate(
        self, response: Response, search_results: Sequence[SearchResult], seeds: Request, runs: Runs
    ) -> Evaluation:
        """Choose the design points, and read the study's fit there.

        The pooled fit chooses, since the largest of several noisy estimates is too high. The published recipe takes
        that largest estimate all the same.
        """
        study = self.problem.study
        searched = runs.only(merge_requests(*(each.request for each in search_results), seeds)).sample(response)
        sample = searched if study.fit_kind(self.published_fit) == "pooled" else runs.only(seeds).sample(response)
        fit = self.problem.fit(sample, self.published_fit)
        choosing_fit = fit if study.recipe == "published" else self.problem.fitter(searched, "pooled")
        design_choices = self.design_choices(search_results)
        design_points = []
        for _, candidates in design_choices:
            usable = np.isfinite(_loads(fit, candidates))
            design_points.append(
                candidates[int(np.argmax(np.where(usable, _loads(choosing_fit, candidates), -np.inf)))]
            )

        def statistic(distributions: Distributions) -> Floats:
            design_loads = distributions.quantile([point.log_cdf for point in design_points])
            # A factor moves a load outward, also where the extreme is the one nearest to zero.
            design_loads = design_loads + (self.factor - 1) * np.abs(np.nan_to_num(design_loads, neginf=0))
            return np.hstack([design_loads, self.combine(design_loads)])

        both = fit.estimate([point.condition for point in design_points], statistic)
        design_loads, return_values = pick(both, slice(len(design_points))), pick(both, slice(len(design_points), None))
        return Evaluation(design_choices, design_points, design_loads, return_values, fit, sample)


def _loads(fit: Fit, candidates: Sequence[DesignCandidate]) -> Floats:
    distributions = fit.distributions([candidate.condition for candidate in candidates])
    return np.asarray(distributions.quantile([candidate.log_cdf for candidate in candidates])[0])
