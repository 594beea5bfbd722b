"""How runs are cut into jobs, and what each job asks of the cluster."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from windtail.config.study import Study
from windtail.io.atomic_files import read_json

SUMMARY = "round.json"
MOST_JOBS = 10_000
"""The most jobs in a round. Snakemake needs about 1 ms and 13 kB for each."""
_CLUSTER_BATCH_MINUTES = 60
_JOB_OVERHEAD_MB = 600  # two Snakemake processes and the job's own


@dataclass(frozen=True)
class Machine:
    cores: int
    """How many jobs run at once. A job makes its runs one after another, on one core."""
    cluster: bool


def job_count(runs: int, seconds_per_run: float, study: Study, machine: Machine) -> int:
    """Enough jobs to keep all cores busy to the end, but none so short that starting it dominates."""
    total = runs * seconds_per_run
    shortest, per_core = (600, 1) if machine.cluster else (5, 4)
    count = min(machine.cores * per_core, math.ceil(total / shortest))
    minutes = study.execution.batch_minutes or (_CLUSTER_BATCH_MINUTES if machine.cluster else math.inf)
    minutes = min(minutes, (study.cluster.max_minutes or math.inf) / 2)
    count = max(count, math.ceil(total / (60 * minutes)), 1)
    return min(count, runs, max(1, MOST_JOBS // max(1, len(study.variants))))


def timeout_seconds(seconds_per_run: float, study: Study) -> float:
    return study.execution.timeout or max(600.0, 20 * seconds_per_run)


@dataclass(frozen=True)
class Allocation:
    """The jobs of one variant in one round."""

    jobs: int
    runs: int
    work_minutes: float
    """The solver time in one job."""
    hang_minutes: float
    """The time that it takes to give up on a hung run."""
    most_minutes: int | None
    memory_mb: int

    def minutes(self, attempt: int) -> int:
        """A job's time limit: it doubles on each retry, which also has room to wait out a hung solver."""
        limit = (1.5 * self.work_minutes + 10) * 2 ** (attempt - 1) + (self.hang_minutes if attempt > 1 else 0)
        return math.ceil(min(limit, self.most_minutes or math.inf))

    def memory(self, attempt: int) -> int:
        return round(self.memory_mb * 1.5 ** (attempt - 1))


def allocate(
    runs: int, seconds_per_run: float, memory_mb: float, study: Study, machine: Machine, tasks: int | None = None
) -> Allocation:
    """`tasks` is the number of pieces that the runs come in, if some are chains, which one job makes whole."""
    tasks = tasks or runs
    jobs = min(job_count(runs, seconds_per_run, study, machine), tasks)
    return Allocation(
        jobs,
        runs,
        math.ceil(tasks / max(jobs, 1)) * math.ceil(runs / max(tasks, 1)) * seconds_per_run / 60,
        study.execution.attempts * timeout_seconds(seconds_per_run, study) / 60,
        study.cluster.max_minutes,
        study.cluster.memory_mb or round(1.5 * memory_mb + _JOB_OVERHEAD_MB),
    )


@lru_cache
def read_allocations(round_folder: Path) -> list[Allocation]:
    return [Allocation(**each) for each in read_json(round_folder / SUMMARY)["allocations"]]


def batch_names(allocations: Sequence[Allocation]) -> list[str]:
    return [f"{number}_{job}" for number, allocation in enumerate(allocations) for job in range(allocation.jobs)]
