"""All that a job is told. It is frozen when a round is planned, so later edits cannot reach a queued job."""

import fcntl
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from windtail.core.runs import Chain, Run
from windtail.planning.batching import Allocation
from windtail.store.layout import Store
from windtail.store.records import Record
from windtail.store.runner import Runner


class Used(NamedTuple):
    billed: float = 0.0
    without_result: float = 0.0
    """The part that no stored run accounts for: failed and hung runs, and idle cores."""


@dataclass(frozen=True)
class Ledger:
    """The core-seconds that a study's jobs have used. They add them up as they go, so the cap holds within a round."""

    path: Path

    def read(self) -> Used:
        try:
            return _parsed(self.path.read_bytes())
        except OSError:
            return Used()

    def add(self, billed: float, stored: float = 0.0) -> Used:
        """`stored` are the seconds of the runs that were stored. A full disk is for the store to report."""
        with suppress(OSError), os.fdopen(os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as file:
            with suppress(OSError):  # without locks, a few seconds may be lost
                fcntl.lockf(file, fcntl.LOCK_EX)
            before = _parsed(file.read())
            used = Used(before.billed + billed, before.without_result + max(billed - stored, 0))
            file.seek(0)
            file.write(f"{used.billed:24.3f} {used.without_result:24.3f}\n".encode())
            return used
        return Used()


def _parsed(text: bytes) -> Used:
    try:
        return Used(*map(float, text.split()[:2]))
    except ValueError:
        return Used()


class Task(NamedTuple):
    key: bytes
    run: Run
    series: Record | None = None
    """Stored time series to harvest again, in place of calling the solver."""
    chain: Chain | None = None
    """The chain that waits for this run. The job goes on to make its further runs."""


@dataclass(frozen=True)
class JobSpecification:
    """What the jobs of one kind of run in one round have in common."""

    store: Store
    folder: str
    """The round's folder in the store."""
    known: set[str]
    """The stored files that planning took into account."""
    runner: Runner
    timeout: float
    needs_series: bool
    allocation: Allocation
    seconds_per_run: float
    ledger: Ledger
    most_billed: float
    """No run is started once the ledger has this many seconds."""
    build: str
    """That of the solver's program when the study started."""
    stored: frozenset[bytes] = frozenset()
    """For tasks with chains: stored runs that planning could not reach, as those behind a damaged one."""
