"""Which of a variant's runs the store holds, and their stored columns in a response's terms."""

import os
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import ORDINARY, Condition
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample, by_kind, expand
from windtail.core.series import AmbiguousChannel, MissingChannel, Series, namesakes
from windtail.io.atomic_files import Damaged
from windtail.postprocess.measures import is_measure
from windtail.postprocess.reducers import EquivalentRange, Extremes, Reading
from windtail.postprocess.summary import MEAN, STATISTICS, STD
from windtail.store.catalog import Catalog, KeyIndex, listing
from windtail.store.layout import Store
from windtail.store.records import Heading, Record, read_series
from windtail.store.variant import Variant


class ColumnValues(NamedTuple):
    column: str
    unit: str
    which: Ints
    """The rising positions of these runs among the keys that were asked for."""
    values: Floats


class _Columns(NamedTuple):
    """Those of a record's columns that the study reads."""

    positions: list[int]
    are_all: bool


def read_catalog(store: Store, study: str) -> Catalog:
    return Catalog([store.imported(study), *(store.runs / name for name in listing(store.runs))])


class RunIndex:
    def __init__(self, store: Store, variant: Variant, catalog: Catalog, verify: bool, with_imports: bool) -> None:
        """With `verify`, a run counts as held only once its numbers have passed their checksums."""
        self.variant = variant
        self.catalog = catalog
        self._store = store
        self._verify = verify
        self._columns: dict[Heading, _Columns] = {}
        self._sound: dict[tuple[str, int], bool] = {}
        self._make_index()
        self.imported: dict[Condition, list[bytes]] = {}
        """The keys that stand in for each condition's first replicates."""
        self.unusable_imports = 0
        if with_imports:
            self._find_imported()

    def keys(self, request: Request) -> np.ndarray:
        """The keys of the runs that serve a request. Imported ones stand in for a condition's first replicates."""
        keys = self.variant.keys(request)
        first = 0
        for condition, count in request.items() if self.imported else ():
            stand_ins = self.imported.get(self.variant.settings.comparable(condition), [])[:count]
            keys[first : first + len(stand_ins)] = stand_ins
            first += count
        return keys

    def places(self, keys: np.ndarray) -> Ints:
        """Where each run is in the index, or -1."""
        places = self.index.find(keys)
        if self._verify:
            records = [record for record, _, _ in self.index.by_record(places)]
            if not all([self._check(record) for record in records]):  # noqa: C419  (each must be checked)
                self._make_index()
                return self.places(keys)
        return places

    def find(self, request: Request, with_series: bool = False) -> tuple[np.ndarray, Bools]:
        """The keys of a request's runs, and whether each is held.

        A run from noise serves the response that it was made for, so it is held without those that were added later.
        """
        keys, counts = self.keys(request), np.fromiter(request.values(), int)
        from_noise = np.array([condition.noise is not None for condition in request], bool).repeat(counts)
        places = self.places(keys)
        held = (places >= 0) & ((places < self._complete_runs) | from_noise)
        if with_series and not (self.variant.solver and not self.variant.solver.external):
            held[held] = [self.series(key) is not None for key in keys[held]]
        return keys, held

    def has(self, keys: np.ndarray, response: Response) -> Bools:
        """Which runs are held with a response."""
        has = np.zeros(len(keys), bool)
        places = self.places(keys)
        for record, _, which in self.index.by_record(places):
            has[which] = all(record.heading.find(member.column) is not None for member in Extremes.of(response))
        return has

    def origin(self, keys: np.ndarray) -> bytes:
        """A digest of the jobs that stored these runs. It tells runs that were deleted and made again."""
        return digest(*(Path(record.path).stem for record, _, _ in self.index.by_record(self.places(keys))))

    def series(self, key: bytes) -> Record | None:
        return self.catalog.series(key, self.variant.study.channels, self._verify)

    def harvestable(self, keys: np.ndarray) -> dict[int, Record]:
        """Among runs that are not held, the positions of those whose kept series make a solver call needless."""
        known = self.catalog.everything.find(keys) >= 0
        if self.catalog.orphans:
            known |= np.isin(keys, np.array(list(self.catalog.orphans), keys.dtype))
        return {i: record for i in np.flatnonzero(known).tolist() if (record := self.series(keys[i]))}

    def refuse_unknown_channels(self, keys: np.ndarray) -> None:
        """Refuse a channel that a solver with fixed channels has not written: running it again would not add it."""
        if self.variant.solver is None or self.variant.solver.selects_channels:
            return
        everything = self.catalog.everything
        for heading in {record.heading for record, _, _ in everything.by_record(everything.find(keys))}:
            for channel in self.variant.study.channels:
                if heading.find(channel) is None:
                    missing = MissingChannel(channel, [name for name in heading.names if not is_measure(name)])
                    raise WindtailError(f"{missing}. A channel that was not finite is not stored.")

    def read(self, keys: np.ndarray, *choices: str, optional: bool = False) -> list[ColumnValues]:
        """Read, for each run, the first of these columns that it has. Runs with the same kind of column are grouped.

        A damaged column that is `optional` counts as absent, and its runs are not made again for it.
        """
        if optional:
            headings = {record.heading for record in self.index.records}
            if all(heading.find(name) is None for heading in headings for name in choices):
                return []
        places = self.places(keys)
        if np.any(places < 0):
            raise Damaged("stored runs were damaged or removed; start the same command again to replace them")
        position = cache(lambda heading: next(((n, at) for n in choices if (at := heading.find(n)) is not None), None))
        rivals = cache(lambda heading, name: namesakes(name, heading.names))
        alike: dict[tuple[str, str, int], tuple[Bools, np.ndarray]] = {}
        for record, rows, which in self.index.by_record(places):
            if found := position(record.heading):
                name, at = found
                try:
                    values, *others = record.read([at, *rivals(record.heading, name)])
                except Damaged:
                    if optional and os.path.exists(record.path):
                        continue
                    self._reject(record)
                    return self.read(keys, *choices, optional=optional)
                if not all(np.array_equal(values[rows], other[rows], equal_nan=True) for other in others):
                    raise AmbiguousChannel(name)
                if (kind := (name, record.heading.units[at], values.shape[1])) not in alike:
                    alike[kind] = np.zeros(len(keys), bool), np.empty((len(keys), values.shape[1]), values.dtype)
                has, table = alike[kind]
                has[which], table[which] = True, values[rows]
        return [
            ColumnValues(name, unit, np.flatnonzero(has), table if has.all() else table[has])
            for (name, unit, _), (has, table) in alike.items()
        ]

    def _make_index(self) -> None:
        """Of two copies of a run, the one with more of the study's columns is found. Those with all come first."""
        sound = [record for record in self.catalog.records if self._sound.get((record.path, record.start), True)]
        complete = [record for record in sound if self._read_of(record).are_all]
        partial = [record for record in sound if (read := self._read_of(record)).positions and not read.are_all]
        partial.sort(key=lambda record: -len(self._read_of(record).positions))
        is_everything = len(complete) == len(self.catalog.records)
        self.index = self.catalog.everything if is_everything else KeyIndex(complete + partial)
        self._complete_runs = sum(len(record.runs) for record in complete)

    def _reject(self, record: Record) -> None:
        self._sound[record.path, record.start] = False
        if not os.path.exists(record.path):  # a live job has sealed its journal
            self.catalog = read_catalog(self._store, self.variant.study.name)
        self._make_index()

    def _check(self, record: Record) -> bool:
        if (record.path, record.start) not in self._sound:
            if record.intact(self._read_of(record).positions):
                self._sound[record.path, record.start] = True
            else:
                self._reject(record)
        return self._sound[record.path, record.start]

    def _read_of(self, record: Record) -> _Columns:
        """A run that was imported as extremes alone has all that is needed if it has one for each response."""
        heading, study = record.heading, self.variant.study
        if heading not in self._columns:
            found = [heading.find(reducer.column) for reducer in self.variant.ordinary.reducers]
            if None in found and None not in (alone := [heading.find(r.formula) for r in study.response_list]):
                found = alone
            self._columns[heading] = _Columns([at for at in found if at is not None], None not in found)
        return self._columns[heading]

    def _find_imported(self) -> None:
        folder = str(self._store.imported(self.variant.study.name))
        if broken := [stem for stem in self.catalog.unsound if os.path.dirname(stem) == folder]:
            raise WindtailError(f"{min(broken)}.* is damaged or unfinished: import the runs again to restore it")
        imported: dict[Condition, dict[bytes, None]] = defaultdict(dict)
        unusable = set()
        for record in self.catalog.records:
            if os.path.dirname(record.path) != folder:
                continue
            if self._read_of(record).are_all and not self._check(record):
                raise WindtailError(f"{record.path} is damaged: import the runs again to restore it")
            same_window = self._same_window(record.heading)
            places = self.index.find(record.runs["key"])
            held = (places >= 0) & (places < self._complete_runs)
            for key, condition, usable in zip(record.runs["key"].tolist(), record.conditions(), held, strict=True):
                if same_window and (usable or self.series(key)):
                    imported[self.variant.settings.comparable(condition)][key] = None
                else:
                    unusable.add(key)
        self.imported = {condition: list(keys) for condition, keys in imported.items()}
        self.unusable_imports = len(unusable)

    def _same_window(self, imported: Heading) -> bool:
        """Whether imported runs have the study's transient and duration.

        An extreme that came alone has no transient.
        """
        study = self.variant.study
        alone = imported.find(study.response_list[0].formula) is not None
        same_start = alone or imported.about["transient"] == study.simulation.transient
        return bool(same_start and imported.about["duration"] == study.simulation.duration)


class StoredRuns(Runs):
    def __init__(self, run_index: RunIndex, request: Request) -> None:
        self.request = request
        self._run_index = run_index
        self._last_read: list[ColumnValues] = []

    def only(self, request: Request) -> "StoredRuns":
        if any(count > self.request.get(condition, 0) for condition, count in request.items()):
            raise ValueError("a method may only read the runs that it asked for")
        return StoredRuns(self._run_index, request)

    @cached_property
    def present(self) -> tuple[np.ndarray, Ints, Ints]:
        """The key, the condition's position and the replicate of each run that did not fail."""
        keys, held = self._run_index.find(self.request)
        position, replicate = expand(self.request)
        return keys[held], position[held], replicate[held]

    def sample(self, response: Response) -> Sample:
        keys, position, replicate = self.present
        found = Extremes.read(response, len(keys), self._read)
        mean, std = response.sign * found.statistics[:, MEAN], found.statistics[:, STD].copy()
        kind, *others = by_kind(self.request) or [ORDINARY]
        duration = self._run_index.variant.study.simulation.of_kind(ORDINARY if others else kind).duration
        return Sample(
            tuple(self.request), position, replicate, found.maxima, found.blocks, mean, std, duration, found.unit
        )

    def reading(self, response: Response) -> Reading:
        """Its statistics in each run. The blocks, which are most of a column, are left to `sample`."""

        def statistics(*columns: str) -> list[ColumnValues]:
            return [part._replace(values=part.values[:, :STATISTICS]) for part in self._read(*columns)]

        return Extremes.read(response, len(self.present[0]), statistics)

    def equivalent_ranges(self, response: Response) -> Floats:
        return EquivalentRange.read(response, len(self.present[0]), self._read)

    def _read(self, column: str, *others: str) -> list[ColumnValues]:
        """The last column is kept, since a maximum and a minimum read the same one after the other."""
        if {part.column for part in self._last_read} != {column}:
            self._last_read = self._run_index.read(self.present[0], column, *others)
        return self._last_read

    def series(self, condition: Condition, replicate: int) -> Series | None:
        simulation = self._run_index.variant.study.simulation.of_kind(condition.kind)
        whole = self.series_with_transient(condition, replicate)
        return None if whole is None else whole.window(simulation.transient, simulation.end)

    def series_with_transient(self, condition: Condition, replicate: int) -> Series | None:
        runner = self._run_index.variant.runner(condition.kind)
        keys, held = self._run_index.find({condition: replicate + 1})
        if replicate >= self.request.get(condition, 0) or not held[-1]:
            return None
        if record := self._run_index.catalog.series(keys[-1], runner.study.channels, verify=True):
            return read_series(record)
        run = runner.run_of(condition, keys[-1])
        if runner.solver is None or runner.solver.external or not run.wind_seed:
            return None
        return runner.solver.simulate(run, None)

    def maxima(self, response: Response, conditions: Sequence[Condition]) -> Floats:
        maxima = np.full(len(conditions), np.nan)
        stored = self._run_index.has(self._run_index.keys(dict.fromkeys(conditions, 1)), response)
        maxima[stored] = self.only(dict.fromkeys(compress(conditions, stored), 1)).reading(response).maxima
        return maxima

    def unit(self, response: Response) -> str:
        return response.unit or self.reading(response).unit
