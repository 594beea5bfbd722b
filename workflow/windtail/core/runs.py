"""Runs: the request for them, their seeds, and their results as fits and methods see them."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import Condition, RunKind
from windtail.core.responses import Response
from windtail.core.series import Series

LARGEST_SEED = 2**31 - 1


class Chain(ABC):
    """Runs of which each follows from the load in the one before.

    It never changes, so a job and the planner that follow the same loads come to the same runs.
    """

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


class Run(NamedTuple):
    condition: Condition
    wind_seed: int
    wave_seed: int


Request = Mapping[Condition, int]
"""The runs that a method wants: the first so many replicates of each condition."""


def merge_requests(*requests: Request) -> dict[Condition, int]:
    merged: dict[Condition, int] = {}
    for request in requests:
        for condition, count in request.items():
            if count > merged.get(condition, 0):
                merged[condition] = count
    return merged


def by_kind(request: Request) -> dict[RunKind, dict[Condition, int]]:
    parts: dict[RunKind, dict[Condition, int]] = {}
    for condition, count in request.items():
        parts.setdefault(condition.kind, {})[condition] = count
    return parts


def from_seeds(request: Request) -> dict[Condition, int]:
    """The runs that are a random sample of their conditions: all but those whose noise a method supplies."""
    return {condition: count for condition, count in request.items() if condition.noise is None}


def expand(request: Request) -> tuple[Ints, Ints]:
    """For each run of a request, in order: the position of its condition, and its replicate."""
    counts = np.fromiter(request.values(), np.int64, len(request))
    position = np.repeat(np.arange(len(counts)), counts)
    return position, np.arange(len(position)) - np.repeat(np.cumsum(counts) - counts, counts)


@dataclass(frozen=True)
class Sample:
    """One response in a set of runs, in its unit and turned into a maximum: minima are negated.

    Runs are in order of condition, then replicate. With failed runs allowed, a condition can have fewer runs than
    were asked for, or none. Imported runs can lack all but `maxima`: the rest is then NaN.
    """

    conditions: tuple[Condition, ...]
    position: Ints
    """For each run, the position of its condition."""
    replicate: Ints
    maxima: Floats
    blocks: Floats
    """The maxima of equal, consecutive blocks of about 30 s, with a row for each run."""
    mean: Floats
    std: Floats
    duration: float
    unit: str = ""

    def of_runs(self, chosen: Bools | Ints) -> "Sample":
        """The sample of some of the runs. It keeps all the conditions."""
        by_run = ("position", "replicate", "maxima", "blocks", "mean", "std")
        return replace(self, **{name: getattr(self, name)[chosen] for name in by_run})

    def at(self, positions: Sequence[int]) -> "Sample":
        """The sample of the conditions at these rising positions."""
        part = self.of_runs(np.isin(self.position, positions))
        conditions = tuple(self.conditions[position] for position in positions)
        return replace(part, conditions=conditions, position=np.searchsorted(positions, part.position))


class Runs(ABC):
    """The runs that a method asked for, and no others. Nothing is read until it is wanted."""

    request: Request
    chains: Sequence[Chain] = ()
    """The chains that the last round asked for, in its order, each followed to its end."""

    @abstractmethod
    def only(self, request: Request) -> "Runs":
        """A part of these runs."""

    @abstractmethod
    def sample(self, response: Response) -> Sample: ...

    @abstractmethod
    def series(self, condition: Condition, replicate: int) -> Series | None:
        """All channels of one run, without the transient. None if the run failed or its series is not held."""

    @abstractmethod
    def equivalent_ranges(self, response: Response) -> Floats:
        """For each run of `sample`: its 1 Hz damage-equivalent load (DEL), as a range.

        There is a column for each member, and of a resultant for each direction around its section.
        """

    def series_with_transient(self, condition: Condition, replicate: int) -> Series | None:
        """As `series`, but from the start of the run."""
        return None

    def maxima(self, response: Response, conditions: Sequence[Condition]) -> Floats:
        """A response's maximum in the first run of each condition. NaN in a run that failed, or was made without it."""
        return np.full(len(conditions), np.nan)

    def unit(self, response: Response) -> str:
        return response.unit or ""


def seeds(base_seed: int, request: Request) -> tuple[Ints, Ints]:
    """The wind and wave seeds of each run of a request, in 1..2^31-1.

    A seed depends only on the base seed, the wind, the sea, the state and the replicate. So cases that differ only in
    their settings meet the same gusts and waves, as variants do. A condition's own seed serves its first replicate,
    and is the base of the later ones. If it gives only one seed, the other follows from that, so that rows which
    differ in their wind seed differ in their waves too.
    """
    position, replicate = expand(request)

    def stream(kind: str, own: list[int | None], other: list[int | None]) -> Ints:
        bases = (f"beside {b}" if b and not a else a for a, b in zip(own, other, strict=True))
        texts = (f"{kind} {base_seed} {c.text} {base}" for c, base in zip(request, bases, strict=True))
        starts = b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts)
        hashed = _splitmix(np.frombuffer(starts, "<u8")[position], replicate)
        given = np.array([seed or 0 for seed in own], np.int64)[position]
        return np.where((replicate == 0) & (given > 0), given, hashed)

    wind, wave = [c.wind_seed for c in request], [c.wave_seed for c in request]
    return stream("wind", wind, wave), stream("wave", wave, wind)


def _splitmix(start: np.ndarray, step: Ints) -> Ints:
    """SplitMix64 (Steele, Lea and Flood, 2014), which jumps straight to any step."""
    z = start + (step.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((z ^ (z >> np.uint64(31))) % np.uint64(LARGEST_SEED)).astype(np.int64) + 1
