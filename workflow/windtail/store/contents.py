"""Every stored run of any release, read with no study, model or planner."""

import os
import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windtail.core.conditions import Timeline
from windtail.core.errors import WindtailError
from windtail.core.series import Series
from windtail.core.variables import SETTING_NAMES, VARIABLE_NAMES
from windtail.io.atomic_files import Damaged
from windtail.postprocess.measures import is_measure
from windtail.postprocess.summary import STATISTICS
from windtail.store.catalog import Catalog, listing
from windtail.store.layout import Store
from windtail.store.records import KEY, Record, read_series, seeds_of

_STATISTICS = ("mean", "std", "min", "max")


def read_store(results: str | Path = "results") -> pd.DataFrame:
    """Every run in the store, whichever release made it and whether or not a study still uses it.

    Args:
        results: The folder that holds the store.

    Returns:
        A row for each run, which `read_statistics` and `read_stored_series` take. It has the run's `key`, the `study`,
        `variant` and `solver` that made it, its condition and own settings, `wind_seed`, `wave_seed`, `transient` and
        `duration` (s), its timeline and `noise`, the solver's `seconds`, and whether it is `imported` and `has_series`.
    """
    root = Path(results).absolute() / "store"
    Store(root).check_format()
    _catalog.cache_clear()
    catalog = _catalog(str(root))
    if not (records := [*catalog.records, *catalog.orphans.values()]):
        raise WindtailError(f"{root} holds no run: give the folder `results` of a study that has been started")
    keys = np.concatenate([record.runs["key"] for record in records])
    runs = np.concatenate([record.runs for record in records])
    counts, seeds = [len(record.runs) for record in records], seeds_of(keys)

    def about(name: str) -> np.ndarray:
        return np.repeat([record.heading.about[name] for record in records], counts)

    def own(name: str, absent: Any) -> list[Any]:
        return [value for r in records for value in r.heading.by_run.get(name, [absent] * len(r.runs))]

    settings, timelines = own("settings", {}), own("timelines", {})
    table = pd.DataFrame(
        {
            "key": _texts_of(keys),
            **{name: about(name) for name in ("study", "variant", "solver")},
            **{name: runs[name] for name in VARIABLE_NAMES},
            "state": np.where(runs["operating"], "operating", "parked"),
            **{name: [each.get(name, np.nan) for each in settings] for name in SETTING_NAMES},
            "wind_seed": pd.Series(seeds[0], dtype="Int64").mask(seeds[0] == 0),
            "wave_seed": pd.Series(seeds[1], dtype="Int64").mask(seeds[0] == 0),
            **{name: about(name) for name in ("transient", "duration")},
            **{name: [each.get(name, np.nan) for each in timelines] for name in Timeline._fields},
            "noise": own("noise", None),
            "seconds": runs["seconds"].astype(float),
            "imported": seeds[0] == 0,
            "has_series": np.isin(keys, catalog.keys_with_series()),
            "store": str(root),
        }
    )
    # A run is stored again when a new response is harvested from its series. Each study has its own imports.
    copies = table.assign(study=table["study"].where(table["imported"], "")).duplicated(["key", "study"])
    return table[~copies].reset_index(drop=True)


def read_statistics(runs: Any, channels: Sequence[str] | None = None) -> pd.DataFrame:
    """The statistics that the store holds of some runs, after their transient.

    Args:
        runs: One row or several of what `read_store` returns.
        channels: Only these. Left out, it is all that are stored.

    Returns:
        A row for each `key` and `channel`, with the `mean`, `std`, `min` and `max` in its `unit`. `numbers` has the
        maxima and then the minima of blocks of about 30 s. An equivalent range, or an extreme that was imported alone,
        has only `numbers`. What is damaged is left out, with a warning.
    """
    stores, keys = _place_of(runs)
    rows = pd.DataFrame({"store": np.atleast_1d(stores), "key": np.atleast_1d(keys)})
    wanted = [channels] if isinstance(channels, str) else channels
    parts = [
        part
        for store, texts in rows.groupby("store")["key"]
        for record, held in _holders(str(store), _keys_from(texts))
        for part in _statistics_in(record, held, wanted)
    ]
    if not parts:
        raise WindtailError(f"the store has no statistics of {', '.join(wanted or ['any channel'])} in these runs")
    return pd.concat(parts).drop_duplicates(["key", "channel"]).reset_index(drop=True)


def read_stored_series(run: Any, with_transient: bool = False) -> pd.DataFrame:
    """One stored run's channels against time.

    Args:
        run: One row of what `read_store` returns.
        with_transient: Also give the start of the run, which no result counts.

    Returns:
        A column for each channel, indexed by time in seconds. The channels' units are in `attrs["units"]`.
    """
    store, key = _place_of(run)
    if not isinstance(key, str):
        raise WindtailError("run should be one row of what read_store returns, such as runs.iloc[0]")
    if (record := _catalog(store).series(_keys_from([key])[0], (), verify=True)) is None:
        raise WindtailError(
            f"the store has no time series of the run {key}, or only a damaged one. The built-in model keeps none, "
            "and `read_series` makes its runs again from their study."
        )
    series, about = read_series(record), record.heading.about
    start, end = about["transient"], about["transient"] + about["duration"]
    return series_table(series if with_transient else series.window(start, end))


def series_table(series: Series) -> pd.DataFrame:
    table = pd.DataFrame(series.values.T, pd.Index(series.time, name="time"), list(series.names))
    table.attrs["units"] = dict(zip(series.names, series.units, strict=True))
    return table


@lru_cache(maxsize=2)
def _catalog(root: str) -> Catalog:
    """The store as `read_store` last saw it, so that a loop over its rows does not read all headings for each."""
    parents = Store(Path(root)).runs, Store(Path(root)).imports
    return Catalog([parent / name for parent in parents for name in listing(parent)])


def _place_of(run: Any) -> tuple[Any, Any]:
    try:
        return run.store, run.key
    except AttributeError:
        raise WindtailError("give rows of what read_store returns, with their columns `store` and `key`") from None


def _texts_of(keys: np.ndarray) -> list[str]:
    return np.ascontiguousarray(keys).tobytes().hex(" ", KEY.itemsize).split()


def _keys_from(texts: Any) -> np.ndarray:
    return np.frombuffer(bytes.fromhex("".join(texts)), KEY)


def _holders(root: str, keys: np.ndarray) -> list[tuple[Record, np.ndarray]]:
    """Each record that has any of these runs, and their rows in it."""
    index = _catalog(root).everything
    found = [(record, rows) for record, rows, _ in index.by_record(np.flatnonzero(np.isin(index.field("key"), keys)))]
    if all(os.path.exists(record.path) for record, _ in found):
        return found
    _catalog.cache_clear()  # a job has sealed its journal
    return _holders(root, keys)


def _statistics_in(record: Record, rows: np.ndarray, channels: Sequence[str] | None) -> Iterator[pd.DataFrame]:
    heading = record.heading
    found = range(len(heading.names)) if channels is None else map(heading.find, channels)
    positions = [at for at in found if at is not None and not is_measure(heading.names[at])]
    for at in positions:
        name = heading.names[at]
        try:
            values = record.read([at])[0][rows]
        except Damaged as damage:
            warnings.warn(f"{damage}, so its {name} is left out", stacklevel=1)
            continue
        is_summary = values.shape[1] > STATISTICS and not name.startswith("fatigue(")
        yield pd.DataFrame(
            {
                "key": _texts_of(record.runs["key"][rows]),
                "channel": name,
                "unit": heading.units[at],
                **{each: values[:, i] if is_summary else np.nan for i, each in enumerate(_STATISTICS)},
                "numbers": list(values[:, STATISTICS:] if is_summary else values),
            }
        )
