"""The time series of a condition's runs, and their statistics and spectra."""

from collections.abc import Sequence

import numpy as np

from windtail.config.study import Study
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.responses import Response, Signal
from windtail.core.runs import Runs
from windtail.core.series import Series
from windtail.methods.base import MethodResult
from windtail.methods.tables import add_rows

POWER = "GenPwr"
BANDS = 120
SEGMENT_SECONDS = 300.0


def _record_of(runs: Runs, condition: Condition, replicate: int, study: Study) -> Series | None:
    """One run, cut down to the channels that the study reads and the power."""
    series = runs.series(condition, replicate)
    if series is None:
        return None
    wanted = [*study.channels, POWER] if POWER in series else study.channels
    rows = list(dict.fromkeys(series.index(channel) for channel in wanted))
    names, units = (tuple(labels[row] for row in rows) for labels in (series.names, series.units))
    return Series(series.time, names, units, series.values[rows])


def case_records(runs: Runs, condition: Condition, count: int, study: Study) -> list[Series]:
    records = (_record_of(runs, condition, replicate, study) for replicate in range(count))
    return [record for record in records if record is not None]


def add_statistics_and_spectra(
    result: MethodResult, records: list[Series], responses: Sequence[Response], case: str
) -> None:
    if all(POWER in record for record in records) and "power" not in {response.name for response in responses}:
        responses = [*responses, Response("power", (Signal((POWER,)),), "max")]
    for response in responses:
        unit = response.unit_in(records[0])
        signals = [response.member_values(record, unit) for record in records]
        mean = float(np.mean([rows.mean() for rows in signals]))
        variance = np.mean([rows.var(axis=1).mean() for rows in signals])
        names = {"response": response.name, "case": case}
        add_rows(
            result, "acer_statistics", **names, records=len(records), mean=mean, std=float(np.sqrt(variance)), unit=unit
        )
        # A resultant's magnitude would double the frequency of a load that reverses, so its channels' spectra add up.
        channels = [np.vstack([*response.components(record, unit)]) for record in records]
        frequency, density = mean_spectrum([record.time for record in records], channels)
        density = density * len(response.members[0].channels)
        add_rows(result, "acer_spectra", **names, frequency=frequency, density=density)


def mean_spectrum(times: list[Floats], signals: list[Floats]) -> tuple[Floats, Floats]:
    """Welch's estimate over all rows of all records, averaged into bands that widen with frequency."""
    from scipy.signal import welch

    step = max(float(time[-1] - time[0]) / max(len(time) - 1, 1) for time in times)
    length = min(float(time[-1] - time[0]) for time in times)
    if length <= 4 * step:
        return np.empty(0), np.empty(0)
    even = step * np.arange(int(length / step + 1e-6) + 1)
    rows = [np.interp(even, time - time[0], row) for time, signal in zip(times, signals, strict=True) for row in signal]
    segment = min(len(even), max(round(SEGMENT_SECONDS / step), 4))
    frequency, density = welch(np.array(rows), 1 / step, nperseg=segment)
    starts = np.unique(np.geomspace(1, len(frequency), BANDS, endpoint=False).astype(int))
    widths = np.diff(starts, append=len(frequency))
    return np.add.reduceat(frequency, starts) / widths, np.add.reduceat(density.mean(axis=0), starts) / widths
