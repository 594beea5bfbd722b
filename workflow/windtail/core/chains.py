"""A chain of short runs, in which each run follows from the load in the one before."""

from abc import ABC, abstractmethod
from typing import Self

from windtail.core.conditions import Condition
from windtail.core.responses import Response


class Chain(ABC):
    """It never changes, so a job and the planner that follow the same loads come to the same runs."""

    response: Response

    @property
    @abstractmethod
    def next_run(self) -> Condition | None:
        """None when the chain has ended."""

    @property
    @abstractmethod
    def remaining(self) -> int:
        """The most runs that it can still ask for, the next one included."""

    @abstractmethod
    def after(self, load: float) -> Self:
        """The chain once its next run has given this maximum, with minima negated. NaN is a run that failed."""
