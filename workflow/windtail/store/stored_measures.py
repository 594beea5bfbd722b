"""The measures of stored runs. Runs that were stored without them are measured from what they do have."""

from contextlib import suppress

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.units import conversion, quantity_of
from windtail.io.atomic_files import Damaged
from windtail.postprocess.health.measures import (
    ENVELOPE_WIDTH,
    READINGS,
    SIGN_NAMES,
    SIGNS,
    envelope_column,
    envelopes,
    envelopes_of_summaries,
    readings_of_summaries,
)
from windtail.store.run_index import RunIndex
from windtail.store.time_series import read_series

_MOST_SERIES_READ = 500


def read_signs(run_index: RunIndex, keys: np.ndarray) -> dict[str, Floats]:
    """Each run's value of each of `SIGN_NAMES`; NaN where it is not known."""
    table = np.full((len(SIGN_NAMES), len(keys)), np.nan)
    lacking = np.ones(len(keys), bool)
    for _, _, which, values in run_index.read(keys, SIGNS, optional=True):
        table[: values.shape[1], which] = values.T[: len(table)]
        lacking[which] = False
    signs = dict(zip(SIGN_NAMES, table, strict=True))
    earlier = np.flatnonzero(lacking)
    for channel in dict.fromkeys(channel for channel, _, _ in READINGS.values()) if len(earlier) else ():
        for _, unit, which, rows in run_index.read(keys[earlier], channel, optional=True):
            for name, values in readings_of_summaries(channel, unit, rows).items():
                signs[name][earlier[which]] = values
    return signs


def read_envelopes(run_index: RunIndex, keys: np.ndarray) -> tuple[dict[str, Floats], dict[str, str]]:
    """Each run's envelope of each channel that a response uses, and each channel's unit."""
    study = run_index.variant.study
    found: dict[str, np.ndarray] = {
        channel: np.full((len(keys), ENVELOPE_WIDTH), np.nan, np.float32) for channel in study.channels
    }
    units: dict[str, str] = {}
    coarse = np.zeros(len(keys), bool)

    def factor(channel: str, unit: str) -> float:
        first = units.setdefault(channel, unit)
        return conversion(unit, first) if quantity_of(unit) == quantity_of(first) != "" else 1.0

    for channel, rows in found.items():
        for name, unit, which, values in run_index.read(keys, envelope_column(channel), channel, optional=True):
            rows[which] = factor(channel, unit) * (envelopes_of_summaries(values) if name == channel else values)
            if name == channel:
                coarse[which] |= np.isnan(rows[which, -1])
    # Only short runs have too few blocks, and their series are small.
    for run in np.flatnonzero(coarse)[:_MOST_SERIES_READ].tolist():
        if record := run_index.catalog.series(keys[run], study.channels):
            with suppress(Damaged):
                series = read_series(record)
                measured = envelopes(series, study.simulation.transient, study.simulation.duration)
                for channel, rows in found.items():
                    rows[run] = factor(channel, series.unit(channel)) * measured[series.index(channel)]
    return found, units
