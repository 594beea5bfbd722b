"""How runs are cut into jobs, and what each job asks of the cluster."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from windtail.config.study import Study
from windtail.io.atomic_files import read_json
from windtail.planning.cluster_limits import ClusterLimits, cluster_limits, least

SUMMARY = "round.json"
MOST_JOBS = 10_000
"""The most jobs in a round. Snakemake needs about 1 ms and 13 kB for each."""
_CLUSTER_BATCH_MINUTES = 60
_RUNS_PER_CORE = 10  # in a job with several cores; each idles for about half a run at its end
_JOB_OVERHEAD_MB, _WORKER_MB = 600, 100  # two Snakemake processes and the job's own; each further core's


@dataclass(frozen=True)
class Machine:
    cores: int
    """How many jobs run at once."""
    cluster: bool
    limits: ClusterLimits = field(default_factory=ClusterLimits)

    @classmethod
    def of_cluster(cls, cores: int, study: Study) -> "Machine":
        """With as many jobs at once as fit in so many cores."""
        limits = cluster_limits(study.cluster)
        return cls(max(1, least([cores // limits.cores_per_job, limits.max_jobs]) or 1), True, limits)


def timeout_seconds(seconds_per_run: float, study: Study) -> float:
    return study.execution.timeout or max(600.0, 20 * seconds_per_run)


@dataclass(frozen=True)
class Allocation:
    """The jobs of one variant in one round."""

    jobs: int
    runs: int
    work_minutes: float
    """The solver time on each core of a job."""
    hang_minutes: float
    """The time that it takes to give up on a hung run."""
    most_minutes: int | None
    memory_mb: int
    cores: int = 1
    """How many runs a job makes at once."""
    billed_cores: int = 1
    most_memory_mb: int | None = None

    def minutes(self, attempt: int) -> int:
        """A job's time limit: it doubles on each retry. From the second retry, it can also wait out a hung solver."""
        limit = (1.5 * self.work_minutes + 10) * 2 ** (attempt - 1) + (self.hang_minutes if attempt > 2 else 0)
        return math.ceil(min(limit, self.most_minutes or math.inf))

    def memory(self, attempt: int) -> int:
        return round(min(self.memory_mb * 1.5 ** (attempt - 1), self.most_memory_mb or math.inf))


@dataclass(frozen=True)
class Batching:
    """How runs of one cost are shared among jobs."""

    seconds_per_run: float
    memory_mb: float
    study: Study
    machine: Machine

    @property
    def most_minutes(self) -> int | None:
        return least([self.study.cluster.max_minutes, self.machine.limits.max_minutes])

    @property
    def cores(self) -> int:
        """A job has fewer than it may if the node's memory would not hold so many runs."""
        limits = self.machine.limits
        if limits.node_memory_mb is None or self.study.cluster.memory_mb:
            return limits.cores_per_job
        fitting = (limits.node_memory_mb - _JOB_OVERHEAD_MB) // (self.memory_mb + _WORKER_MB)
        return int(max(1, min(limits.cores_per_job, fitting)))

    @property
    def most_runs_in_job(self) -> float:
        """Half of the time limit is kept for runs that are dearer than the mean."""
        if self.most_minutes is None or not self.seconds_per_run:
            return math.inf
        return self.cores * max(1, int(30 * self.most_minutes / self.seconds_per_run))

    @property
    def most_jobs(self) -> int:
        return max(1, MOST_JOBS // max(1, len(self.study.variants)))

    @property
    def most_runs_in_round(self) -> float:
        """Further runs wait for the next round."""
        return self.most_jobs * self.most_runs_in_job

    def job_count(self, runs: int) -> int:
        """Enough to keep all cores busy to the end, but none so short that its start or its last runs dominate."""
        if runs > self.most_runs_in_round:
            return math.ceil(runs / self.most_runs_in_job)
        total, is_cluster = runs * self.seconds_per_run / self.cores, self.machine.cluster
        fills_cores = _RUNS_PER_CORE * self.seconds_per_run * (self.cores > 1)
        if fills_cores:
            count = min(self.machine.cores, int(total / max(600, fills_cores)))
        else:
            shortest, per_core = (600, 1) if is_cluster else (5, 4)
            if self.study.solver and self.study.solver.kind == "builtin":  # each job takes seconds to load the model
                per_core = max(1, min(per_core, int(total / self.machine.cores / 30)))
            count = min(self.machine.cores * per_core, math.ceil(total / shortest))
        usual = max(60 * _CLUSTER_BATCH_MINUTES, fills_cores) if is_cluster else math.inf
        longest = 60 * (self.study.execution.batch_minutes or 0) or usual
        count = max(count, math.ceil(total / longest), math.ceil(runs / self.most_runs_in_job), 1)
        return min(count, math.ceil(runs / self.cores), self.most_jobs)

    def allocate(self, runs: int, tasks: int | None = None) -> Allocation:
        """`tasks` is the number of pieces that the runs come in, if some are chains, which one core makes whole."""
        tasks, limits = tasks or runs, self.machine.limits
        jobs = min(self.job_count(runs), math.ceil(tasks / self.cores))
        in_job = math.ceil(tasks / max(jobs, 1))
        cores = max(1, min(self.cores, in_job))
        memory = _JOB_OVERHEAD_MB + 1.5 * self.memory_mb * cores + _WORKER_MB * (cores - 1)
        return Allocation(
            jobs,
            runs,
            math.ceil(in_job / cores) * math.ceil(runs / max(tasks, 1)) * self.seconds_per_run / 60,
            self.study.execution.attempts * timeout_seconds(self.seconds_per_run, self.study) / 60,
            self.most_minutes,
            self.study.cluster.memory_mb or round(memory),
            cores,
            max(cores, limits.whole_node),
            limits.node_memory_mb,
        )

    def billed_seconds(self, runs: int, tasks: int | None = None) -> float:
        """A job is billed for all its cores until its last run ends."""
        allocation, tasks = self.allocate(runs, tasks), tasks or runs
        if allocation.billed_cores == 1 or not runs:
            return runs * self.seconds_per_run
        fewer, fuller = divmod(tasks, allocation.jobs)
        turns = (allocation.jobs - fuller) * math.ceil(fewer / allocation.cores)
        turns += fuller * math.ceil((fewer + 1) / allocation.cores)
        return turns * allocation.billed_cores * runs / tasks * self.seconds_per_run


@lru_cache
def read_allocations(round_folder: Path) -> list[Allocation]:
    return [Allocation(**each) for each in read_json(round_folder / SUMMARY)["allocations"]]


def batch_names(allocations: Sequence[Allocation]) -> list[str]:
    return [f"{number}_{job}" for number, allocation in enumerate(allocations) for job in range(allocation.jobs)]
