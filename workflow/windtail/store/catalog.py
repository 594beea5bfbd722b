"""What the store holds and what arrives in it, found by reading only the headers of its records."""

import os
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

import numpy as np

from windtail.core.arrays import Ints
from windtail.store.layout import JOURNAL, SEALED, SERIES
from windtail.store.records import KEY, Record, scan

_CLOCK_SLACK_SECONDS = 120


def listing(folder: Path | str) -> list[str]:
    try:
        return sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except (FileNotFoundError, NotADirectoryError):
        return []


def _as_numbers(keys: np.ndarray) -> np.ndarray:
    """A number for each key, which few others have. Numbers are sorted and searched several times quicker than text.

    The runs of a condition get neighbouring numbers, so a request is searched in the processor's cache.
    """
    inputs, _, seeds = np.ascontiguousarray(keys, KEY).view("<u8").reshape(-1, 3).T
    return inputs ^ (seeds >> np.uint64(32)) ^ (seeds & np.uint64(2**32 - 1))


class KeyIndex:
    """Finds runs by key among records. Of two copies of a run, the earlier record's is found."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records
        self._first = np.cumsum([0, *(len(record.runs) for record in records)])
        self._keys = self.field("key") if records else np.empty(0, KEY)
        numbers = _as_numbers(self._keys)
        self._order = np.argsort(numbers, kind="stable")
        self._numbers = numbers[self._order]
        self._sought, self._found = np.empty(0, KEY), np.empty(0, np.int64)

    def field(self, name: str) -> np.ndarray:
        """One field of all runs, by their place."""
        return np.concatenate([record.runs[name] for record in self.records] or [np.empty(0)])

    def find(self, keys: np.ndarray) -> Ints:
        """Each run's place, or -1. The last answer is kept, since an analysis reads the same runs column by column."""
        if not len(self._keys):
            return np.full(len(keys), -1)
        if not np.array_equal(keys, self._sought):
            numbers = _as_numbers(keys)
            at = np.searchsorted(self._numbers, numbers).clip(max=len(self._keys) - 1)
            found = np.where(self._numbers[at] == numbers, self._order[at], -1)
            for i in np.flatnonzero((found >= 0) & (self._keys[found] != keys)):  # another key has the same number
                found[i] = next(iter(self._places_of(keys[i])), -1)
            self._sought, self._found = keys.copy(), found
        return self._found

    def holders(self, key: bytes) -> list[Record]:
        """Every record with this run."""
        return [self.records[i] for i in self._first.searchsorted(self._places_of(key), "right") - 1]

    def _places_of(self, key: bytes) -> Ints:
        sought = np.array([key], KEY)
        first, end = (self._numbers.searchsorted(_as_numbers(sought)[0], side) for side in ("left", "right"))
        places = self._order[first:end]
        return places[self._keys[places] == sought]

    def by_record(self, places: Ints) -> Iterator[tuple[Record, Ints, Ints]]:
        """Each record among these places, with its rows and which of the places they are."""
        order = np.argsort(places, kind="stable")
        cuts = np.searchsorted(places[order], self._first)
        for i in np.flatnonzero(np.diff(cuts)).tolist():
            which = order[cuts[i] : cuts[i + 1]]
            yield self.records[i], places[which] - self._first[i], which


class Catalog:
    """The records in some folders at one moment."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.records: list[Record] = []
        self.sealed: set[str] = set()
        """The names of the files that will not grow."""
        self.unsound: set[str] = set()
        """The jobs, as paths without a suffix, whose summaries are unsealed or not all readable."""
        self._with_series: set[str] = set()
        self._series: dict[str, dict[bytes, Record]] = {}
        for folder in folders:
            self._read_folder(folder)
        self.everything = KeyIndex(self.records)
        # A job's series outlive damage to its summaries, which can be harvested from them again.
        self.orphans = {key: record for stem in self.unsound for key, record in self._series_in(stem).items()}

    def index(self, suits: Callable[[Record], bool]) -> KeyIndex:
        suitable = [record for record in self.records if suits(record)]
        return self.everything if len(suitable) == len(self.records) else KeyIndex(suitable)

    def series(self, key: bytes, channels: Sequence[str], verify: bool = False) -> Record | None:
        """The record of a run's time series, if one with these channels was kept."""
        kept = [self._series_in(_stem(record.path)).get(key) for record in self.everything.holders(key)]
        for record in filter(None, [*kept, self.orphans.get(key)]):
            complete = all(record.heading.find(channel) is not None for channel in channels)
            if complete and (not verify or record.intact()):
                return record
        return None

    def keys_with_series(self) -> np.ndarray:
        return np.array([key for stem in self._with_series for key in self._series_in(stem)], KEY)

    def bytes_of(self, record: Record) -> float:
        """The disk that one of this record's runs takes, with its series."""
        series = self._series_in(_stem(record.path)).get(record.runs["key"][0])
        return sum(kept.heading.bytes_before[-1] + kept.runs.itemsize for kept in (record, series) if kept)

    def _read_folder(self, folder: Path) -> None:
        suffixes: dict[str, set[str]] = {}
        for name in listing(folder):
            stem, suffix = os.path.splitext(name)
            suffixes.setdefault(f"{folder}/{stem}", set()).add(suffix)
        for stem, present in suffixes.items():
            if SERIES in present:
                self._with_series.add(stem)
            if present & {SEALED, JOURNAL, SERIES} and not self._read_job(stem, SEALED in present):
                self.unsound.add(stem)

    def _read_job(self, stem: str, sealed: bool) -> bool:
        # A live job can seal its journal between the listing and the reading.
        for suffix in [SEALED] if sealed else [JOURNAL, SEALED]:
            try:
                records, clean = scan(stem + suffix)
            except FileNotFoundError:
                continue
            self.records += records
            if suffix == SEALED:
                self.sealed.add(os.path.basename(stem))
            return clean and suffix == SEALED
        return False

    def _series_in(self, stem: str) -> dict[bytes, Record]:
        if stem not in self._series:
            records = scan(stem + SERIES)[0] if stem in self._with_series else []
            self._series[stem] = {record.runs["key"][0]: record for record in records}
        return self._series[stem]


def _stem(path: str) -> str:
    return path.rpartition(".")[0]


class Arrivals:
    """Reads each new record once. It is called before every run, so it lists no folder that has not changed."""

    def __init__(self, runs: Path, known: Collection[str], matters: Callable[[str, str], bool]) -> None:
        """`known` names the jobs' files that need no reading; `matters(folder, name)` picks among the others."""
        self._root = runs
        self._settled = set(known)
        self._matters = matters
        self._listed: dict[str, float] = {}
        self._growing: dict[str, int] = {}

    def list_once(self, folder: str) -> None:
        self._list(folder)
        self._listed[folder] = float("inf")

    def new_records(self) -> Iterator[Record]:
        for folder in listing(self._root):
            listed = self._listed.get(folder, 0)
            if listed < float("inf") and os.stat(self._root / folder).st_mtime > listed - _CLOCK_SLACK_SECONDS:
                self._listed[folder] = time.time()
                self._list(folder)
        for stem in list(self._growing):
            yield from self._read(stem)

    def _list(self, folder: str) -> None:
        for name in listing(self._root / folder):
            stem, suffix = os.path.splitext(name)
            if suffix in (JOURNAL, SEALED) and stem not in self._settled:
                self._settled.add(stem)
                if self._matters(folder, stem):
                    self._growing[f"{self._root}/{folder}/{stem}"] = 0

    def _read(self, stem: str) -> list[Record]:
        try:
            records = scan(stem + JOURNAL, self._growing[stem])[0]
        except FileNotFoundError:
            del self._growing[stem]
            return scan(stem + SEALED)[0] if os.path.exists(stem + SEALED) else []
        if records:
            self._growing[stem] = records[-1].end
        return records
