"""All that a job is told. It is frozen when a round is planned, so later edits cannot reach a queued job."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from windtail.config.execution import Execution
from windtail.config.simulation import Simulation
from windtail.core.chains import Chain
from windtail.core.runs import Run
from windtail.planning.batching import Allocation
from windtail.planning.ledger import Ledger
from windtail.postprocess.reducers import Reducer
from windtail.solvers.base import Identity, Solver
from windtail.store.layout import Store
from windtail.store.records import Record

if TYPE_CHECKING:
    from windtail.store.variant import Variant


class Task(NamedTuple):
    key: bytes
    run: Run
    series: Record | None = None
    """Stored time series to harvest again, in place of calling the solver."""
    chain: Chain | None = None
    """The chain that waits for this run. The job goes on to make its further runs."""


@dataclass(frozen=True)
class JobSpecification:
    """What the jobs of one variant in one round have in common."""

    store: Store
    folder: str
    """The round's folder in the store."""
    known: set[str]
    """The stored files that planning took into account."""
    about: dict[str, Any]
    solver: Solver | None
    identity: Identity
    reducers: list[Reducer]
    simulation: Simulation
    execution: Execution
    setup: list[str]
    timeout: float
    needs_series: bool
    allocation: Allocation
    seconds_per_run: float
    ledger: Ledger
    most_billed: float
    """No run is started once the ledger has this many seconds."""
    build: str
    """That of the solver's program when the study started."""
    variant: "Variant | None" = None
    """For tasks with chains: it gives the keys of their further runs."""
    stored: frozenset[bytes] = frozenset()
    """For tasks with chains: stored runs that planning could not reach, as those behind a damaged one."""
