"""A run's time series as a record: the time, then a column a channel."""

from pathlib import Path

import numpy as np

from windtail.core.series import Series
from windtail.store.layout import SERIES
from windtail.store.records import Columns, Record, scan

_TIME = "(time)"


def series_columns(series: Series) -> Columns:
    """A series as columns, in single precision where that loses nothing, so harvesting again gives the same numbers."""
    with np.errstate(over="ignore"):
        narrow = series.values.astype(np.float32)
    exact = (narrow == series.values).all(axis=1)
    columns = {_TIME: ("s", np.asarray(series.time, np.float64)[None])}
    for i, (name, unit) in enumerate(zip(series.names, series.units, strict=True)):
        columns[name] = unit, (narrow if exact[i] else series.values)[i][None]
    return columns


def read_series(record: Record) -> Series:
    heading = record.heading
    time, *channels = record.read()
    return Series(time[0], heading.names[1:], heading.units[1:], np.concatenate(channels))


def keys_with_series(summaries: Record) -> set[bytes]:
    """The runs whose time series lie, undamaged, beside these summaries."""
    path = Path(summaries.path).with_suffix(SERIES)
    records = scan(str(path))[0] if path.exists() else []
    wanted = set(summaries.runs["key"].tolist())
    return {key for record in records if (key := record.runs["key"].tolist()[0]) in wanted and record.intact()}
