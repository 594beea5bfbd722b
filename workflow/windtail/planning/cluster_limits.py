"""What Slurm gives a job and allows an account, as far as it tells."""

import getpass
import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

from windtail.config.execution import Cluster
from windtail.core.errors import WindtailError

_SECONDS_TO_ANSWER = 20
_PERSONAL_DEFAULTS = ("SQUEUE_", "SACCT_", "SINFO_", "SCONTROL_", "SCANCEL_")  # sacctmgr has none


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
