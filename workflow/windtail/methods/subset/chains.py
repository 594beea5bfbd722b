"""Markov chains that move the weather and the noise, and keep the load above a level's threshold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.noise import MovedNoise
from windtail.core.responses import Response
from windtail.core.runs import Chain
from windtail.methods.subset.guide import UsualLoads
from windtail.methods.subset.weather import Normal, WeatherSpace, normal_points


class ShortRun(NamedTuple):
    point: Floats
    condition: Condition
    load: float = math.nan
    """Its maximum, with minima negated. NaN if it failed."""

    @property
    def noise(self) -> MovedNoise:
        """That of a run which a chain can move."""
        assert isinstance(self.condition.noise, MovedNoise)
        return self.condition.noise


def causes_of(space: WeatherSpace, runs: Sequence[ShortRun]) -> Floats:
    return space.causes(np.array([run.point for run in runs]), [run.condition for run in runs])


@dataclass(frozen=True)
class Subset:
    """The runs whose load, less a share of the usual load in their weather, passes a threshold of every level."""

    floor: float
    """A load that many runs have exactly, such as 0 where the waves miss a deck. It does not pass."""
    shares: tuple[tuple[float, ...], ...] = ()
    thresholds: tuple[tuple[float, ...], ...] = ()
    """For each level, one for each of its shares."""

    def holds(self, load: Floats | float, usual: Floats | float) -> np.ndarray:
        is_above = np.greater(load, self.floor)
        if not self.shares:
            return is_above
        margins = np.asarray(load)[..., None, None] - np.multiply.outer(usual, self.shares)
        return is_above & (margins > self.thresholds).any(axis=-1).all(axis=-1)


@dataclass(frozen=True)
class IndependentRun(Chain):
    """A run of the first level, which follows from no other."""

    response: Response
    run: ShortRun
    made: bool = False

    @property
    def next_run(self) -> Condition | None:
        return None if self.made else self.run.condition

    @property
    def remaining(self) -> int:
        return int(not self.made)

    def after(self, load: float) -> Self:
        return replace(self, run=self.run._replace(load=load), made=True)


@dataclass(frozen=True)
class Moves:
    """What the chains of one level have in common, and how each of them moves."""

    weather: Normal
    """The distribution of the points, before any load is looked at."""
    subset: Subset
    step: float
    """That of the noise."""
    axes: Floats
    axis_steps: Floats
    """The step of the point along each row of `axes`, which are orthogonal in the weather's standard variables."""
    length: int

    def moved(self, points: Floats, pushes: Floats) -> Floats:
        """A push is turned to the axes too, so it does not matter which are chosen where several have one step."""
        own, fresh = self.weather.standard(points) @ self.axes.T, pushes @ self.axes.T
        return self.weather.points((np.sqrt(1 - self.axis_steps**2) * own + self.axis_steps * fresh) @ self.axes)


@dataclass(frozen=True)
class MarkovChain(Chain):
    """Preconditioned Crank-Nicolson moves, which keep a normal distribution. One that leaves the subset is undone."""

    response: Response
    space: WeatherSpace
    usual: UsualLoads
    moves: Moves
    seed: int
    start: ShortRun
    states: tuple[ShortRun, ...] = ()
    """Where the chain stood after each move."""
    tried: tuple[ShortRun, ...] = ()
    taken: int = 0
    """A bit for each move that was kept."""

    @property
    def next_run(self) -> Condition | None:
        return self._proposal[1].condition if self._proposal[1] else None

    @property
    def remaining(self) -> int:
        return self.moves.length - self._proposal[0]

    @property
    def path(self) -> tuple[ShortRun, ...]:
        """The state after each move that has been decided, with those that needed no run."""
        return self._path_before(self._proposal[0])

    def after(self, load: float) -> "MarkovChain":
        number, proposal = self._proposal
        assert proposal is not None
        return _decided([self], [number], [proposal._replace(load=load)])[0]

    def _path_before(self, move: int) -> tuple[ShortRun, ...]:
        return (*self.states, *[self._state] * (move - len(self.states)))

    @property
    def _state(self) -> ShortRun:
        return self.states[-1] if self.states else self.start

    @cached_property
    def _proposal(self) -> tuple[int, ShortRun | None]:
        return _proposals([self])[0]


_pushes = lru_cache(maxsize=8192)(normal_points)


def _proposals(chains: Sequence[MarkovChain]) -> list[tuple[int, ShortRun | None]]:
    """For chains of one level: the number of the next move that needs a run, and that run.

    A move to weather that is left out needs none.
    """
    moves, space = chains[0].moves, chains[0].space
    numbers = np.array([len(chain.states) for chain in chains])
    found: list[tuple[int, ShortRun | None]] = [(moves.length, None)] * len(chains)
    waiting = np.flatnonzero(numbers < moves.length)
    while len(waiting):
        pushes = np.array([_pushes(chains[at].seed, moves.length, space.axes)[numbers[at]] for at in waiting.tolist()])
        points = moves.moved(np.array([chains[at]._state.point for at in waiting.tolist()]), pushes)
        is_held = space.holds(points)
        held = [(at, chains[at], int(numbers[at])) for at in waiting[is_held]]
        noises = (chain.start.noise.moved(chain.seed, moves.step, chain.taken | 1 << move) for _, chain, move in held)
        runs = map(ShortRun, points[is_held], space.conditions(points[is_held], noises))
        for (at, _, move), run in zip(held, runs, strict=True):
            found[at] = move, run
        numbers += 1
        waiting = waiting[~is_held & (numbers[waiting] < moves.length)]
    return found


def _decided(chains: Sequence[MarkovChain], numbers: Sequence[int], runs: Sequence[ShortRun]) -> list[MarkovChain]:
    """Chains of one level, once the moves with these numbers have given these runs."""
    usual = chains[0].usual.at(causes_of(chains[0].space, runs))
    are_kept = chains[0].moves.subset.holds(np.array([run.load for run in runs]), usual).tolist()
    return [
        replace(
            chain,
            states=(*chain._path_before(number), run if kept else chain._state),
            tried=(*chain.tried, run),
            taken=chain.taken | kept << number,
        )
        for chain, number, run, kept in zip(chains, numbers, runs, are_kept, strict=True)
    ]


def followed_together(
    chains: Sequence[IndependentRun | MarkovChain], loads_in: Callable[[list[tuple[Response, Condition]]], list[float]]
) -> list[IndependentRun | MarkovChain]:
    """The chains at their ends, where runs cost so little that each move of all is best made at once."""
    single = {at: chain for at, chain in enumerate(chains) if isinstance(chain, IndependentRun)}
    loads = loads_in([(chain.response, chain.run.condition) for chain in single.values()])
    single = {at: chain.after(load) for (at, chain), load in zip(single.items(), loads, strict=True)}
    markov = {at: chain for at, chain in enumerate(chains) if isinstance(chain, MarkovChain)}
    levels = [list(own) for _, own in groupby(markov, lambda at: id(markov[at].moves))]
    while levels:
        proposals = (zip(own, _proposals([markov[at] for at in own]), strict=True) for own in levels)
        moving = [own for each in proposals if (own := [(at, move, run) for at, (move, run) in each if run])]
        made = iter(loads_in([(markov[at].response, run.condition) for own in moving for at, _, run in own]))
        levels = [[at for at, *_ in own] for own in moving]
        for places, own in zip(levels, moving, strict=True):
            numbers, runs = [move for _, move, _ in own], [run._replace(load=next(made)) for *_, run in own]
            markov.update(zip(places, _decided([markov[at] for at in places], numbers, runs), strict=True))
    return [single.get(at) or markov[at] for at in range(len(chains))]


@dataclass(frozen=True)
class Level:
    probability: float
    """That of its subset within the band, with the weather drawn as at this level."""
    states: Sequence[ShortRun]
    """Equally likely members of the subset, chain by chain. A chain repeats a run when a move is undone."""
    parents: Ints
    """For each chain, the position of its start among the states of the level before."""
    runs: int
    failed: int
    kept: float = 1.0
    """The share of the chains' moves that were kept."""

    @classmethod
    def of_independent(cls, runs: Sequence[ShortRun]) -> Self:
        return cls(1.0, runs, np.arange(len(runs)), len(runs), _failed(runs))

    @classmethod
    def of_chains(cls, probability: float, parents: Ints, chains: Sequence[MarkovChain]) -> Self:
        states = [state for chain in chains for state in chain.path]
        tried = [run for chain in chains for run in chain.tried]
        kept = sum(chain.taken.bit_count() for chain in chains) / len(states)
        return cls(probability, states, parents, len(tried), _failed(tried), kept)

    @cached_property
    def points(self) -> Floats:
        return np.array([state.point for state in self.states])

    @cached_property
    def loads(self) -> Floats:
        return np.array([state.load for state in self.states])

    @property
    def made_loads(self) -> Floats:
        """Those of the states whose runs did not fail."""
        return self.loads[~np.isnan(self.loads)]

    @property
    def has_one_load(self) -> bool:
        return len(np.unique(self.made_loads)) == 1

    @property
    def chains(self) -> Ints:
        """The chain of each state."""
        return np.arange(len(self.states)) // (len(self.states) // len(self.parents))


def _failed(runs: Sequence[ShortRun]) -> int:
    return sum(math.isnan(run.load) for run in runs)
