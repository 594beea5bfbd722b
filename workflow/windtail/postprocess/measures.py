"""What is measured of a run to judge its soundness, whoever made it. No threshold is applied here."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from windtail.config.study import Study
from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import FEATHERED, Condition
from windtail.core.errors import WindtailError
from windtail.core.series import Series, find_channel
from windtail.core.units import conversion
from windtail.postprocess.summary import MAX, MEAN, MIN, STD, fewest_samples
from windtail.solvers.logs import WARNINGS

SIGNS = "(signs)"
"""The column of a run's `READINGS`, then how many channels turned non-finite, then the time of each of `WARNINGS`."""
READINGS = {
    "wind_x": ("Wind1VelX", "m/s", MEAN),
    "wind_y": ("Wind1VelY", "m/s", MEAN),
    "elevation_std": ("Wave1Elev", "m", STD),
    "most_pitch": ("BldPitch1", "deg", MAX),
    "mean_speed": ("RotSpeed", "rpm", MEAN),
    "least_speed": ("RotSpeed", "rpm", MIN),
    "most_speed": ("RotSpeed", "rpm", MAX),
    "mean_power": ("GenPwr", "kW", MEAN),
    "least_power": ("GenPwr", "kW", MIN),
}
"""The channel, unit and statistic of each reading."""
_PITCH, _OTHER_PITCHES = list(READINGS).index("most_pitch"), ("BldPitch2", "BldPitch3")
"""The pitch is that of the blade which goes furthest."""
SIGN_NAMES = (*READINGS, "lost_channels", *WARNINGS)
"""Stored runs depend on this order, so a new sign goes at the end."""
NEVER = -1.0
"""The time of a warning that the log does not hold. Without a log it is NaN."""

LEAD_PARTS, PARTS = 2, 10
"""An envelope has a channel's range in so many equal parts of the transient and of the record, then its magnitude."""
ENVELOPE_WIDTH = LEAD_PARTS + PARTS + 1
_FEWEST_SAMPLES = 8
_WIND_BAND = 5.0  # m/s


def envelope_column(channel: str) -> str:
    return f"envelope({channel.removesuffix('#1')})"  # the first of several namesakes is stored without its number


def is_measure(column: str) -> bool:
    return column == SIGNS or column.startswith("envelope(")


def finite_part(series: Series) -> Series:
    """The series without channels that are not finite, so that no response can ever be read from one."""
    finite = np.isfinite(series.values)
    if finite.all():
        return series
    kept = np.flatnonzero(finite.all(axis=1)).tolist()
    return replace(
        series,
        names=tuple(series.names[row] for row in kept),
        units=tuple(series.units[row] for row in kept),
        values=series.values[kept],
        lost_channels=int(np.count_nonzero(finite[:, :-1] > finite[:, 1:], axis=1).astype(bool).sum()),
    )


def measure(series: Series, summaries: Floats, transient: float, duration: float) -> dict[str, tuple[str, Floats]]:
    """The unit and values of a run's columns of measures. `summaries` has a row for each channel."""
    columns = {
        envelope_column(name): (unit, row)
        for name, unit, row in zip(series.names, series.units, envelopes(series, transient, duration), strict=True)
    }
    readings = [
        np.nan if row is None else factor * summaries[row, statistic]
        for row, factor, statistic in _sources(series.names, series.units)
    ]
    pitches = (
        _factor(series.units[row], "deg") * summaries[row, MAX]
        for channel in _OTHER_PITCHES
        if (row := find_channel(channel, series.names)) is not None
    )
    readings[_PITCH] = np.fmax.reduce([readings[_PITCH], *pitches])
    said = series.warnings
    times = [np.nan if said is None else said.get(kind, NEVER) for kind in WARNINGS]
    return columns | {SIGNS: ("", _single([*readings, series.lost_channels, *times]))}


def envelopes(series: Series, transient: float, duration: float) -> Floats:
    """As (channels, `ENVELOPE_WIDTH`), in each one's unit. Parts that the output lacks, or is sparse in, are NaN."""
    rows = np.full((len(series.names), ENVELOPE_WIDTH), np.nan)
    for first, count, start, length in (0, LEAD_PARTS, 0.0, transient), (LEAD_PARTS, PARTS, transient, duration):
        part = series.window(start, start + length)
        starts = np.searchsorted(part.time, start + length * (np.arange(count) / count - 1e-6))
        if fewest_samples(starts, len(part.time)) >= _FEWEST_SAMPLES:
            highs, lows = (extreme.reduceat(part.values, starts, axis=1) for extreme in (np.maximum, np.minimum))
            rows[:, first : first + count] = highs - lows
            if first:
                rows[:, -1] = np.maximum(highs.max(axis=1), -lows.min(axis=1))
    return _single(rows)


@lru_cache(maxsize=16)
def _sources(names: tuple[str, ...], units: tuple[str, ...]) -> list[tuple[int | None, float, int]]:
    found = ((find_channel(channel, names), unit, statistic) for channel, unit, statistic in READINGS.values())
    return [(row, np.nan if row is None else _factor(units[row], unit), statistic) for row, unit, statistic in found]


def _factor(unit: str, wanted: str) -> float:
    """A channel with OpenFAST's name and no unit has OpenFAST's unit. One in an unknown unit is not read."""
    with suppress(WindtailError):
        return conversion(unit or wanted, wanted)
    return np.nan


def _single(values: Floats | list[float]) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(values, np.float32)


def is_stationary(condition: Condition) -> bool:
    """Whether a condition's runs should keep their wind, state and level of oscillation. Others skip those checks."""
    return not (condition.timeline.has_gust or condition.timeline.has_event)


@dataclass
class Evidence:
    """What the checks judge: the measures of some runs, and what was asked of each."""

    study: Study
    conditions: Sequence[Condition]
    """As the solver got them."""
    position: Ints
    """For each run, the position of its condition."""
    signs: Mapping[str, Floats]
    """Each run's value of each of `SIGN_NAMES`."""
    envelopes: Mapping[str, Floats]
    """Each run's envelope of each channel that a response uses."""
    imported: frozenset[int] = frozenset()
    """The positions of the conditions that have imported runs."""

    @classmethod
    def of_columns(
        cls, study: Study, conditions: Sequence[Condition], runs: Sequence[Mapping[str, tuple[str, Floats]]]
    ) -> "Evidence":
        """The evidence of runs that were just harvested, each with its condition."""
        places = {condition: place for place, condition in enumerate(dict.fromkeys(conditions))}

        def row(run: Mapping[str, tuple[str, Floats]], name: str) -> Floats:
            return run[name if name in run else next(key for key in run if key.lower() == name.lower())][1]

        def column(name: str) -> Floats:
            return np.array([row(run, name) for run in runs])

        signs = dict(zip(SIGN_NAMES, column(SIGNS).T, strict=True))
        envelopes = {channel: column(envelope_column(channel)) for channel in study.channels}
        return cls(study, list(places), np.array([places[c] for c in conditions]), signs, envelopes)

    def _by_run(self, values: Sequence[object]) -> np.ndarray:
        return np.array(values)[self.position]

    @cached_property
    def wind_speed(self) -> Floats:
        return self._by_run([c.wind_speed for c in self.conditions])

    @cached_property
    def hs(self) -> Floats:
        return self._by_run([c.hs for c in self.conditions])

    @cached_property
    def tp(self) -> Floats:
        return self._by_run([c.tp for c in self.conditions])

    @cached_property
    def operating(self) -> Bools:
        return self._by_run([c.state == "operating" for c in self.conditions])

    @cached_property
    def intensity(self) -> Floats:
        return self._by_run([self.study.simulation.for_case(c).intensity_at(c.wind_speed) for c in self.conditions])

    @cached_property
    def stationary(self) -> Bools:
        return self._by_run([is_stationary(c) for c in self.conditions])

    @cached_property
    def stops(self) -> Bools:
        return self._by_run([c.timeline.has_event for c in self.conditions])

    @cached_property
    def feathering(self) -> Floats:
        """The degrees that an event has turned the blades to by the end of the run, from a pitch of 0."""
        end, timelines = self.study.simulation.end, (c.timeline for c in self.conditions)
        return self._by_run([min(t.pitch_rate * (end - t.pitch_time), FEATHERED) * t.has_event for t in timelines])

    @cached_property
    def band(self) -> Ints:
        """A number that runs share if they have one state, the same settings and a like wind.

        Imported runs and those with given seeds may repeat each other's gusts and waves, and so join no band.
        """
        numbers: dict[object, int] = {}
        cut_out = self.study.turbine.cut_out
        kinds = (
            c
            if c.wind_seed or c.wave_seed or at in self.imported or not is_stationary(c)
            else (c.state, c.own_settings, c.wind_speed // _WIND_BAND, c.wind_speed > cut_out)
            for at, c in enumerate(self.conditions)
        )
        return self._by_run([numbers.setdefault(kind, len(numbers)) for kind in kinds])
