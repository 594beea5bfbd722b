"""What one check finds in some runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats, Ints


class Wording(NamedTuple):
    """A way to say what was found."""

    text: str
    """With `{}` for the value."""
    channel: str = ""
    """The channel that shows it, which takes the place of `{channel}`."""


class Verdict(NamedTuple):
    """One check of some runs."""

    severity: Floats
    """Above 1 where a run fails, and NaN where it cannot be checked."""
    value: Floats
    """The measure behind the severity."""
    wording: Sequence[Wording]
    way: Ints | int = 0
    """Which wording fits each run."""

    def remark(self, run: int) -> str:
        text, channel = self._wording(run)
        return text.format(f"{float(f'{self.value[run]:.3g}'):g}", channel=channel)

    def channel(self, run: int) -> str:
        return self._wording(run).channel

    def _wording(self, run: int) -> Wording:
        return self.wording[self.way if isinstance(self.way, int) else self.way[run]]


def worst_of(verdicts: Sequence[Verdict]) -> Verdict:
    """The most severe verdict on each run. A run is checked if any of them checked it."""
    severity, value, way = verdicts[0].severity, verdicts[0].value, np.zeros(len(verdicts[0].value), np.int64)
    wording: list[Wording] = []
    for verdict in verdicts:
        worse = (verdict.severity >= severity) | np.isnan(severity)
        severity, value = np.where(worse, verdict.severity, severity), np.where(worse, verdict.value, value)
        way = np.where(worse, len(wording) + verdict.way, way)
        wording += verdict.wording
    return Verdict(severity, value, wording, way)


def group_means(values: Floats, group: Ints) -> tuple[Floats, Floats]:
    """For each run, the mean of its group's finite values, and their number. A run without a value gets NaN."""
    known = np.isfinite(values)
    count = np.bincount(group, known)[group].clip(min=1)
    return np.where(known, np.bincount(group, np.where(known, values, 0))[group] / count, np.nan), count
