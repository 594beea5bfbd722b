"""Markov chains that move the weather and the noise, and keep the load above a level's threshold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.noise import MovedNoise
from windtail.core.responses import Response
from windtail.core.runs import Chain
from windtail.methods.subset.weather import AXES, WEATHER, UsualLoads, WeatherSpace


class ShortRun(NamedTuple):
    point: Floats
    condition: Condition
    load: float = math.nan
    """Its maximum, with minima negated. NaN if it failed."""
    usual: float = math.nan

    @property
    def noise(self) -> MovedNoise:
        assert isinstance(self.condition.noise, MovedNoise)
        return self.condition.noise


def weather_and_state(runs: Sequence[ShortRun]) -> tuple[Floats, Bools]:
    """The weather's standard normal variables in each run, and whether the turbine operates."""
    operating = [run.condition.state == "operating" for run in runs]
    return np.array([run.point[WEATHER] for run in runs]), np.array(operating)


@dataclass(frozen=True)
class Subset:
    """The runs whose load, less a share of the usual load in their weather, passes a threshold of every level."""

    spread: float
    """The standard deviation with which the weather's variables are sampled. The site's own is 1."""
    shares: tuple[tuple[float, ...], ...] = ()
    thresholds: tuple[tuple[float, ...], ...] = ()
    """For each level, one for each of its shares."""

    def holds(self, load: Floats | float, usual: Floats | float) -> np.ndarray:
        if not self.shares:
            return np.ones(np.shape(load), bool)
        margins = np.asarray(load)[..., None, None] - np.multiply.outer(usual, self.shares)
        return (margins > self.thresholds).any(axis=-1).all(axis=-1)


def normal_points(seed: int, count: int) -> Floats:
    """Rows of standard normal variables. Uniform numbers are the part of NumPy's generators that does not change."""
    return special.ndtri(np.random.default_rng(seed).random((count, AXES)).clip(1e-300))


@dataclass(frozen=True)
class FirstRun(Chain):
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
    """What the chains of one level have in common."""

    space: WeatherSpace
    usual: UsualLoads
    subset: Subset
    step: float
    """That of the noise."""
    axes: Floats
    axis_steps: Floats
    """The step of the point along each row of `axes`."""
    length: int

    def moved(self, point: Floats, push: Floats) -> Floats:
        spreads = self.space.spreads(self.subset.spread)
        along = np.sqrt(1 - self.axis_steps**2) * (self.axes @ (point / spreads)) + self.axis_steps * push
        return spreads * (along @ self.axes)


@dataclass(frozen=True)
class MarkovChain(Chain):
    """Preconditioned Crank-Nicolson moves, which keep a normal distribution. One that leaves the subset is undone."""

    response: Response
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
        return (*self.states, *[self._state] * (self._proposal[0] - len(self.states)))

    def after(self, load: float) -> Self:
        number, proposal = self._proposal
        assert proposal is not None
        usual = float(self.moves.usual.at(*weather_and_state([proposal]))[0])
        run = proposal._replace(load=load, usual=usual)
        kept = bool(self.moves.subset.holds(load, usual))
        states = (*self.path, run if kept else self._state)
        return replace(self, states=states, tried=(*self.tried, run), taken=self.taken | kept << number)

    @property
    def _state(self) -> ShortRun:
        return self.states[-1] if self.states else self.start

    @cached_property
    def _proposal(self) -> tuple[int, ShortRun | None]:
        """The number of the next move that needs a run, and that run. A move to weather that is left out needs none."""
        moves = self.moves
        pushes = normal_points(self.seed, moves.length) * moves.space.varying
        for number in range(len(self.states), moves.length):
            point = moves.moved(self._state.point, pushes[number])
            if moves.space.holds(point):
                noise = self.start.noise.moved(self.seed, moves.step, self.taken | 1 << number)
                return number, ShortRun(point, moves.space.condition(point, noise))
        return moves.length, None


@dataclass(frozen=True)
class Level:
    subset: Subset
    probability: float
    """That of the subset, with the weather sampled at the subset's spread."""
    states: Sequence[ShortRun]
    """Equally likely members of the subset, chain by chain. A chain repeats a run when a move is undone."""
    parents: Ints
    """For each chain, the position of its start among the states of the level before."""
    runs: int
    failed: int
    kept: float = 1.0
    """The share of the chains' moves that were kept."""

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


def usual_loads_of(first_runs: Sequence[ShortRun]) -> UsualLoads:
    made = [run for run in first_runs if not math.isnan(run.load)]
    return UsualLoads(*weather_and_state(made), np.array([run.load for run in made]))
