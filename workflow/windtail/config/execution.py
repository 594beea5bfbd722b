"""How and where runs are made. Nothing here is part of a run's key."""

from typing import Annotated

from pydantic import Field

from windtail.config.base import DAY, Count, Number, Positive, Section

_MOST_SECONDS, _MOST_MINUTES = 100 * DAY, 1_000_000


class Execution(Section):
    max_core_hours: Positive | None = None
    """The study stops before a round that would pass this cost, and during one that does. It counts what is billed:
    stored runs, failed and hung ones, and idle cores."""
    seconds_per_run: Annotated[Number, Field(ge=1e-6, le=_MOST_SECONDS)] | None = None
    """The cost to assume until runs have been timed. Left out, it is the solver's own assumption."""
    batch_minutes: Annotated[Number, Field(ge=1e-6, le=_MOST_MINUTES)] | None = None
    """The most work for each core of a job. Left out: 60 on a cluster, or ten runs if that is more and a job has
    several cores. Locally there is no limit."""
    timeout: Annotated[Positive, Field(le=_MOST_SECONDS)] | None = None
    """Seconds after which a solver counts as hung. Left out: 20 times the cost of a run, and at least 10 minutes.
    A design load case with longer runs gets as much more."""
    attempts: int = Field(default=2, ge=1, le=10)
    """How often a job tries a run before it counts as failed."""
    allow_failed: bool = False
    """Give results without the runs that failed. The report then says what is missing."""
    keep_series: bool = True
    """Store an external solver's time series. Derived responses, ACER and superposition read them."""
    scratch: str | None = None
    """Where solvers run; variables such as `$SLURM_TMPDIR` are expanded on the node. Left out: `$TMPDIR` or /tmp."""


class Cluster(Section):
    account: str | None = None
    """The Slurm account."""
    partition: str | None = None
    """The Slurm partition."""
    gpu_partition: str | None = None
    """A partition in which `guided` trains its network on one GPU. Left out, it trains on a core of `partition`."""
    setup: list[str] = []
    """Shell lines, such as `module load openfast`, that set up the solver's environment."""
    memory_mb: Annotated[Count, Field(le=100_000_000)] | None = None
    """Memory for a job of runs. Left out, it follows from what runs have used."""
    max_minutes: Annotated[Count, Field(le=_MOST_MINUTES)] | None = None
    """The longest time limit to ask for. Slurm's own limits apply too."""
    cores_per_job: Annotated[Count, Field(le=10_000)] | None = None
    """How many runs a job makes at once. Left out: a node's cores if the partition gives whole nodes, and else 1."""
    max_jobs: Annotated[Count, Field(le=1_000_000)] | None = None
    """The most jobs to have queued or running. Left out, it is what Slurm allows the account."""
