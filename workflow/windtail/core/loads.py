"""The loads that methods give, and how they are factored, enveloped and compared."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.units import conversion


class Quantity(NamedTuple):
    name: str
    value: float
    unit: str


class Instant(NamedTuple):
    """The loads that act together at a response's extreme in one run, as simulated."""

    condition: Condition
    replicate: int
    time: float
    """In seconds from the start of the run."""
    loads: tuple[Quantity, ...]
    event: int | None = None
    """The run's number from 1, where a method simulates several events near a return value."""


@dataclass(frozen=True, kw_only=True)
class Load(ABC):
    """A response's characteristic value with its 95 % interval, in `unit` and with its sign: low <= value <= high."""

    response: str
    value: float
    unit: str
    low: float = math.nan
    high: float = math.nan
    instants: tuple[Instant, ...] = ()
    """Of the runs that stand for it, as far as they have a time series."""

    @property
    @abstractmethod
    def basis(self) -> Hashable:
        """What it is the value of. Two loads of a response can be compared if they have the same."""

    @abstractmethod
    def factors(self, of_response: float | None, of_study: float) -> tuple[float | None, ...]:
        """The partial safety factors that may apply to it, in their order of precedence."""

    @property
    def instant(self) -> Instant | None:
        """That of its governing run, or of the first of several events."""
        return next((instant for instant in self.instants if instant.event in (None, 1)), None)

    def in_unit(self, unit: str) -> Self:
        size = conversion(self.unit, unit)
        return replace(self, value=size * self.value, low=size * self.low, high=size * self.high, unit=unit)


@dataclass(frozen=True, kw_only=True)
class Estimate(Load):
    """A return value."""

    return_period: float
    """In years."""
    condition: Condition
    """The one that governs."""

    @property
    def basis(self) -> Hashable:
        return "return period", self.return_period

    def factors(self, of_response: float | None, of_study: float) -> tuple[float | None, ...]:
        return of_response, of_study


@dataclass(frozen=True, kw_only=True)
class CharacteristicLoad(Load):
    """The statistic of a design load case's extremes, in its worst condition."""

    dlc: str
    statistic: str
    case_factor: float
    condition: Condition
    number: int | None = None
    """Of the condition within its case, from 1. A case that takes the long-term value has none."""

    @property
    def basis(self) -> Hashable:
        return "design load case", self.dlc

    def factors(self, of_response: float | None, of_study: float) -> tuple[float | None, ...]:
        """The standard prescribes the case's. It gives none for a load that is worse nearer to zero."""
        return of_response if of_response and of_response < 1 else None, self.case_factor


@dataclass(frozen=True, kw_only=True)
class FatigueLoad(Load):
    """A lifetime damage-equivalent load: the range that does the damage of `lifetime` years in so many `cycles`."""

    wohler_exponent: float
    lifetime: float
    cycles: float
    probability: float
    """The share of the time that it counts."""
    direction: float = math.nan
    """Of a resultant of two channels: the worst, in degrees from the first towards the second."""

    @property
    def basis(self) -> Hashable:
        return "fatigue", self.wohler_exponent, self.lifetime, self.cycles

    def factors(self, of_response: float | None, of_study: float) -> tuple[float | None, ...]:
        """None, since each fatigue case's factor is on its ranges within the sum."""
        return ()


L = TypeVar("L", bound=Load)


@dataclass(frozen=True)
class DesignLoad(Generic[L]):
    characteristic: L
    factor: float
    value: float


def factored(value: float, response: Response, factor: float) -> float:
    """The factor acts on the change from the unloaded value, such as a blade's approach to the tower."""
    return response.unloaded + factor * (value - response.unloaded) + response.sign * response.allowance


def design_load(load: L, response: Response, study_factor: float) -> DesignLoad[L]:
    """A load times the first of its partial safety factors that does not make it milder, or else times 1.

    A factor above 1 would make a minimum above zero milder, such as a mooring line's least tension, and likewise a
    maximum below zero. A factor below 1 would do so to any other load. What is no load, such as a rotor's speed, takes
    only a factor of its own.
    """
    nearer_zero_is_worse = response.sign * (load.value - response.unloaded) < 0
    factors = load.factors(response.safety_factor, study_factor)
    if not factors:
        return DesignLoad(load, 1.0, load.value)
    offered = filter(None, factors if response.is_load else [response.safety_factor])
    factor = float(next((each for each in offered if (each <= 1 if nearer_zero_is_worse else each >= 1)), 1))
    return DesignLoad(load, factor, factored(load.value, response, factor))


def envelope(designs: Iterable[DesignLoad[L]], response: Response) -> DesignLoad[L]:
    """The most severe of a response's design loads, which have one unit. Of equal ones it is the first."""
    return max(designs, key=lambda design: response.sign * design.value)


@dataclass(frozen=True)
class Ratio(Generic[L]):
    """A load over its reference, with the 95 % interval of that ratio. What cannot be computed is NaN."""

    load: L
    """In the reference's unit."""
    reference: L
    value: float
    low: float
    high: float


def compare(loads: Iterable[L], references: Iterable[L]) -> list[Ratio[L]]:
    """The ratio of each load to the reference with its response and basis, if there is one whose unit converts.

    The two are taken as independent. Their margins are combined on a log scale, and on each side apart to keep their
    skew. For a ratio r = a / b of positive loads, ln(r_high / r) = hypot(ln(a_high / a), ln(b / b_low)).
    There is an interval only if both of theirs lie on the same side of 0.
    """
    by_basis = {(reference.response, reference.basis): reference for reference in references}
    ratios = []
    for load in loads:
        if reference := by_basis.get((load.response, load.basis)):
            with suppress(WindtailError):
                ratios.append(_ratio(load.in_unit(reference.unit), reference))
    return ratios


def _ratio(load: L, reference: L) -> Ratio[L]:
    ratio = load.value / reference.value if reference.value else math.nan
    ends = np.array([(each.value, each.low, each.high) for each in (load, reference)])
    if not (np.all(ends > 0) or np.all(ends < 0)):
        return Ratio(load, reference, ratio, math.nan, math.nan)
    (top_down, top_up), (bottom_down, bottom_up) = np.sort(np.log(ends[:, 1:] / ends[:, :1]))
    down, up = math.hypot(top_down, bottom_up), math.hypot(top_up, bottom_down)
    return Ratio(load, reference, ratio, ratio * math.exp(-down), ratio * math.exp(up))
