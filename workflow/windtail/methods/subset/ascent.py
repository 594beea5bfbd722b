"""One response's way up in one band: from independent runs, through ever rarer levels, to the event.

Ranking runs by their load alone loses a kind of event that is usually mild but has a heavy tail. So a run is ranked by
its margin: its load, less a share of what is usual in its weather. The share falls to 0 at the last level. It does so
on a fast and a slow schedule, and a run passes by either, which keeps both kinds of event alive.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.hashing import digest
from windtail.core.noise import MovedNoise
from windtail.core.responses import Response
from windtail.methods.subset.chains import IndependentRun, Level, MarkovChain, Moves, ShortRun, Subset, causes_of
from windtail.methods.subset.guide import Guide, Outlook, UsualLoads, guide_from
from windtail.methods.subset.weather import Normal, WeatherSpace, normal_points

RARITY = 14
"""Of each level within the one before, at most."""
LAST_SHARE = 0.15
"""Of the last level, that should exceed the longest return period's value."""
_CHAIN_LENGTH, _FEWEST_CHAINS = 10, 8
_FIRST_STEP, _MOVES_KEPT = 0.5, 0.33  # the step is tuned for the second
_LEAST_SCATTER = 0.15
_SHARE_POWERS = np.array([1, 3])
_FEWEST_FOR_GUIDE, _FEWEST_AT_FLOOR = 3, 3


def seed_of(*parts: object) -> int:
    return int.from_bytes(digest("subset", *map(str, parts))[:6])


class Draw(NamedTuple):
    """A round of independent runs."""

    weather: Normal
    runs: int
    seed: int

    def made_in(self, space: WeatherSpace) -> list[ShortRun]:
        """A larger number of runs adds to those of a smaller one."""
        seeds = (seed_of(self.seed, number) for number in count())
        points = ((seed, self.weather.points(normal_points(seed, 1, space.axes)[0])) for seed in seeds)
        roots, held = zip(*islice(((seed, at) for seed, at in points if space.holds(at)), self.runs), strict=True)
        return list(map(ShortRun, held, space.conditions(np.array(held), map(MovedNoise.root, roots))))

    def density(self, space: WeatherSpace, points: Floats) -> Floats:
        """That of its runs, times their number."""
        held = space.holds(self.weather.points(normal_points(0, 8192, space.axes))).mean()
        return self.runs / held * np.exp(self.weather.log_density(points))


class Selection(NamedTuple):
    """The members of a level that are in the next."""

    progress: float
    """It goes from 0 at the first level to 1 at the last."""
    levels_left: int
    """With this one."""
    weather: Normal
    subset: Subset
    weights: Floats
    """Each state's part in the next level's probability."""
    wanted: float
    """The probability that it aimed at. Equal loads, or one run of great weight, leave it with more."""

    @property
    def effective(self) -> float:
        return _effective(self.weights)

    @property
    def survivors(self) -> float:
        """The effective number of states that a subset as rare as it aimed at would have."""
        return self.effective * self.wanted / max(self.weights.sum(), self.wanted)


def _effective(weights: Floats) -> float:
    """The number of equal weights that would be as exact."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


class Start(NamedTuple):
    """What is chosen of a level before its runs are made."""

    progress: float
    probability: float
    moves: Moves
    parents: Ints
    seed: int


@dataclass
class Ascent:
    response: Response
    space: WeatherSpace
    target: float
    """The probability that a run of this band exceeds the longest return period's value, if no other band does."""
    draws: list[Draw] = field(default_factory=list)
    guide: Guide | None = None
    starts: list[Start] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)
    """The runs of all `draws` are the first, and each later one has its entry in `starts`."""

    @property
    def seconds_per_run(self) -> float:
        return self.space.cost

    @property
    def progress(self) -> float:
        return self.starts[-1].progress if self.starts else 0.0

    def runs_of(self, draw: Draw) -> list[IndependentRun]:
        return [IndependentRun(self.response, run) for run in draw.made_in(self.space)]

    def add_draw(self, draw: Draw, made: Sequence[IndependentRun]) -> None:
        earlier = self.levels[0].states if self.levels else []
        self.draws.append(draw)
        self.levels = [Level.of_independent([*earlier, *(each.run for each in made)])]

    def new_guide(self) -> Guide | None:
        """None if no run stands out from the others."""
        first = self.levels[0]
        made = [run for run in first.states if not math.isnan(run.load)]
        if len(made) < _FEWEST_FOR_GUIDE or first.has_one_load:
            return None
        usual = UsualLoads.of(causes_of(self.space, made), first.made_loads, has_trend=self.space.mode is not None)
        return guide_from(self.space, usual, self.draws[-1].weather, self.target)

    def chains_of(self, start: Start) -> list[MarkovChain]:
        assert self.guide
        common, before = (self.response, self.space, self.guide.usual, start.moves), self.levels[-1].states
        return [MarkovChain(*common, seed_of(start.seed, n), before[at]) for n, at in enumerate(start.parents)]

    def add_level(self, start: Start, chains: Sequence[MarkovChain]) -> None:
        self.starts.append(start)
        self.levels.append(Level.of_chains(start.probability, start.parents, chains))

    def outlook(self) -> Outlook | None:
        """With an exponential tail, a level at progress s has covered that share of the way from the usual load."""
        if not (self.guide and self.starts):
            return self.guide and self.guide.outlook
        loads, usual = self.levels[-1].loads, self._usual(self.levels[-1].states)
        margins = loads - (1 - self.progress) * usual
        return Outlook(float(np.median(margins)) / self.progress, float(np.median(loads)), float(margins.std()))

    def _usual(self, runs: Sequence[ShortRun]) -> Floats:
        assert self.guide
        return self.guide.usual.at(causes_of(self.space, runs))

    def densities(self, runs: Sequence[ShortRun], loads: Floats) -> Iterator[Floats]:
        """For each draw and later level: the density of its states at these runs, times the number of states."""
        points = np.array([run.point for run in runs])
        yield from (draw.density(self.space, points) for draw in self.draws)
        usual = self._usual(runs) if self.starts else loads
        for start, level in zip(self.starts, self.levels[1:], strict=True):
            within = np.exp(start.moves.weather.log_density(points)) * start.moves.subset.holds(loads, usual)
            yield len(level.states) / level.probability * within

    def selection(self, most_levels: int) -> Selection | None:
        """The longest step towards the event that enough states survive. None if the ascent has ended."""
        if not self.guide or self.progress == 1:
            return None
        level = self.levels[-1]
        if self.starts:
            moves = self.starts[-1].moves
            subset, density = moves.subset, np.exp(moves.weather.log_density(level.points)) / level.probability
            density *= len(level.states)
        else:
            lowest = np.nanmin(level.loads)
            subset = Subset(lowest if np.count_nonzero(level.loads == lowest) >= _FEWEST_AT_FLOOR else -math.inf)
            density = np.sum([draw.density(self.space, level.points) for draw in self.draws], axis=0)
        usual = self._usual(level.states)
        steps = [self._step(subset, density, usual, left) for left in range(1, most_levels + 1)]
        enough = min(max(len(level.states) / RARITY, _FEWEST_CHAINS), 0.8 * max(step.survivors for step in steps))
        return next(step for step in steps if step.survivors >= enough) if enough else None

    def _step(self, before: Subset, density: Floats, usual: Floats, levels_left: int) -> Selection:
        """The next of so many equal steps.

        Its weather has the density g^(1 - s) p^s, between the guide's and the site's. If the guide were exact, and
        the load's tail exponential, the mass of that above the threshold would be the last level's to the power s.
        """
        assert self.guide
        level, progress = self.levels[-1], 1 - (1 - self.progress) * (1 - 1 / levels_left)
        weather, whole = self.guide.weather.towards_site(progress)
        weights = np.exp(weather.log_density(level.points)) / density * before.holds(level.loads, usual)
        shares = 1 - progress**_SHARE_POWERS
        margins = np.where(weights > 0, level.loads - np.outer(shares, usual), -np.inf)
        ranks = np.array([_weight_above(row, weights) for row in margins])
        best = ranks.min(axis=0)
        order = np.argsort(best, kind="stable")
        wanted = (self.target / LAST_SHARE) ** progress / whole
        last = order[np.searchsorted(np.cumsum(weights[order])[:-1], wanted)]
        thresholds = [_between(row, rank <= best[last]) for row, rank in zip(margins, ranks, strict=True)]
        subset = Subset(before.floor, (*before.shares, tuple(shares)), (*before.thresholds, tuple(thresholds)))
        return Selection(progress, levels_left, weather, subset, weights * subset.holds(level.loads, usual), wanted)

    def start(self, selection: Selection, runs: int, seed: int) -> Start:
        """The chains that make at most so many runs."""
        length = min(max(int(runs / max(selection.effective, _FEWEST_CHAINS)), 1), _CHAIN_LENGTH)
        step = _FIRST_STEP
        if self.starts:  # a rarer level needs a shorter step to keep as many moves
            tuned = self.starts[-1].moves.step * math.exp(1.5 * (self.levels[-1].kept - _MOVES_KEPT))
            tuned *= math.sqrt(self.progress / selection.progress)
            step = round(min(max(tuned, 0.05), 1), 2)
        axes, scatter = _principal_axes(selection.weather.standard(self.levels[-1].points), selection)
        moves = Moves(selection.weather, selection.subset, step, axes, step * scatter, length)
        parents = resample(selection.weights, runs // length, seed)
        return Start(selection.progress, float(selection.weights.sum()), moves, parents, seed)


def _principal_axes(points: Floats, selection: Selection) -> tuple[Floats, Floats]:
    """The directions of the subset's scatter as rows, and its standard deviation along each.

    A chain's step is shortened by as much (Papaioannou and others, 2015). One for all would have to be half as long.
    """
    unknown = np.eye(points.shape[1]) / selection.effective
    variances, axes = np.linalg.eigh(np.cov(points.T, aweights=selection.weights, ddof=0) + unknown)
    return axes.T, np.sqrt(variances).clip(_LEAST_SCATTER, 1)


def resample(weights: Floats, count: int, seed: int) -> Ints:
    """Systematic resampling, which keeps each chain's share of the starts close to its share of the weight."""
    marks = (np.random.default_rng(seed).random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(weights) / weights.sum(), marks, "right")


def _weight_above(values: Floats, weights: Floats) -> Floats:
    which = np.unique(-values, return_inverse=True)[1]
    return np.r_[0, np.cumsum(np.bincount(which, weights))][which]


def _between(values: Floats, above: Bools) -> float:
    """A threshold halfway between the values that are to pass and the rest."""
    return -math.inf if above.all() else float(values[above].min() + values[~above].max()) / 2
