"""Design conditions: from the finalists of a response's searches to its levels."""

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
from windtail.methods.contour.search import MOST_DESIGN_CANDIDATES, Effort, Exploration
from windtail.methods.recording import pick
from windtail.stats.base import Distributions, Fit, Interval

# Searches rank by these, the first leading, whatever fractile the study asks for.
SEARCH_FRACTILES = tuple(np.log([0.9, 0.5, 0.99]))
WHOLE = "outer"
"""The label of a return period's own contour, of the whole climate."""


@dataclass(frozen=True)
class SearchResult:
    """What one search leaves behind."""

    contour: str
    period: float
    """The return period that it was made for."""
    radius: float
    request: dict[Condition, int]
    levels: dict[Condition, float]
    """Of the conditions that it visited."""
    design_candidates: tuple[Condition, ...]

    @classmethod
    def of(cls, contour: str, period: float, radius: float, exploration: Exploration) -> "SearchResult":
        levels = {exploration.candidates.conditions[i]: float(exploration.levels[0, i]) for i in exploration.visited}
        return cls(contour, period, radius, exploration.request, levels, exploration.design_candidates())


class DesignCandidate(NamedTuple):
    """A finalist, and the ln F at which it is read."""

    condition: Condition
    log_cdf: float
    search_result: SearchResult


class DesignChoice(NamedTuple):
    """One design condition to choose."""

    period: float
    contenders: list[DesignCandidate]


class Outline(NamedTuple):
    plane: str
    points: Floats


@dataclass(frozen=True)
class Evaluation:
    design_choices: list[DesignChoice]
    designs: list[DesignCandidate]
    at_designs: Interval
    levels: Interval
    """By the study's return periods."""
    fit: Fit
    sample: Sample


class ContourSearch(ABC):
    """A family of searches that gives a level for each return period. Each response is treated on its own."""

    published_fit: FitKind = "least-squares"
    factor = 1.0
    takes_fractile = False
    """The fractile is the user's choice, so the report shows what others would give."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.problem, self.settings = problem, settings
        self.climate, self.turbine = problem.climate, problem.study.turbine
        self.periods = problem.study.return_periods

    @abstractmethod
    def search(self, response: Response) -> Generator[Request, Runs, list[SearchResult]]: ...

    @abstractmethod
    def search_bound(self) -> UpperBound:
        """The most that the searches of all responses ask for."""

    @abstractmethod
    def log_cdf(self, search_result: SearchResult, condition: Condition, period: float) -> float:
        """The ln F whose level at this condition stands for this return period."""

    @abstractmethod
    def outlines(self, search_result: SearchResult) -> Iterator[Outline]: ...

    @property
    def most_design_candidates(self) -> int:
        return MOST_DESIGN_CANDIDATES * len(self.periods) * len(self.problem.study.response_list)

    def bound_of(self, effort: Effort, searches: int) -> UpperBound:
        """For searches whose screening all responses share."""
        conditions = searches * (effort.points + effort.refined * len(self.problem.study.response_list))
        return UpperBound(conditions, conditions * effort.seeds, 1 + effort.refinements)

    def contour_period(self, search_result: SearchResult) -> float:
        return search_result.period

    def serves(self, search_result: SearchResult, period: float) -> bool:
        """The finalists of shorter periods compete too, so that noise cannot make a level fall with its period."""
        return search_result.period <= period

    def design_choices(self, search_results: Sequence[SearchResult]) -> list[DesignChoice]:
        return [
            self.design_choice([f for f in search_results if self.serves(f, period)], period) for period in self.periods
        ]

    def design_choice(self, search_results: Sequence[SearchResult], period: float) -> DesignChoice:
        ordered = sorted(search_results, key=lambda search_result: -search_result.period)
        return DesignChoice(
            period, [DesignCandidate(c, self.log_cdf(f, c, period), f) for f in ordered for c in f.design_candidates]
        )

    def combine(self, at_designs: Floats) -> Floats:
        """From levels by draws and goals to levels by draws and return periods."""
        return at_designs

    def deciding(self, evaluation: Evaluation, index: int) -> list[int]:
        """The goals that decide the level at one of the study's periods, the chief one first."""
        return [index]

    def evaluate(
        self, response: Response, search_results: Sequence[SearchResult], seeds: Request, runs: Runs
    ) -> Evaluation:
        """Choose among the finalists by the pooled fit, which shrinks luck away, and read the study's fit there.

        The published recipe takes the largest of its own noisy estimates instead.
        """
        study = self.problem.study
        searched = runs.only(
            merge_requests(*(search_result.request for search_result in search_results), seeds)
        ).sample(response)
        sample = searched if study.fit_kind(self.published_fit) == "pooled" else runs.only(seeds).sample(response)
        fit = self.problem.fit(sample, self.published_fit)
        judge = fit if study.recipe == "published" else self.problem.fitter(searched, "pooled")
        design_choices = self.design_choices(search_results)
        designs = []
        for design_choice in design_choices:
            usable = np.isfinite(read(fit, design_choice.contenders))
            designs.append(
                design_choice.contenders[
                    int(np.argmax(np.where(usable, read(judge, design_choice.contenders), -np.inf)))
                ]
            )

        def statistic(distributions: Distributions) -> Floats:
            at_designs = distributions.quantile([design.log_cdf for design in designs])
            # A factor moves a level outward, also where the extreme is the one nearest to zero.
            at_designs = at_designs + (self.factor - 1) * np.abs(np.nan_to_num(at_designs, neginf=0))
            return np.hstack([at_designs, self.combine(at_designs)])

        both = fit.estimate([design.condition for design in designs], statistic)
        return Evaluation(
            design_choices,
            designs,
            pick(both, slice(len(design_choices))),
            pick(both, slice(len(design_choices), None)),
            fit,
            sample,
        )


def read(fit: Fit, points: Sequence[DesignCandidate]) -> Floats:
    return np.asarray(fit.distributions([p.condition for p in points]).quantile([p.log_cdf for p in points])[0])
