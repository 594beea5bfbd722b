"""A run's time series as a record: the time, then a column a channel."""

from pathlib import Path
from typing import Any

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


def series_remarks(series: Series) -> dict[str, Any]:
    """What the samples do not show. It goes into the record's heading, so that harvesting again does not lose it."""
    # JSON has no infinity, and no warning holds beyond the end of its run.
    end = float(series.time[-1])
    warnings = series.warnings and {kind: min(time, end) for kind, time in series.warnings.items()}
    return {"warnings": warnings, "lost_channels": series.lost_channels}


def read_series(record: Record) -> Series:
    heading = record.heading
    time, *channels = record.read()
    remarks = heading.about.get("warnings"), heading.about.get("lost_channels", 0)
    return Series(time[0], heading.names[1:], heading.units[1:], np.concatenate(channels), *remarks)


def keys_with_series(summaries: Record) -> set[bytes]:
    """The runs whose time series lie, undamaged, beside these summaries."""
    path = Path(summaries.path).with_suffix(SERIES)
    records = scan(str(path))[0] if path.exists() else []
    wanted = set(summaries.runs["key"].tolist())
    return {key for record in records if (key := record.runs["key"].tolist()[0]) in wanted and record.intact()}
