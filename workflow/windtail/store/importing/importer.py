"""Bringing runs that were made elsewhere into a study."""

import os
import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.series import Series
from windtail.core.units import conversion
from windtail.io.atomic_files import new_token, read_json, write_json
from windtail.postprocess.measures import finite_part
from windtail.postprocess.reducers import Reducer, harvest
from windtail.solvers.acceptance import accept_file
from windtail.store.catalog import Catalog, listing
from windtail.store.importing.table import Row, contradictions, key_of_file, out_of_scale, read_rows, with_keys
from windtail.store.layout import REMARKS, SEALED, Store
from windtail.store.variant import Variant
from windtail.store.writer import Finished, Locks, Writer

_FILES_PER_PART = (25, 500)


@dataclass
class Tally:
    added: int = 0
    known: int = 0
    """Rows that were imported before."""
    others: int = 0
    """Runs that were imported before, and are not in this table."""
    refused: dict[str, str] = field(default_factory=dict)
    """Why each refused file was refused."""
    suspect: dict[str, str] = field(default_factory=dict)
    """Why each of the imported runs that may be mislabelled seems so."""
    of_table: list[str] = field(default_factory=list)
    """The table's unused columns, and a wind speed that seems to be at another height than the hub's."""


class _Result(NamedTuple):
    key: bytes | None
    remark: str
    """Why the run is refused, if it has no key; otherwise any sign that it is mislabelled."""


@dataclass(frozen=True)
class _Importer:
    """Reads and stores some rows of a table, in a worker process."""

    folder: Path
    about: dict[str, Any]
    study: Study
    reducers: list[Reducer]
    units: dict[str, str]
    max_rotor_speed: float | None
    known: set[bytes]

    def __call__(self, label: str, rows: list[Row]) -> list[_Result]:
        results: list[_Result] = []
        with Writer(self.folder, label, self.about) as writer:
            for row in rows:
                try:
                    run, series = self._read(row)
                except WindtailError as error:
                    results.append(_Result(None, str(error)))
                    continue
                if run.key not in self.known:
                    writer.add(run, series if self.about["series"] else None)
                results.append(_Result(run.key, ", and ".join(contradictions(self.study, row.condition, run.columns))))
        return results

    def _read(self, row: Row) -> tuple[Finished, Series | None]:
        transient, duration = self.about["transient"], self.about["duration"]
        if not row.file:
            return Finished(row.key, row.condition, row.extremes), None
        series = accept_file(row.file, transient, transient + duration, None, self.max_rotor_speed, self.study.channels)
        series = finite_part(series).with_units(self.units)
        for response in self.study.response_list:
            for channel in response.channels:
                conversion(series.unit(channel), response.unit_in(series))
        columns = harvest(series, transient, duration, self.reducers)
        key = key_of_file(row.condition, columns, series.names, (transient, duration))
        return Finished(key, row.condition, columns), series


def import_runs(
    variant: Variant,
    store: Store,
    table: Path,
    replace: bool = False,
    advance: Callable[[int, int], None] | None = None,
) -> Tally:
    """Store the runs of a table. `advance(done, total)` is told of progress, and `replace` puts earlier ones aside."""
    rows, remarks = read_rows(table, variant)
    store.create()
    folder = store.imported(variant.study.name)
    lock = Locks(folder / ".lock")
    if not lock.take(b"import"):
        raise WindtailError(f"another import into '{variant.study.name}' is under way")
    staging = folder / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    try:
        known = {} if replace else _sound_runs(folder)
        rows = with_keys(rows, variant)
        importer = _Importer(
            staging,
            {
                **variant.ordinary.about(),
                "solver": "imported",
                "identity": {},
                "series": variant.study.execution.keep_series,
            },
            variant.study,
            variant.ordinary.reducers,
            dict(variant.solver.units) if variant.solver else {},
            variant.solver.max_rotor_speed if variant.solver else None,
            set(known),
        )
        results: list[_Result] = []
        for part in _in_parallel(importer, rows):
            results += part
            if advance:
                advance(len(results), len(rows))
        tally = _tally(rows, results, set(known))
        _refuse_other_settings(rows, results, known, variant)
        if replace:
            _put_aside(folder, listing(folder))
        # Summaries go last, since they are what makes a run count.
        for name in sorted(listing(staging), key=lambda name: name.endswith(SEALED)):
            (staging / name).replace(folder / name)
        height = remarks.wrong_height(variant.study.turbine.hub_height) if remarks else ""
        tally.of_table = list(filter(None, [remarks.unused_text if remarks and remarks.unused else "", height]))
        _note_remarks(folder, rows, tally, table, {"misread": remarks.doubt if remarks else "", "misplaced": height})
        return tally
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        lock.close()


def _in_parallel(importer: _Importer, rows: list[Row]) -> Iterator[list[_Result]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    size = int(np.clip(len(rows) // (8 * cores), *_FILES_PER_PART)) if any(row.file for row in rows) else len(rows)
    parts = [rows[first : first + size] for first in range(0, len(rows), size)]
    # The files' names keep the table's order, which is the order of the replicates.
    token = new_token()
    labels = [f"{token}_{number:06d}" for number in range(len(parts))]
    if len(parts) == 1 or cores == 1:
        yield from map(importer, labels, parts)
    else:
        with ProcessPoolExecutor(min(cores, len(parts))) as pool:
            yield from pool.map(importer, labels, parts)


def _tally(rows: list[Row], results: list[_Result], known: set[bytes]) -> Tally:
    keys = Counter(result.key for result in results if result.key)
    pairs = list(zip(rows, results, strict=True))
    for key in (key for key, count in keys.items() if count > 1):
        files = " and ".join(row.label for row, result in pairs if result.key == key)
        raise WindtailError(f"{files} hold the same run, which would count twice. Nothing was imported.")
    refused = {row.label: result.remark for row, result in pairs if not result.key}
    suspect = {row.label: result.remark for row, result in pairs if result.key and result.remark} | out_of_scale(rows)
    return Tally(len(keys.keys() - known), len(keys.keys() & known), len(known - keys.keys()), refused, suspect)


def _refuse_other_settings(
    rows: list[Row], results: list[_Result], known: dict[bytes, Condition], variant: Variant
) -> None:
    for row, result in zip(rows, results, strict=True):
        before = known.get(result.key or b"")
        if before and variant.settings.comparable(before) != variant.settings.comparable(row.condition):
            raise WindtailError(
                f"{row.label} is listed at {row.condition.label}, but was imported before at {before.label}. "
                "Nothing was imported. If this table corrects the earlier one, add --replace. If they are two runs "
                "whose extremes agree by chance, list the runs of both tables in one, and import that with --replace."
            )


def _sound_runs(folder: Path) -> dict[bytes, Condition]:
    """The runs imported so far. Damaged files are put aside, so that importing again restores their runs."""
    catalog = Catalog([folder])
    damaged = {Path(stem).name for stem in catalog.unsound}
    damaged |= {Path(r.path).stem for r in catalog.records if not r.intact()}
    _put_aside(folder, [name for name in listing(folder) if Path(name).stem in damaged])
    sound = (record for record in catalog.records if Path(record.path).stem not in damaged)
    return {key: c for record in sound for key, c in zip(record.runs["key"].tolist(), record.conditions(), strict=True)}


def _put_aside(folder: Path, names: list[str]) -> None:
    for name in names:
        (folder / ".replaced").mkdir(exist_ok=True)
        (folder / name).replace(folder / ".replaced" / name)


def _note_remarks(folder: Path, rows: list[Row], tally: Tally, table: Path, of_table: dict[str, str]) -> None:
    """Note refused and suspect runs, and each kind of doubt about their table, for the report.

    A refusal is forgotten once its file is tried again, and a suspect run stays until it is replaced.
    """
    tried, before = {row.label for row in rows}, read_json(folder / REMARKS)
    refused = {label: cause for label, cause in before.get("refused", {}).items() if label not in tried} | tally.refused
    remarks = {"refused": refused, "doubted": before.get("doubted", {}) | tally.suspect}
    for kind, doubt in of_table.items():
        if tables := before.get(kind, {}) | ({str(table.absolute()): doubt} if doubt else {}):
            remarks[kind] = tables
    write_json(folder / REMARKS, remarks) if any(remarks.values()) else (folder / REMARKS).unlink(missing_ok=True)
