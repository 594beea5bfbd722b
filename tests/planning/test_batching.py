from tests.support.study_folder import probe_study
from windtail.config.loading.study_file import study_from
from windtail.planning.batching import Machine, allocate, job_count

CLUSTER = Machine(200, cluster=True)


def study(tmp_path, **changes):
    return study_from({**probe_study(), "solver": None, "execution": {}, **changes}, tmp_path)


def test_the_full_analysis_stays_within_snakemake_s_reach(tmp_path):
    allocation = allocate(405_000, 150, 155, study(tmp_path), CLUSTER)
    assert allocation.jobs <= 15_000
    assert allocation.minutes(1) > 405_000 * 150 / 60 / allocation.jobs
    assert allocation.minutes(2) > 2 * allocation.minutes(1) and allocation.memory(2) > allocation.memory(1) > 155


def test_slow_runs_fill_the_cores_and_quick_ones_share_a_job(tmp_path):
    assert job_count(90, 600, study(tmp_path), CLUSTER) == 90
    assert job_count(10_000, 0.003, study(tmp_path), CLUSTER) == 1
    assert job_count(0, 150, study(tmp_path), CLUSTER) == 0


def test_the_partition_s_limit_bounds_batches_and_retries(tmp_path):
    allocation = allocate(4000, 150, 155, study(tmp_path, cluster={"max_minutes": 30}), CLUSTER)
    assert allocation.work_minutes <= 20 and allocation.minutes(4) == 30
