"""Finding the worst of many candidates with few runs: screen a spread of them, then refine around the peaks.

Every choice here comes from the pooled fit to the search's own runs. So the study's fit, its fractile, the seeds
at the design conditions and the other responses have no say, and changing them keeps the runs already chosen.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from windtail.config.methods import SearchSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests
from windtail.methods.base import Problem
from windtail.methods.contour.candidates import Candidates
from windtail.stats.base import Fit

T = TypeVar("T")

MOST_DESIGN_CANDIDATES = 3
_MOST_PEAKS = 3
# Shortfalls from the best level: a peak worth refining, a rival worth all seeds, and a loss worth another finalist.
_PROMISING, _RIVAL, _LOSS = 0.2, 0.04, 0.015
_FAR = 2.0  # in normal space


class Effort(NamedTuple):
    """How hard one search looks."""

    points: int
    seeds: int
    refinements: int

    @classmethod
    def of(cls, settings: SearchSettings, points: float) -> "Effort":
        return cls(max(2, round(points)), settings.screening_seeds, settings.refinements)

    @property
    def batch(self) -> int:
        """Conditions added by each refinement."""
        return max(2, round(np.sqrt(self.points)))

    @property
    def refined(self) -> int:
        return self.refinements * self.batch


@dataclass(frozen=True)
class Exploration:
    candidates: Candidates
    request: dict[Condition, int]
    visited: list[int]
    levels: Floats
    """Criteria by candidates, as the search's runs predict them. The first criterion leads."""

    def shortfall(self, criterion: int = 0) -> Floats:
        """How far each visited candidate is below the best of them, as a fraction."""
        levels = self.levels[criterion, self.visited]
        scale = max(abs(levels.max()), levels.max() - float(np.median(levels)), np.finfo(float).tiny)
        return np.asarray((levels.max() - levels) / scale)

    def design_candidates(self) -> tuple[Condition, ...]:
        """The best, a close rival far from it, and the best by any criterion that those two serve badly."""
        shortfall = self.shortfall()
        chosen = [int(np.argmin(shortfall))]
        normal, state = self.candidates.normal[self.visited], self.candidates.features[self.visited, 3]
        far = (np.linalg.norm(normal - normal[chosen[0]], axis=1) > _FAR) | (state != state[chosen[0]])
        if (far & (shortfall < _RIVAL)).any():
            chosen.append(int(np.argmin(np.where(far, shortfall, np.inf))))
        for criterion in range(1, len(self.levels)):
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
    """Search for the largest level with ln F of each of `criteria`. `known` are earlier runs that help the fit."""
    visited, gap = candidates.spread(effort.points)
    for refinement in range(effort.refinements + 1):
        request = merge_requests(known or {}, {candidates.conditions[i]: effort.seeds for i in visited})
        runs = yield request
        distributions = pooled_fit(problem, runs, request, response).distributions(candidates.conditions)
        levels = np.array(
            [_filled(distributions.quantile(criterion)[0], candidates, visited) for criterion in criteria]
        )
        exploration = Exploration(candidates, request, visited, levels)
        if refinement == effort.refinements or len(visited) == len(candidates.conditions):
            break
        visited = visited + _closer(exploration, effort.batch, gap, gap / 2**refinement / 1.5)
    return exploration


def _filled(levels: Floats, candidates: Candidates, visited: list[int]) -> Floats:
    """Where the fit cannot speak, the level of the nearest visited candidate for which it can."""
    spoken = [index for index in visited if np.isfinite(levels[index])]
    if np.isfinite(levels).all():
        return levels
    if not spoken:
        return np.zeros(len(levels))
    nearest = np.argmin([candidates.distances(index) for index in spoken], axis=0)
    return np.where(np.isfinite(levels), levels, levels[spoken][nearest])


def _peaks(exploration: Exploration, reach: float) -> list[int]:
    """Promising visited candidates with no better one within reach, the best first."""
    shortfall = exploration.shortfall()
    order = [exploration.visited[i] for i in np.argsort(shortfall, kind="stable") if shortfall[i] < _PROMISING]
    features = exploration.candidates.features[order]
    peaks = [
        index for i, index in enumerate(order) if (np.linalg.norm(features[:i] - features[i], axis=1) > reach).all()
    ]
    return peaks[:_MOST_PEAKS]


def _closer(exploration: Exploration, count: int, gap: float, spacing: float) -> list[int]:
    """New candidates: every other one the best anywhere, and the rest the best around the lesser peaks."""
    candidates = exploration.candidates
    unvisited = np.ones(len(candidates.conditions), bool)
    unvisited[exploration.visited] = False
    apart = unvisited.copy()
    lesser = [candidates.distances(peak) <= 2 * gap for peak in _peaks(exploration, min(2.5 * gap, 0.9))[1:]]
    chosen: list[int] = []
    for turn in range(min(count, int(unvisited.sum()))):
        around = lesser[turn // 2 % len(lesser)] if lesser and turn % 2 else apart
        allowed = next(mask for mask in (apart & around, apart, unvisited) if mask.any())
        levels = exploration.levels[turn // 2 % len(exploration.levels)]
        chosen.append(int(np.argmax(np.where(allowed, levels, -np.inf))))
        unvisited[chosen[-1]] = False
        apart &= unvisited & (candidates.distances(chosen[-1]) >= spacing)
    return chosen


def together(parts: Sequence[Generator[Request, Runs, T]]) -> Generator[Request, Runs, list[T]]:
    """Several searches that share their rounds."""
    results: dict[int, T] = {}
    runs = None
    while True:
        wanted = []
        for index, part in enumerate(parts):
            if index not in results:
                try:
                    wanted.append(next(part) if runs is None else part.send(runs))
                except StopIteration as finished:
                    results[index] = finished.value
        if not wanted:
            return [results[index] for index in range(len(parts))]
        runs = yield merge_requests(*wanted)
