"""A response's own time series."""

from collections.abc import Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.responses import Response
from windtail.core.series import Series
from windtail.core.units import conversion


def in_one_unit(series: Series, channels: Sequence[str], unit: str | None = None) -> Floats:
    """The channels' values, a row for each, in `unit` or else the first channel's."""
    target = unit or series.unit(channels[0])
    return np.array([series[channel] * conversion(series.unit(channel), target) for channel in channels])


def combined(series: Series, channels: Sequence[str], unit: str | None = None) -> Floats:
    """One channel as it is, or the resultant of several."""
    values = in_one_unit(series, channels, unit)
    return values[0] if len(channels) == 1 else np.linalg.norm(values, axis=0)


def response_signal(series: Series, response: Response) -> Floats:
    """The response in its unit, turned so that its extreme is this signal's maximum."""
    if response.kind == "worst_of":
        values = in_one_unit(series, response.channels, response.unit)
    else:
        values = combined(series, response.channels, response.unit)[None]
    return (np.abs(values) if response.extreme == "abs" else response.sign * values).max(axis=0)
