"""The course of one response's subset simulation: from independent runs, through ever rarer levels, to the event.

Ranking runs by their load alone loses a kind of event that is usually mild but has a heavy tail. So a run is ranked by
its margin: its load, less a share of what is usual in its weather. The share falls to 0 at the last level. It does so
on a fast and a slow schedule, and a run passes by either, which keeps both kinds of event alive.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.hashing import digest
from windtail.core.noise import MovedNoise
from windtail.core.responses import Response
from windtail.methods.base import Choose
from windtail.methods.subset.chains import (
    FirstRun,
    Level,
    MarkovChain,
    Moves,
    ShortRun,
    Subset,
    normal_points,
    usual_loads_of,
    weather_and_state,
)
from windtail.methods.subset.weather import WeatherSpace

_RARITY = 14  # of each level within the one before
_LAST_SHARE = 0.15  # of the last level, that should exceed the longest return period's value
_CHAIN_LENGTH, _FEWEST_CHAINS = 14, 8
FEWEST_RUNS_PER_LEVEL = 2 * _FEWEST_CHAINS
_FIRST_STEP = 0.5
_LEAST_SCATTER = 0.15
_MOVES_KEPT = 0.33  # what the step is tuned for
FIRST_SPREAD = 2.0
"""The first level samples the weather this much wider than the site has it, so that storms are among its runs."""
_SHARE_POWERS = np.array([1, 3])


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
    """What is chosen of a level before its runs are made. The fields are those of `Level`, `Moves` and the chains."""

    subset: Subset
    probability: float
    parents: Ints
    seeds: list[int]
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
        start = choose("level", Start | None, partial(_start, plan, levels[-1], number, step, partial(seed, number)))
        if start is None:
            break
        moves = Moves(space, usual, start.subset, start.step, start.axes, start.axis_steps, start.length)
        starts = (levels[-1].states[parent] for parent in start.parents)
        chains = yield [MarkovChain(response, moves, *chain) for chain in zip(start.seeds, starts, strict=True)]
        states = [state for chain in chains for state in chain.path]
        tried = [run for chain in chains for run in chain.tried]
        kept = sum(chain.taken.bit_count() for chain in chains) / len(states)
        levels.append(Level(start.subset, start.probability, states, start.parents, len(tried), _failed(tried), kept))
        # A rarer level needs a shorter step to keep as many moves.
        step = round(min(max(0.9 * start.step * math.exp(1.5 * (kept - _MOVES_KEPT)), 0.05), 1), 2)
    return levels


def _start(plan: SamplingPlan, before: Level, number: int, step: float, seed: Callable[[object], int]) -> Start | None:
    """None if no run of the level before stands out from the others."""
    space = plan.space
    fraction = (plan.target / _LAST_SHARE / before.probability) ** (1 / (plan.levels - number))
    subset, weights = next_subset(space, before, number / (plan.levels - 1), fraction)
    if not weights.any():
        return None
    parents = resample(weights, plan.chains, seed("starts"))
    axes = space.turned_axes(np.average(before.points, axis=0, weights=weights), subset.spread)
    scatter = _scatter(before.points / space.spreads(subset.spread) @ axes.T, weights)
    seeds = list(map(seed, range(len(parents))))
    return Start(
        subset, before.probability * weights.mean(), parents, seeds, step, axes, step * scatter, plan.chain_length
    )


def _failed(runs: list[ShortRun]) -> int:
    return sum(math.isnan(run.load) for run in runs)


def _scatter(points: Floats, weights: Floats) -> Floats:
    """How widely the subset scatters along each axis, as a share of the spread.

    Its step is shortened by as much (Papaioannou and others, 2015). One step for all would have to be half as long.
    """
    return np.sqrt(np.cov(points.T, aweights=weights, ddof=0).diagonal()).clip(_LEAST_SCATTER, 1)


def next_subset(space: WeatherSpace, level: Level, progress: float, fraction: float) -> tuple[Subset, Floats]:
    """The subset that has this fraction of a level's probability, and the weight in it of each of the level's states.

    `progress` goes from 0 at the first level to 1 at the last. A spread of 1 / sqrt(progress) raises the weather's
    density to the power `progress`, so that rare weather and rare noise compete on equal terms all the way.
    """
    before, spread, shares = level.subset, min(FIRST_SPREAD, progress**-0.5), 1 - progress**_SHARE_POWERS
    weights = np.exp(space.log_density(level.points, spread) - space.log_density(level.points, before.spread))
    margins = np.nan_to_num(level.loads - np.outer(shares, level.usual), nan=-np.inf)
    ranks = np.array([_weight_above(row, weights) for row in margins])
    best = ranks.min(axis=0)
    order = np.argsort(best, kind="stable")
    last = min(int(np.searchsorted(np.cumsum(weights[order]), fraction * len(weights))), len(weights) // 2)
    thresholds = [_between(row, rank <= best[order[last]]) for row, rank in zip(margins, ranks, strict=True)]
    subset = Subset(spread, (*before.shares, tuple(shares)), (*before.thresholds, tuple(thresholds)))
    return subset, weights * subset.holds(level.loads, level.usual)


def resample(weights: Floats, count: int, seed: int) -> Ints:
    """Systematic resampling, which keeps each chain's share of the starts close to its share of the weight."""
    marks = (np.random.default_rng(seed).random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(weights) / weights.sum(), marks, "right")


def _weight_above(values: Floats, weights: Floats) -> Floats:
    which = np.unique(-values, return_inverse=True)[1]
    return np.r_[0, np.cumsum(np.bincount(which, weights))][which]


def _between(values: Floats, above: Bools) -> float:
    """A threshold halfway between the values that are to pass and the rest. None passes if all are equal."""
    return math.inf if above.all() else float(values[above].min() + values[~above].max()) / 2
