"""The course of one response's subset simulation: from independent runs, through ever rarer levels, to the event."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.hashing import digest
from windtail.core.noise import MovedNoise
from windtail.core.responses import Response
from windtail.methods.base import Choose
from windtail.methods.subset.chains import (
    FirstRun,
    MarkovChain,
    Moves,
    ShortRun,
    Subset,
    normal_points,
    weather_and_state,
)
from windtail.methods.subset.levels import Level, usual_loads_of
from windtail.methods.subset.selection import FIRST_SPREAD, next_subset, resample
from windtail.methods.subset.weather import WeatherSpace

_RARITY = 14  # of each level within the one before
_LAST_SHARE = 0.15  # of the last level, that should exceed the longest return period's value
_CHAIN_LENGTH, _FEWEST_CHAINS = 14, 8
FEWEST_RUNS_PER_LEVEL = 2 * _FEWEST_CHAINS
_FIRST_STEP = 0.5
_LEAST_SCATTER = 0.15
_MOVES_KEPT = 0.33  # what the step is tuned for


@dataclass(frozen=True)
class SamplingPlan:
    space: WeatherSpace
    base_seed: int
    target: float
    """The probability that a short run exceeds the longest return period's value."""
    short_runs: int
    """The most for each response."""

    @property
    def levels(self) -> int:
        return 1 + max(1, round(math.log(_LAST_SHARE / self.target, _RARITY)))

    @property
    def chain_length(self) -> int:
        return max(1, min(_CHAIN_LENGTH, self.short_runs // self.levels // _FEWEST_CHAINS))

    @property
    def chains(self) -> int:
        return self.short_runs // self.levels // self.chain_length

    @property
    def runs_per_level(self) -> int:
        return self.chains * self.chain_length

    def seed(self, *parts: object) -> int:
        return int.from_bytes(digest("subset", str(self.base_seed), *map(str, parts))[:6])

    @cached_property
    def first_runs(self) -> list[ShortRun]:
        """They are the same for every response, and a larger budget adds to them."""
        spreads = self.space.varying * self.space.spreads(FIRST_SPREAD)
        seeds = (self.seed("first", number) for number in count())
        points = ((seed, normal_points(seed, 1)[0] * spreads) for seed in seeds)
        held = islice(((seed, point) for seed, point in points if self.space.holds(point)), self.runs_per_level)
        return [ShortRun(point, self.space.condition(point, MovedNoise.root(seed))) for seed, point in held]


class Start(NamedTuple):
    """What is chosen of a level before its runs are made. The fields are those of `Level` and `Moves`."""

    subset: Subset
    probability: float
    parents: Ints
    step: float
    axes: Floats
    axis_steps: Floats
    length: int


def simulate_levels(plan: SamplingPlan, response: Response, choose: Choose) -> Generator[list, list, list[Level]]:
    """Yield each level's chains, and receive them finished."""
    space, step = plan.space, _FIRST_STEP
    first = [chain.run for chain in (yield [FirstRun(response, run) for run in plan.first_runs])]
    usual = usual_loads_of(first)
    first = [run._replace(usual=own) for run, own in zip(first, usual.at(*weather_and_state(first)), strict=True)]
    # Each response moves by its own random numbers, so that their errors are independent when their runs are shared.
    seed = partial(plan.seed, response.definition)
    held = space.share_held(FIRST_SPREAD)
    levels = [Level(Subset(FIRST_SPREAD), held, first, np.arange(len(first)), len(first), _failed(first))]
    for number in range(1, plan.levels):
        start = choose("level", Start | None, partial(_start, plan, levels[-1], number, step, seed(number, "starts")))
        if start is None:
            break
        moves = Moves(space, usual, start.subset, start.step, start.axes, start.axis_steps, start.length)
        starts = (levels[-1].states[parent] for parent in start.parents)
        chains = yield [MarkovChain(response, moves, seed(number, i), at) for i, at in enumerate(starts)]
        states = [state for chain in chains for state in chain.path]
        tried = [run for chain in chains for run in chain.tried]
        kept = sum(chain.taken.bit_count() for chain in chains) / len(states)
        levels.append(Level(start.subset, start.probability, states, start.parents, len(tried), _failed(tried), kept))
        # A rarer level needs a shorter step to keep as many moves.
        step = round(min(max(0.9 * start.step * math.exp(1.5 * (kept - _MOVES_KEPT)), 0.05), 1), 2)
    return levels


def _start(plan: SamplingPlan, before: Level, number: int, step: float, seed: int) -> Start | None:
    """None if no run of the level before stands out from the others."""
    space = plan.space
    fraction = (plan.target / _LAST_SHARE / before.probability) ** (1 / (plan.levels - number))
    subset, weights = next_subset(space, before, number / (plan.levels - 1), fraction)
    if not weights.any():
        return None
    parents = resample(weights, plan.chains, seed)
    axes = space.turned_axes(np.average(before.points, axis=0, weights=weights), subset.spread)
    scatter = _scatter(before.points / space.spreads(subset.spread) @ axes.T, weights)
    return Start(subset, before.probability * weights.mean(), parents, step, axes, step * scatter, plan.chain_length)


def _failed(runs: list[ShortRun]) -> int:
    return sum(math.isnan(run.load) for run in runs)


def _scatter(points: Floats, weights: Floats) -> Floats:
    """How widely the subset scatters along each axis, as a share of the spread.

    Its step is shortened by as much (Papaioannou and others, 2015). One step for all would have to be half as long.
    """
    return np.sqrt(np.cov(points.T, aweights=weights, ddof=0).diagonal()).clip(_LEAST_SCATTER, 1)
