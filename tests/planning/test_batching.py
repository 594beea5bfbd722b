import os
from dataclasses import replace

import pytest

from tests.support.study_folder import probe_study
from windtail.config.execution import Cluster
from windtail.config.loading.study_file import study_from
from windtail.core.errors import WindtailError
from windtail.planning.batching import MOST_JOBS, Batching, Machine
from windtail.planning.cluster_limits import ClusterLimits, as_submitted, cluster_limits, minutes_in

WHOLE = ClusterLimits(cores_per_job=128, whole_node=128, node_memory_mb=250_000)


def batching(seconds, limits=None, memory_mb=155, **changes):
    study = study_from({**probe_study(), "solver": None, "execution": {}, **changes}, ".")
    return Batching(seconds, memory_mb, study, Machine(200, True, limits or ClusterLimits()))


def test_the_full_analysis_stays_within_snakemake_s_reach():
    allocation = batching(150).allocate(405_000)
    assert allocation.jobs <= 15_000
    assert allocation.minutes(1) > 405_000 * 150 / 60 / allocation.jobs
    assert allocation.minutes(2) == pytest.approx(2 * allocation.minutes(1), abs=1)
    assert allocation.minutes(3) > 4 * allocation.minutes(1) + 2 * 20 * 150 / 60 - 4
    assert allocation.memory(2) > allocation.memory(1) > 155


def test_the_built_in_model_gets_a_job_for_each_core_until_jobs_are_long():
    study = study_from({**probe_study(), "solver": {"kind": "builtin"}, "execution": {}}, ".")
    local = Batching(0.004, 155, study, Machine(2, False))
    assert [local.job_count(runs) for runs in (1000, 10_000, 20_000, 35_000, 1_000_000)] == [1, 2, 2, 4, 8]


def test_slow_runs_fill_the_cores_and_quick_ones_share_a_job():
    assert batching(600).job_count(90) == 90
    assert batching(0.003).job_count(10_000) == 1
    assert batching(150).job_count(0) == batching(150, WHOLE).allocate(0).jobs == 0


def test_the_partition_s_limit_bounds_batches_and_retries():
    for each in batching(150, cluster={"max_minutes": 30}), batching(150, ClusterLimits(max_minutes=30)):
        assert each.allocate(4000).work_minutes <= 15 and each.allocate(4000).minutes(4) == 30


def test_runs_that_do_not_fit_in_a_round_s_jobs_wait_for_the_next():
    each = batching(1700, cluster={"max_minutes": 240})
    assert each.most_runs_in_round == 4 * MOST_JOBS and each.job_count(405_000) == 101_250
    assert each.allocate(4 * MOST_JOBS).work_minutes == pytest.approx(4 * 1700 / 60)


@pytest.mark.parametrize(("runs", "seconds"), [(1000, 292), (405_000, 292), (40_000, 1700), (2500, 30)])
def test_whole_nodes_are_filled(runs, seconds):
    each = batching(seconds, WHOLE)
    assert 0.9 < runs * seconds / each.billed_seconds(runs) <= 1 and each.allocate(runs).cores == 128


def test_a_whole_node_is_billed_for_few_runs_and_a_shared_one_is_not():
    assert batching(100, WHOLE).billed_seconds(3) == 128 * 100
    assert batching(100, replace(WHOLE, whole_node=0)).billed_seconds(3) == 3 * 100
    assert batching(100, WHOLE).billed_seconds(3 * 14, tasks=3) == 128 * 14 * 100


def test_a_job_keeps_within_the_node_s_memory():
    allocation = batching(300, WHOLE, memory_mb=4900).allocate(10_000)
    assert (allocation.cores, allocation.billed_cores, allocation.memory(3)) == (49, 128, 250_000)


def test_slurm_s_times():
    assert list(map(minutes_in, ["2-12:00:00", "00:10:00", "45:00", "UNLIMITED", ""])) == [3600, 10, 45, None, None]


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Commands that answer as those of a cluster with two kinds of node."""
    answers = {
        "scontrol": """echo 'PartitionName=small Default=YES QoS=N/A MaxTime=UNLIMITED OverSubscribe=NO'
            echo 'PartitionName=big Default=NO QoS=wide MaxTime=2-00:00:00 OverSubscribe=EXCLUSIVE'""",
        "sinfo": """case "$*" in *big*) echo '128|250000'; echo '192|750000';; *) echo '40|1';; esac""",
        "sacctmgr": """case $3 in user) echo mine;; qos) echo 'normal||'; echo 'wide|50|'; echo 'other|1|00:01:00';;
            *) echo 'mine||400|1-00:00:00||normal'; echo 'theirs||3|||normal';; esac""",
    }
    for name, text in answers.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


def test_the_limits_are_found_from_slurm_unless_the_study_gives_them(slurm):
    assert cluster_limits(Cluster()) == ClusterLimits(1, 0, None, 1440, 400)
    assert cluster_limits(Cluster(account="Theirs")) == ClusterLimits(1, 0, None, None, 3)
    assert cluster_limits(Cluster(partition="big")) == ClusterLimits(128, 128, 250_000, 1440, 50)
    own = Cluster(partition="big", cores_per_job=64, max_jobs=7, max_minutes=9999)
    assert cluster_limits(own) == ClusterLimits(64, 128, 250_000, 1440, 7)
    with pytest.raises(WindtailError, match="a node of small has 40"):
        cluster_limits(Cluster(cores_per_job=41))


@pytest.fixture
def limits_with(tmp_path, monkeypatch):
    """The limits on a cluster `here`, whose partition, associations and settings print as given."""

    def limits(partition="", own="mine|||||long,normal", root="", selection="select/cons_tres", **study):
        answers = {
            "scontrol": f"""case "$*" in *config) printf '%-23s = %s\\n' ClusterName here SelectType {selection};;
                *) echo 'PartitionName=main Default=YES QoS=N/A MaxTime=2-00:00:00 OverSubscribe=NO {partition}'
                echo 'PartitionName=test Default=NO QoS=N/A MaxTime=00:15:00 OverSubscribe=NO';; esac""",
            "sinfo": """[ -n "$SINFO_ALL" ] && [ -n "$SINFO_PARTITION" ] && exit 1; echo '128|250000'""",
            "sacctmgr": f"""case "$*" in *'show user'*) echo mine;;
                *'show qos'*) printf '%s\\n' 'normal|100|04:00:00|' 'long|10|7-00:00:00|DenyOnLimit' \\
                    'part||08:00:00|' 'over|5|01:00:00|OverPartQOS' 'week|2|7-00:00:00|PartitionTimeLimit' 'free|||';;
                *account=root*) echo 'root|'; echo '|{root}';;
                *cluster=here*) echo '{own}';;
                *) echo '{own}'; echo 'mine||1|00:01:00|free|free';; esac""",
        }
        for name, text in answers.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / name).chmod(0o755)
        return cluster_limits(Cluster(**study))

    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return limits


@pytest.mark.parametrize(
    ("printed", "cores"),
    [
        ({"partition": "Exclusive=NODE"}, 128),
        ({"partition": "Exclusive=TOPO"}, 128),
        ({"partition": "ExclusiveUser=NO ExclusiveTopo=YES"}, 128),
        ({"selection": "select/linear"}, 128),
        ({"selection": "select/linear", "partition": "OverSubscribe=FORCE:4"}, 1),
        ({"partition": "Exclusive=USER"}, 1),
        ({"partition": "Exclusive=NO"}, 1),
    ],
)
def test_whole_nodes_are_recognised_however_slurm_states_them(limits_with, printed, cores):
    assert limits_with(**printed).cores_per_job == cores


@pytest.mark.parametrize(
    ("printed", "minutes", "jobs"),
    [
        ({"own": "mine|||||long,normal"}, 240, 100),
        ({"own": "mine|||||long,normal", "root": "long"}, 2880, 10),
        ({"own": "mine||||normal|long,normal", "root": "long"}, 240, 100),
        ({"own": "mine|||||week"}, 10080, 2),
        ({"own": "mine|||||normal", "partition": "QoS=part"}, 480, 100),
        ({"own": "mine|||||over", "partition": "QoS=part"}, 60, 5),
        ({"own": "mine|main|50|12:00:00||free\nmine||20|01:00:00||free"}, 720, 50),
    ],
)
def test_the_limits_follow_slurm_s_order(limits_with, printed, minutes, jobs):
    limits = limits_with(**printed)
    assert (limits.max_minutes, limits.max_jobs) == (minutes, jobs)


@pytest.mark.parametrize(
    ("exported", "expected"),
    [
        ({"SINFO_ALL": "1", "SINFO_PARTITION": "test"}, ClusterLimits(1, 0, 250_000, 240, 100)),
        ({"SBATCH_QOS": "long"}, ClusterLimits(1, 0, 250_000, 2880, 10)),
        ({"SBATCH_PARTITION": "test"}, ClusterLimits(1, 0, 250_000, 15, 100)),
        ({"SBATCH_ACCOUNT": "theirs"}, ClusterLimits(1, 0, 250_000, 2880, 3)),
        ({"SBATCH_EXCLUSIVE": "exclusive"}, ClusterLimits(128, 128, 250_000, 240, 100)),
    ],
)
def test_only_the_variables_of_sbatch_change_the_limits(limits_with, monkeypatch, exported, expected):
    for name, value in exported.items():
        monkeypatch.setenv(name, value)
    own = "mine|||||long,normal\ntheirs||3|||free"
    assert limits_with(own=own) == expected


def test_the_study_s_partition_stands_before_an_exported_one(monkeypatch):
    monkeypatch.setenv("SBATCH_PARTITION", "test")
    assert as_submitted(Cluster(partition="main")).partition == "main"


def test_without_slurm_only_the_study_s_keys_count(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert cluster_limits(Cluster(partition="big", cores_per_job=4)) == ClusterLimits(4)
