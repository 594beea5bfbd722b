"""What one level of a subset simulation has simulated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.methods.subset.chains import ShortRun, Subset, weather_and_state
from windtail.methods.subset.usual_loads import UsualLoads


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
