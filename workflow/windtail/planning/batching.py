"""How runs are cut into jobs, within what Slurm gives a job and allows an account."""

import getpass
import math
import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path

from windtail.config.execution import Cluster
from windtail.config.study import Study
from windtail.core.errors import WindtailError
from windtail.io.atomic_files import read_json

_SECONDS_TO_ANSWER = 20
_PERSONAL_DEFAULTS = ("SQUEUE_", "SACCT_", "SINFO_", "SCONTROL_", "SCANCEL_")  # sacctmgr has none
SUMMARY = "round.json"
MOST_JOBS = 10_000
"""The most jobs in a round. Snakemake needs about 1 ms and 13 kB for each."""
_CLUSTER_BATCH_MINUTES = 60
_RUNS_PER_CORE = 10  # in a job with several cores; each idles for about half a run at its end
_JOB_OVERHEAD_MB, _WORKER_MB = 600, 100  # two Snakemake processes and the job's own; each further core's


@dataclass(frozen=True)
class ClusterLimits:
    cores_per_job: int = 1
    whole_node: int = 0
    """The cores that every job is billed for, on a partition that shares no node. It is 0 on any other."""
    node_memory_mb: int | None = None
    max_minutes: int | None = None
    max_jobs: int | None = None


def as_submitted(cluster: Cluster) -> Cluster:
    """With the account and the partition that the user has exported for sbatch, where the study gives none."""
    exported = {key: os.environ.get(f"SBATCH_{key.upper()}") or None for key in ("account", "partition")}
    return cluster.model_copy(update={key: getattr(cluster, key) or value for key, value in exported.items()})


def cluster_limits(cluster: Cluster) -> ClusterLimits:
    """The study's own keys, and Slurm's answers for the rest. Where there is no Slurm, only the keys count."""
    cluster = as_submitted(cluster)
    partitions = _partitions(cluster.partition)
    names = [partition["PartitionName"] for partition in partitions]
    nodes = (
        [line.split("|") for line in ask("sinfo", "-h", "-e", "-o", "%c|%m", "-p", ",".join(names))] if names else []
    )
    cores, memory = (least(_number(node[column]) for node in nodes if len(node) == 2) for column in (0, 1))
    if cores and (cluster.cores_per_job or 1) > cores:
        raise WindtailError(f"cluster.cores_per_job is {cluster.cores_per_job}, and a node of {names[0]} has {cores}")
    settings = dict(re.findall(r"(?m)^(\w+) += (\S+)", "\n".join(ask("scontrol", "show", "config") if names else [])))
    is_exclusive = any(_gives_whole_nodes(partition, settings.get("SelectType", "")) for partition in partitions)
    jobs, times = _allowances(cluster.account, partitions, settings.get("ClusterName")) if partitions else ([], [])
    memories = [memory, *(_number(partition.get("MaxMemPerNode", "")) for partition in partitions)]
    whole_node = (cores or 0) if is_exclusive else 0
    return ClusterLimits(
        cluster.cores_per_job or whole_node or 1,
        whole_node,
        # A node whose memory is not set up states 1 MB.
        least(each for each in memories if each and each > 1),
        least([cluster.max_minutes, *map(minutes_in, times)]),
        cluster.max_jobs or least(map(_number, jobs)),
    )


def minutes_in(time: str) -> int | None:
    """Of a time as Slurm prints it, [days-]hours:minutes:seconds or minutes:seconds. None is no limit."""
    if match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", time):
        days, hours, minutes = (int(part or 0) for part in match.groups())
        return max((24 * days + hours) * 60 + minutes, 1)
    return None


def _partitions(wanted: str | None) -> list[dict[str, str]]:
    """Those that a job may go to: the ones named, or else the default."""
    lines = ask("scontrol", "--oneliner", "--all", "show", "partition")
    every = [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines if line.startswith("PartitionName=")]
    if wanted:
        return [partition for partition in every if partition["PartitionName"] in wanted.split(",")]
    return [partition for partition in every if partition.get("Default") == "YES"]


def _gives_whole_nodes(partition: dict[str, str], selection: str) -> bool:
    sharing = partition.get("OverSubscribe", "NO")
    return (
        partition.get("Exclusive") in ("NODE", "TOPO")  # from Slurm 26.05, in place of the next two
        or sharing == "EXCLUSIVE"
        or partition.get("ExclusiveTopo") == "YES"
        or (selection == "select/linear" and not sharing.startswith("FORCE"))
        or os.environ.get("SBATCH_EXCLUSIVE", "").lower() in ("exclusive", "allocation", "topo")
    )


def _allowances(
    account: str | None, partitions: list[dict[str, str]], cluster_name: str | None
) -> tuple[list[str], list[str]]:
    """The most jobs and the longest time on each partition, in the order of Slurm's guide to resource limits.

    Of each limit, the first that is set counts: the partition's quality of service (QOS), the job's, the association's.
    """
    user, here = getpass.getuser(), [f"cluster={cluster_name}"] if cluster_name else []  # clusters may share a database
    account = account or next((row["DefaultAccount"] for row in _accounting("DefaultAccount", "user", user)), "")
    associations = _accounting(
        "Account,Partition,MaxSubmit,MaxWall,DefaultQOS,QOS", "association", f"user={user}", *here
    )
    own = {row["Partition"]: row for row in associations if row["Account"] == account.lower()}
    services = {row["Name"]: row for row in _accounting("Name,MaxSubmitPU,MaxWall,Flags", "qos")}
    jobs, times, unset = [], [], defaultdict[str, str](str)
    for partition in partitions:
        association = own.get(partition["PartitionName"]) or own.get("", unset)
        of_job = services.get(_job_qos(association, here), unset)
        of_partition = services.get(partition.get("QoS", ""), unset)
        first, second = (of_job, of_partition) if "OverPartQOS" in of_job["Flags"] else (of_partition, of_job)
        jobs.append(first["MaxSubmitPU"] or second["MaxSubmitPU"] or association["MaxSubmit"])
        times.append(first["MaxWall"] or second["MaxWall"] or association["MaxWall"])
        if "PartitionTimeLimit" not in of_job["Flags"]:
            times.append(partition.get("MaxTime", ""))
    return jobs, times


def _job_qos(association: dict[str, str], here: list[str]) -> str:
    """The one that is asked for, the association's default or only one, the root's default, or else `normal`."""
    only = "" if "," in association["QOS"] else association["QOS"]
    if name := os.environ.get("SBATCH_QOS", "").lower() or association["DefaultQOS"] or only:
        return name
    roots = _accounting("User,DefaultQOS", "association", "account=root", *here)
    return next((row["DefaultQOS"] for row in roots if not row["User"]), "") or "normal"


def _accounting(columns: str, *what: str) -> list[dict[str, str]]:
    lines = ask("sacctmgr", "-nP", "show", *what, f"format={columns}")
    return [dict(zip_longest(columns.split(","), line.split("|"), fillvalue="")) for line in lines]


def query_environment() -> dict[str, str]:
    """This one without the user's filters and formats, such as SQUEUE_PARTITION, which hides other partitions' jobs.

    Those of sbatch stay, and so do SLURM_CONF and SLURM_CLUSTERS, which say for all commands which Slurm is meant.
    """
    return {name: value for name, value in os.environ.items() if not name.startswith(_PERSONAL_DEFAULTS)}


def ask(*command: str) -> list[str]:
    """The lines that one of Slurm's commands prints. There are none if it fails or is missing."""
    try:
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_TO_ANSWER,
            env=query_environment(),
        )
    except (OSError, subprocess.TimeoutExpired):
        return []
    return [] if done.returncode else done.stdout.splitlines()


def _number(text: str) -> int | None:
    return int(match[0]) if (match := re.match(r"\d+", text.strip())) else None


def least(values: Iterable[int | None]) -> int | None:
    return min((value for value in values if value is not None), default=None)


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
