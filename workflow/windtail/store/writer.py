"""Adding runs to the store. Each writer has files of its own, so writers never wait for each other."""

import errno
import fcntl
import os
import sys
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.hashing import digest
from windtail.core.series import Series
from windtail.io.atomic_files import new_token, replacing
from windtail.store.layout import JOURNAL, SEALED, SERIES
from windtail.store.records import RUN, Columns, encode, series_columns, series_remarks


class Finished(NamedTuple):
    key: bytes
    condition: Condition
    columns: dict[str, tuple[str, Floats]]
    seconds: float = 0.0
    """The solver's wall time; 0 where no solver was called."""
    memory_mb: float = 0.0

    @property
    def row(self) -> tuple[Any, ...]:
        """The run as a record's table of runs holds it."""
        fields = {"key": self.key, "seconds": self.seconds, "memory_mb": self.memory_mb, **self.condition.columns}
        fields["operating"] = self.condition.state == "operating"
        return tuple(fields[name] for name in RUN.names or ())


class Writer:
    """Appends runs to a journal, which outlives a killed job. Closing rewrites it as one record, for quick reading."""

    def __init__(self, folder: Path, label: str, about: Mapping[str, Any]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._stem = folder / f"{label}-{new_token()}"
        self._about = about
        self._runs: list[Finished] = []
        self._flushed = 0

    def add(self, run: Finished, series: Series | None = None) -> None:
        if series is not None:
            self._append(SERIES, self._record([run], series_columns(series), series_remarks(series)), run.seconds)
        self._runs.append(run)

    def flush(self) -> None:
        if fresh := self._runs[self._flushed :]:
            self._append(JOURNAL, self._encode(fresh), sum(run.seconds for run in fresh))
            self._flushed = len(self._runs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            self.flush()
        if self._runs:
            # On a full disk the journal stays, and serves as well.
            with suppress(OSError):
                with replacing(self._stem.with_suffix(SEALED), durable=True) as file:
                    file.write(self._encode(self._runs))
                self._stem.with_suffix(JOURNAL).unlink()

    def _append(self, suffix: str, data: bytes, seconds: float) -> None:
        with self._stem.with_suffix(suffix).open("ab") as file:
            file.write(data)
            # Cheap runs are quicker to repeat after a power cut than to wait for the disk.
            if seconds > 1:
                file.flush()
                os.fsync(file.fileno())

    def _record(self, runs: list[Finished], columns: Columns, remarks: Mapping[str, Any] | None = None) -> bytes:
        rows = np.array([run.row for run in runs], RUN)
        return encode({**self._about, **(remarks or {})}, rows, columns, [run.condition for run in runs])

    def _encode(self, runs: list[Finished]) -> bytes:
        alike: dict[tuple[Any, ...], list[Finished]] = defaultdict(list)
        for run in runs:
            alike[tuple((name, unit, len(row)) for name, (unit, row) in run.columns.items())].append(run)
        return b"".join(
            self._record(
                group,
                {name: (unit, np.array([run.columns[name][1] for run in group])) for name, unit, _ in layout},
            )
            for layout, group in alike.items()
        )


class Locks:
    """Any number of named locks, each a byte of one empty file. They belong to the process."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self._supported = True

    def take(self, name: bytes) -> bool:
        """Take a lock, and return False if a live process holds it."""
        try:
            if self._supported:
                fcntl.lockf(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, int.from_bytes(digest(name)[:7]))
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                return False
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise
            self._supported = False
            print(f"{self._path.parent} has no file locks: two studies at once may repeat a run", file=sys.stderr)
        return True

    def close(self) -> None:
        os.close(self._descriptor)

    def release_all(self) -> None:
        if self._supported:
            fcntl.lockf(self._descriptor, fcntl.LOCK_UN)
