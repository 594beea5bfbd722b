"""The stored columns that responses read, and how a run fills them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.responses import Response
from windtail.core.series import AmbiguousChannel, Series, find_channel
from windtail.core.units import conversion
from windtail.postprocess.health.measures import measure
from windtail.postprocess.projections import directions
from windtail.postprocess.signals import combined, in_one_unit
from windtail.postprocess.summary import as_maxima, summarise

Harvested = dict[str, tuple[str, Floats]]
"""One run's columns by name, each with its unit."""


class Column(NamedTuple):
    """The summary of a channel or of a resultant; with an exponent, its equivalent fatigue range instead.

    A resultant has a range for each of `directions`.
    """

    channels: tuple[str, ...]
    exponent: float | None = None

    @property
    def derived(self) -> bool:
        return len(self.channels) > 1 or self.exponent is not None

    @property
    def name(self) -> str:
        if self.exponent is not None and len(self.channels) > 1:
            return f"fatigue(projections({','.join(self.channels)}),{float(self.exponent)!r})"
        signal = self.channels[0] if len(self.channels) == 1 else f"resultant({','.join(self.channels)})"
        return signal if self.exponent is None else f"fatigue({signal},{float(self.exponent)!r})"


def columns_of(response: Response, fatigue: bool = False) -> list[Column]:
    exponent = response.wohler_exponent if fatigue else None
    if response.kind == "worst_of":
        return [Column((channel,), exponent) for channel in response.channels]
    return [Column(response.channels, exponent)]


def needed_columns(responses: Iterable[Response], with_fatigue: bool = True) -> list[Column]:
    columns = (column for r in responses for fatigue in (False, with_fatigue) for column in columns_of(r, fatigue))
    return list(dict.fromkeys(columns))


def extreme_column(response: Response) -> str:
    """The column of an imported run that came as an extreme alone."""
    return f"{response.extreme}({response.kind}({','.join(response.channels)}))"


def harvest(series: Series, transient: float, duration: float, needed: Sequence[Column]) -> Harvested:
    """The unit and values of each channel's column, the derived columns that the run allows, and its measures."""
    summaries = summarise(series, transient, duration)
    columns = {name: (unit, row) for name, unit, row in zip(series.names, series.units, summaries, strict=True)}
    for column in needed:
        if column.derived and all(channel in series for channel in column.channels):
            with suppress(AmbiguousChannel):  # the run is worth storing, and is refused when it is read
                columns[column.name] = series.unit(column.channels[0]), _derive(column, series, transient, duration)
    return columns | measure(series, summaries, transient, duration)


def maximum_in(harvested: Harvested, response: Response) -> float:
    """A response's maximum in a run that was just harvested, as the store will give it."""
    names, unit, maxima = list(harvested), response.unit, []
    for column in columns_of(response):
        position = find_channel(column.name, names)
        if position is None:
            raise KeyError(f"{column.name} was not harvested")
        stored, row = harvested[names[position]]
        unit = unit or stored
        maxima.append(as_maxima(conversion(stored, unit) * row[None], response.extreme)[0][0])
    return float(max(maxima))


def _derive(column: Column, series: Series, transient: float, duration: float) -> Floats:
    kept = series.window(transient, transient + duration)
    if column.exponent is None:
        signal = combined(kept, column.channels)
        return summarise(Series(kept.time, (column.name,), ("",), signal[None]), transient, duration)[0]
    from windtail.postprocess.rainflow import equivalent_range

    values = in_one_unit(kept, column.channels)
    signals = values if len(values) == 1 else (direction @ values for direction in directions(len(values)))
    return np.array([equivalent_range(signal, column.exponent, duration) for signal in signals])
