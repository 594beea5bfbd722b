"""Named time series with units: what every solver gives and every output reader returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError, nearest


class MissingChannel(WindtailError):
    def __init__(self, channel: str, known: Sequence[str]) -> None:
        super().__init__(
            f"the output has no channel '{channel}'; the nearest are: {', '.join(nearest(channel, known))}"
        )


class AmbiguousChannel(WindtailError):
    def __init__(self, channel: str) -> None:
        super().__init__(
            f"the output has several channels called '{channel}', and they differ: "
            f"write '{channel}#1' for the first in the file, '{channel}#2' for the second, and so on"
        )


def namesakes(channel: str, names: Sequence[str]) -> list[int]:
    """The positions of the later channels that had this name too. The readers call them `NAME#2` and so on."""
    numbered = ((i, *name.rpartition("#")) for i, name in enumerate(names) if "#" in name)
    return [i for i, name, _, number in numbered if name.lower() == channel.lower() and number.isdigit()]


def find_channel(channel: str, names: Sequence[str]) -> int | None:
    """A channel's position. Letter case matters only between two channels that differ in nothing else."""
    if channel.endswith("#1") and channel not in names:
        channel = channel.removesuffix("#1")
    if channel in names:
        return names.index(channel)
    matches = [i for i, name in enumerate(names) if name.lower() == channel.lower()]
    return matches[0] if len(matches) == 1 else None


@dataclass(frozen=True)
class Series:
    time: Floats
    names: tuple[str, ...]
    units: tuple[str, ...]
    """Each channel's unit, without brackets; empty where the file states none."""
    values: np.ndarray
    """The samples, with a row for each channel, as float32 or float64."""
    warnings: Mapping[str, float] | None = None
    """Each kind of warning in the solver's log, with the latest time at which it may hold. None without a log."""
    lost_channels: int = 0
    """How many channels were left out because they turned non-finite during the run."""

    def index(self, channel: str) -> int:
        position = find_channel(channel, self.names)
        if position is None:
            raise MissingChannel(channel, self.names)
        for other in namesakes(channel, self.names):
            if not np.array_equal(self.values[position], self.values[other], equal_nan=True):
                raise AmbiguousChannel(channel)
        return position

    def __contains__(self, channel: str) -> bool:
        return find_channel(channel, self.names) is not None

    def __getitem__(self, channel: str) -> Floats:
        return np.asarray(self.values[self.index(channel)], np.float64)

    def unit(self, channel: str) -> str:
        return self.units[self.index(channel)]

    def with_units(self, units: Mapping[str, str]) -> "Series":
        """A copy in which channels that have no unit take theirs from `units`."""
        given = {find_channel(channel, self.names): unit for channel, unit in units.items()}
        return replace(self, units=tuple(unit or given.get(i, "") for i, unit in enumerate(self.units)))

    def window(self, start: float, end: float) -> "Series":
        """The samples from `start` to `end`, both included, allowing for times rounded in a file."""
        slack = 1e-6 * max(abs(end), 1.0)
        first, last = np.searchsorted(self.time, [start - slack, end + slack])
        return replace(self, time=self.time[first:last], values=self.values[:, first:last])
