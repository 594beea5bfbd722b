"""What one level of a subset simulation has simulated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.methods.subset.chains import ShortRun, Subset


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
