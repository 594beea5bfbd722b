"""A row for each run and response."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from windtail.core.conditions import CONDITION_COLUMNS, NO_EVENT, Condition
from windtail.core.variables import SETTING_NAMES
from windtail.io.atomic_files import replacing
from windtail.planning.required_runs import RequiredRuns
from windtail.planning.result_folder import RUNS, SHORT_RUNS
from windtail.store.records import seeds_of
from windtail.store.run_index import StoredRuns

_ALL_DIFFERENT = {"mean", "std", "min", "max", "extreme", "wind_seed", "wave_seed"}
"""A dictionary of their values would only make the file larger, and three times slower to write."""


def run_tables(everything: Sequence[RequiredRuns], short: bool = False) -> Iterator[pa.Table]:
    """The ordinary or the short runs: one response of one variant at a time, so that memory stays small."""
    with_timelines = any(required.parts for required in everything)
    for required in (each for each in everything if each.runner.kind.from_noise == short):
        runs = StoredRuns(required.run_index, required.request)
        keys, position, replicate = runs.present
        shown = required.distinct[required.run_index.find(required.request)[1]]
        if not len(keys):
            continue
        conditions = [required.variant.as_run(condition) for condition in required.request]
        where = {name: pa.array([getattr(c, name) for c in conditions]).take(position) for name in CONDITION_COLUMNS}
        requested_hs = pa.array([condition.hs for condition in required.request]).take(position)
        values = [required.runner.settings.values(condition) for condition in conditions]
        settings = {
            name: pa.array([v[name] for v in values], pa.float64(), from_pandas=True).take(position)
            for name in SETTING_NAMES
        }
        noise = {"noise": pa.array([c.noise and c.noise.text for c in conditions]).take(position)} if short else {}
        cases = {"dlc": _design_load_cases(required, keys)}
        if with_timelines:
            cases |= {name: column.take(position) for name, column in _timelines(required, conditions).items()}
        wind_seed, wave_seed = seeds_of(keys)
        imported = wind_seed == 0
        for response in required.variant.study.response_list:
            found = runs.reading(response)
            table = pa.table(
                {
                    **where,
                    "replicate": replicate,
                    "response": pa.repeat(response.name, len(keys)),
                    **dict(zip(("mean", "std", "min", "max"), np.ascontiguousarray(found.statistics.T), strict=True)),
                    "extreme": response.sign * found.maxima,
                    "unit": pa.repeat(found.unit, len(keys)),
                    "variant": pa.repeat(required.variant.name, len(keys)),
                    "wind_seed": pa.array(wind_seed, mask=imported),
                    "wave_seed": pa.array(wave_seed, mask=imported),
                    "imported": imported,
                    "requested_hs": requested_hs,
                    **settings,
                    **cases,
                    **noise,
                }
            )
            rows = shown & required.run_index.has(keys, response) if short else shown
            yield table if rows.all() else table.filter(rows)


def _design_load_cases(required: RequiredRuns, keys: np.ndarray) -> pa.Array:
    """The names of the cases that use each run, with commas between them."""
    if not required.parts:
        return pa.nulls(len(keys), pa.string())
    names: list[dict[str, None]] = [{} for _ in keys]
    for name, request in required.parts:
        for row in np.flatnonzero(np.isin(keys, required.run_index.keys(request))).tolist():
            names[row][name] = None
    return pa.array([", ".join(own) or None for own in names], pa.string())


def _timelines(required: RequiredRuns, conditions: list[Condition]) -> dict[str, pa.Array]:
    """A column for each field of the conditions' timelines, which is empty where a run has no such thing."""
    given = [{"duration": required.runner.study.simulation.duration, **c.timeline.given} for c in conditions]
    return {
        name: pa.array([own.get(name) for own in given], pa.string() if isinstance(usual, str) else pa.float64())
        for name, usual in {"duration": 0, **NO_EVENT._asdict()}.items()
    }


def write_run_tables(folder: Path, everything: Sequence[RequiredRuns]) -> None:
    """The short runs of chains have a file of their own, since they are no sample of their conditions."""
    ordinary, short = run_tables(everything), run_tables(everything, short=True)
    if (first := next(short, None)) is not None:
        _write(folder / SHORT_RUNS, chain([first], short))
        ordinary = chain(ordinary, [first.drop_columns("noise").slice(0, 0)])  # there may be no other
    _write(folder / RUNS, ordinary)


def _write(path: Path, tables: Iterator[pa.Table]) -> None:
    first = next(tables)
    repeating = [name for name in first.column_names if name not in _ALL_DIFFERENT]
    with replacing(path) as file, pq.ParquetWriter(file, first.schema, use_dictionary=repeating) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
