"""Reducers: each turns a run's time series into a few numbers, which the store keeps as a column."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.loads import Instant, Quantity
from windtail.core.responses import Response, Signal
from windtail.core.series import AmbiguousChannel, Series, find_channel
from windtail.core.units import conversion
from windtail.postprocess.measures import measure
from windtail.postprocess.rainflow import directions, equivalent_range
from windtail.postprocess.summary import MAX, MIN, STATISTICS, summarise, turned

Harvested = dict[str, tuple[str, Floats]]
"""One run's columns by name, each with its unit."""
ReadColumn = Callable[..., Sequence[tuple[str, str, Ints, Floats]]]
"""Given names of columns, it reads from each of some runs the first that the run has. It gives the runs in groups, each
with the column's name, its unit, the runs' positions, and their values as (runs, width)."""


class Reducer(ABC):
    @property
    @abstractmethod
    def column(self) -> str:
        """The column's name. Stored runs depend on it, so a reducer that gives other numbers needs another."""

    @property
    @abstractmethod
    def channels(self) -> tuple[str, ...]:
        """Those that it reads."""

    @abstractmethod
    def reduce(self, record: Series, start: float, duration: float) -> Floats:
        """The column's values for a run's record, which begins at `start` and lasts for `duration`, in seconds."""

    def unit(self, record: Series) -> str:
        return record.unit(self.channels[0])


@dataclass
class Reading:
    """A response in each of some runs. Only `maxima` is known of a run that was imported as an extreme alone."""

    statistics: Floats
    """The mean, std, min and max with their own signs, as (runs, 4). They are those of the member with the extreme."""
    maxima: Floats
    """As (runs,), with a minimum negated."""
    blocks: Floats
    """The same in each block, as (runs, blocks)."""
    unit: str


@dataclass(frozen=True)
class Extremes(Reducer):
    """A signal's statistics and block extremes, as a row of `summarise`."""

    signal: Signal

    @classmethod
    def of(cls, response: Response) -> list["Extremes"]:
        return [cls(member) for member in response.members]

    @property
    def column(self) -> str:
        return self.signal.name

    @property
    def channels(self) -> tuple[str, ...]:
        return self.signal.channels

    def reduce(self, record: Series, start: float, duration: float) -> Floats:
        alone = Series(record.time, (self.column,), ("",), self.signal.values(record)[None])
        return summarise(alone, start, duration)[0]

    @classmethod
    def read(cls, response: Response, runs: int, read_column: ReadColumn) -> Reading:
        """A response in so many runs, in its unit."""
        first, *others = cls.of(response)
        found = first._read(response, response.unit, runs, read_column)
        for member in others:
            other = member._read(response, found.unit, runs, read_column)
            worse = other.maxima > found.maxima
            found.statistics[worse], found.maxima[worse] = other.statistics[worse], other.maxima[worse]
            np.maximum(found.blocks, other.blocks, out=found.blocks)
        return found

    def _read(self, response: Response, unit: str | None, runs: int, read_column: ReadColumn) -> Reading:
        parts = read_column(self.column, response.formula)
        unit = unit or next((stored for _, stored, _, _ in parts if stored), "")
        width = max([values.shape[1] for *_, values in parts] + [STATISTICS + 2])
        statistics, blocks = (np.full((runs, size), np.nan) for size in (STATISTICS, (width - STATISTICS) // 2))
        for name, stored, rows, values in parts:
            which = slice(None) if len(rows) == runs else rows  # a slice is several times quicker
            if name != self.column:  # an extreme alone, in the response's unit unless it says otherwise
                size = _factor(response, stored or unit, unit)
                statistics[which, MIN if response.extreme == "min" else MAX] = size * values[:, 0]
                continue
            size = _factor(response, stored, unit)
            statistics[which] = size * values[:, :STATISTICS]
            if values.shape[1] == width:  # sparse output has one long block, which is no use beside the others
                highs, lows = np.split(values[:, STATISTICS:], 2, axis=1)
                blocks[which] = size * turned(highs, lows, response.extreme)
        maxima = turned(statistics[:, MAX], statistics[:, MIN], response.extreme).copy()
        if response.extreme == "abs":
            statistics[np.isnan(statistics[:, MIN]), MAX] = np.nan  # its sign is not known
        return Reading(statistics, maxima, blocks, unit)


@dataclass(frozen=True)
class EquivalentRange(Reducer):
    """A signal's 1 Hz damage-equivalent load (DEL), as a range. A resultant has one for each of its `directions`."""

    signal: Signal
    exponent: float

    @classmethod
    def of(cls, response: Response) -> list["EquivalentRange"]:
        exponent = response.wohler_exponent
        return [cls(member, exponent) for member in response.members] if exponent else []

    @property
    def column(self) -> str:
        counted = f"projections({','.join(self.channels)})" if self.signal.is_resultant else self.signal.name
        return f"fatigue({counted},{float(self.exponent)!r})"

    @property
    def channels(self) -> tuple[str, ...]:
        return self.signal.channels

    def reduce(self, record: Series, start: float, duration: float) -> Floats:
        components = self.signal.components(record)
        projections = (direction @ components for direction in directions(len(components)))
        return np.array([equivalent_range(projection, self.exponent, duration) for projection in projections])

    @classmethod
    def read(cls, response: Response, runs: int, read_column: ReadColumn) -> Floats:
        """The ranges as (runs, members x directions), in the response's unit. NaN without a count."""
        members, unit = cls.of(response), response.unit
        ranges = np.full((runs, len(members), len(directions(len(response.members[0].channels)))), np.nan)
        for place, member in enumerate(members):
            for _, stored, which, values in read_column(member.column):
                unit = unit or stored
                ranges[which, place] = _factor(response, stored, unit) * values
        return ranges.reshape(runs, ranges.shape[1] * ranges.shape[2])


@dataclass(frozen=True)
class SimultaneousLoads(Reducer):
    """The time of a response's extreme in seconds, and then some loads at that instant, with their signs."""

    response: Response
    loads: tuple[Response, ...]

    @property
    def column(self) -> str:
        loads = ",".join(f"{load.formula}[{load.unit or ''}]" for load in self.loads)
        return f"simultaneous({self.response.formula};{loads})"

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(channel for load in (self.response, *self.loads) for channel in load.channels)

    def reduce(self, record: Series, start: float, duration: float) -> Floats:
        at = int(self.response.as_maximum(record).argmax())
        instant = Series(record.time[at : at + 1], record.names, record.units, record.values[:, at : at + 1])
        return np.concatenate([instant.time, *(load.values(instant) for load in self.loads)])

    def unit(self, record: Series) -> str:
        """None, since each load is in its own."""
        return ""

    def instant(self, record: Series, condition: Condition, replicate: int) -> Instant:
        """The loads by name, in a run's record without its transient."""
        time, *values = self.reduce(record, record.time[0], np.ptp(record.time)).tolist()
        loads = (
            Quantity(load.name, value, load.unit_in(record)) for load, value in zip(self.loads, values, strict=True)
        )
        return Instant(condition, replicate, time, tuple(loads))


def stored_reducers(responses: Iterable[Response], with_fatigue: bool = True) -> list[Reducer]:
    """The reducers whose columns a stored run needs, to serve these responses."""
    reducers: list[Reducer] = []
    for response in responses:
        reducers += [*Extremes.of(response), *(EquivalentRange.of(response) if with_fatigue else ())]
    return list(dict.fromkeys(reducers))


def harvest(series: Series, transient: float, duration: float, reducers: Sequence[Reducer]) -> Harvested:
    """A run's columns: the `Extremes` of every channel, each reducer whose channels it has, and its measures."""
    summaries, record = summarise(series, transient, duration), series.window(transient, transient + duration)
    columns = {name: (unit, row) for name, unit, row in zip(series.names, series.units, summaries, strict=True)}
    for reducer in reducers:
        if reducer.column not in series and all(channel in series for channel in reducer.channels):
            with suppress(AmbiguousChannel):  # the run is worth storing, and is refused when it is read
                columns[reducer.column] = reducer.unit(series), reducer.reduce(record, transient, duration)
    return columns | measure(series, summaries, transient, duration)


def maximum_in(harvested: Harvested, response: Response) -> float:
    """A response's maximum in a run that was just harvested, as the store will give it."""
    names = list(harvested)

    def read_column(name: str, *_: str) -> list[tuple[str, str, Ints, Floats]]:
        if (position := find_channel(name, names)) is None:
            raise KeyError(f"{name} was not harvested")
        unit, row = harvested[names[position]]
        return [(name, unit, np.zeros(1, np.int64), row[None])]

    return float(Extremes.read(response, 1, read_column).maxima[0])


def _factor(response: Response, stored: str, unit: str) -> float:
    try:
        return conversion(stored, unit)
    except WindtailError as error:
        raise WindtailError(f"responses.{response.name}.unit: {error}") from None
