"""Finding the worst of many candidates with few runs: screen a spread of them, then refine around the peaks.

Every choice here comes from the pooled fit to the search's own runs. It does not depend on the study's fit, its
fractile, the seeds at the design conditions or the other responses, so changing those keeps the runs already chosen.
A criterion is the ln F at which the candidates' one-hour maxima are compared.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from windtail.config.methods import SearchSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests
from windtail.methods.base import Problem
from windtail.methods.contour.candidates import Candidates
from windtail.stats.base import Fit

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
        distributions = pooled_fit(problem, runs, request, response).distributions(candidates.conditions)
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
