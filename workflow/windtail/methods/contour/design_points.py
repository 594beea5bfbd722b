"""From a response's searches to its return values.

Each search leaves a few design-point candidates, which get all seeds. The candidate with the largest load becomes the
design point, and the return value is read from the fit there.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windtail.config.methods import FitKind, SearchSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample, merge_requests
from windtail.methods.base import Problem, UpperBound
from windtail.methods.contour.exploration import MOST_DESIGN_CANDIDATES, Effort, Exploration
from windtail.methods.contour.outlines import Outline
from windtail.methods.estimates import pick
from windtail.stats.base import Distributions, Fit, Interval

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
    designs: list[DesignCandidate]
    """The chosen candidate of each of `design_choices`."""
    design_loads: Interval
    """The extreme load at each of `designs`."""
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

    @abstractmethod
    def outlines(self, search_result: SearchResult) -> Iterator[Outline]: ...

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
        designs = []
        for _, candidates in design_choices:
            usable = np.isfinite(_loads(fit, candidates))
            designs.append(candidates[int(np.argmax(np.where(usable, _loads(choosing_fit, candidates), -np.inf)))])

        def statistic(distributions: Distributions) -> Floats:
            design_loads = distributions.quantile([design.log_cdf for design in designs])
            # A factor moves a load outward, also where the extreme is the one nearest to zero.
            design_loads = design_loads + (self.factor - 1) * np.abs(np.nan_to_num(design_loads, neginf=0))
            return np.hstack([design_loads, self.combine(design_loads)])

        both = fit.estimate([design.condition for design in designs], statistic)
        design_loads, return_values = pick(both, slice(len(designs))), pick(both, slice(len(designs), None))
        return Evaluation(design_choices, designs, design_loads, return_values, fit, sample)


def _loads(fit: Fit, candidates: Sequence[DesignCandidate]) -> Floats:
    distributions = fit.distributions([candidate.condition for candidate in candidates])
    return np.asarray(distributions.quantile([candidate.log_cdf for candidate in candidates])[0])
