"""The levels of a subset simulation: from ordinary runs, each some ten times rarer than the one before."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.hashing import digest
from windtail.core.noise import root_noise
from windtail.core.responses import Response
from windtail.methods.subset.chains import FirstRun, MarkovChain, Moves, ShortRun, Subset, normal_points
from windtail.methods.subset.usual_loads import UsualLoads
from windtail.methods.subset.weather import WEATHER, WeatherSpace

FIRST_SPREAD = 1.6
FIRST_STEP = 0.5
ACCEPTANCE = 0.33
SHARE_POWER = 0.75
WEATHER_STEP = 1.0
FLOOR = 0.25
CHAIN_LENGTH = 10
LAST_SHARE = 0.15
RARITY = 10
FEWEST_CHAINS = 8
FEWEST_RUNS_PER_LEVEL = 2 * FEWEST_CHAINS


@dataclass(frozen=True)
class Level:
    subset: Subset
    probability: float
    """That of the subset, with the weather sampled at the subset's spread."""
    states: Sequence[ShortRun]
    """Equally likely members of the subset, chain by chain. A chain repeats a run when a move is undone."""
    parents: Ints
    """For each chain, the position of its start among the states of the level before."""
    tried: Sequence[ShortRun]
    kept: float = 1.0
    """The share of the chains' moves that were kept."""

    @property
    def failed(self) -> int:
        return sum(math.isnan(run.load) for run in self.tried)

    @cached_property
    def points(self) -> Floats:
        return np.array([state.point for state in self.states])

    @cached_property
    def loads(self) -> Floats:
        return np.array([state.load for state in self.states])

    @cached_property
    def usual(self) -> Floats:
        return np.array([state.usual for state in self.states])

    @property
    def chains(self) -> Ints:
        """The chain of each state."""
        return np.arange(len(self.states)) // (len(self.states) // len(self.parents))


@dataclass(frozen=True)
class Design:
    space: WeatherSpace
    base_seed: int
    target: float
    """The probability that a short run exceeds the longest return period's load."""
    short_runs: int

    @property
    def levels(self) -> int:
        return 1 + max(1, round(math.log(LAST_SHARE / self.target, RARITY)))

    @property
    def chain_length(self) -> int:
        return max(1, min(CHAIN_LENGTH, self.short_runs // self.levels // FEWEST_CHAINS))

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
        seeds = (self.seed("first", number) for number in count())
        points = ((seed, normal_points(seed, 1)[0] * self.space.varying * FIRST_SPREAD) for seed in seeds)
        held = islice(((seed, point) for seed, point in points if self.space.holds(point)), self.runs_per_level)
        return [ShortRun(point, self.space.condition(point, root_noise(seed))) for seed, point in held]


def simulate_levels(design: Design, response: Response) -> Generator[list, list, list[Level]]:
    """Yield each level's chains, and receive them finished."""
    space = design.space
    first = [chain.run for chain in (yield [FirstRun(response, run) for run in design.first_runs])]
    usual = _usual_loads([run for run in first if not math.isnan(run.load)])
    first = [run._replace(usual=usual.at(run.point[WEATHER], run.condition.state == "operating")) for run in first]
    levels = [Level(Subset(FIRST_SPREAD), space.share_held(FIRST_SPREAD), first, np.arange(len(first)), first)]
    step = FIRST_STEP
    for number in range(1, design.levels):
        subset, weights = _next_subset(design, levels[-1], number)
        if not weights.any():
            break
        parents = _resample(levels[-1], weights, design.chains, design.seed(number, "starts"))
        moves = Moves(
            space, usual, subset, step, _weather_steps(levels[-1], weights, step, subset.spread), design.chain_length
        )
        starts = (levels[-1].states[parent] for parent in parents)
        chains = yield [MarkovChain(response, moves, design.seed(number, i), at) for i, at in enumerate(starts)]
        states = [state for chain in chains for state in chain.path]
        tried = [run for chain in chains for run in chain.tried]
        kept = sum(chain.taken.bit_count() for chain in chains) / len(states)
        levels.append(Level(subset, levels[-1].probability * weights.mean(), states, parents, tried, kept))
        step = round(min(max(0.9 * step * math.exp(1.5 * (kept - ACCEPTANCE)), 0.05), 1), 2)
    return levels


def _usual_loads(runs: Sequence[ShortRun]) -> UsualLoads:
    operating = np.array([run.condition.state == "operating" for run in runs])
    return UsualLoads(np.array([run.point[WEATHER] for run in runs]), operating, np.array([run.load for run in runs]))


def _next_subset(design: Design, level: Level, number: int) -> tuple[Subset, Floats]:
    """The next subset, and the weight in it of each state of this level."""
    progress = number / (design.levels - 1)
    spread, share = min(FIRST_SPREAD, progress**-0.5), 1 - progress**SHARE_POWER
    space, before = design.space, level.subset
    weights = np.exp(space.log_density(level.points, spread) - space.log_density(level.points, before.spread))
    fraction = (design.target / LAST_SHARE / level.probability) ** (1 / (design.levels - number))
    margins = np.nan_to_num(level.loads - share * level.usual, nan=-np.inf)
    order = np.argsort(-margins, kind="stable")
    kept = min(np.searchsorted(np.cumsum(weights[order]), fraction * len(weights)) + 1, len(weights) // 2)
    lower = margins[margins < margins[order[kept - 1]]]
    threshold = (margins[order[kept - 1]] + lower.max()) / 2 if len(lower) else math.inf
    subset = Subset(spread, (*before.shares, share), (*before.thresholds, threshold))
    return subset, weights * subset.holds(level.loads, level.usual)


def _weather_steps(level: Level, weights: Floats, step: float, spread: float) -> Floats:
    scatter = np.sqrt(np.cov(level.points.T, aweights=weights, ddof=0).diagonal()) / spread
    return (step * scatter.clip(FLOOR, 1) * WEATHER_STEP).clip(max=1)


def _resample(level: Level, weights: Floats, count: int, seed: int) -> Ints:
    """Systematic resampling, which keeps each chain's share of the starts close to its share of the weight."""
    marks = (np.random.default_rng(seed).random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(weights) / weights.sum(), marks, "right")
