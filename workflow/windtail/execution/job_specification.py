"""All that a job is told. It is frozen when a round is planned, so later edits cannot reach a queued job."""

from dataclasses import dataclass
from typing import NamedTuple

from windtail.core.chains import Chain
from windtail.core.runs import Run
from windtail.planning.batching import Allocation
from windtail.planning.ledger import Ledger
from windtail.store.layout import Store
from windtail.store.records import Record
from windtail.store.runner import Runner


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
