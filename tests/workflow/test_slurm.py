"""Against a real Slurm, such as scripts/slurm-local starts."""

import os
import subprocess

import numpy as np
import pandas as pd
import pytest

from tests.support.slurm import PROFILE, jobs_of
from tests.support.study_folder import ROOT, StudyFolder, use_chains, wait_for

pytestmark = pytest.mark.skipif(
    not os.environ.get("WINDTAIL_TEST_SLURM"), reason="WINDTAIL_TEST_SLURM does not name a partition to submit to"
)


@pytest.fixture
def cluster(project, slurm):
    project.study["execution"]["batch_minutes"] = 0.05
    project.study["cluster"] = {"partition": os.environ["WINDTAIL_TEST_SLURM"], "setup": ["export PROBE_MODULE=loaded"]}
    return project


@pytest.mark.slow
def test_a_cancelled_job_is_retried_for_longer_and_the_results_are_those_of_a_local_run(cluster, undisturbed):
    cluster.set_faults({"sleep": 0.3})
    process = cluster.start("windtail", "run", cluster.save(), *PROFILE)
    wait_for(lambda: len(cluster.calls()) >= 4)
    (cluster.control / "hold").touch()
    (cluster.folder / "study.yaml").write_text("name: [half typed")
    (cluster.folder / "scale.txt").write_text("2")
    subprocess.run(["scancel", jobs_of(cluster)[0][0]], check=True)
    (cluster.control / "hold").unlink()
    assert process.wait(300) == 0, process.output()
    cluster.assert_same_numbers(undisturbed)
    assert len(cluster.calls()) <= 13 and all(call.endswith("loaded") for call in cluster.calls())
    first, second, retry = (int(limit.split(":")[0]) for _, limit in jobs_of(cluster, "all"))
    assert first == second < retry <= 2 * first


@pytest.mark.slow
def test_jobs_of_a_killed_controller_are_not_repeated(cluster, undisturbed):
    (cluster.control / "hold").touch()
    process = cluster.start("windtail", "run", cluster.save(), *PROFILE)
    wait_for(lambda: len(cluster.calls()) == 2)
    process.kill()
    process.wait()
    process = cluster.start("windtail", "run", cluster.save(), *PROFILE)
    wait_for(lambda: len(cluster.calls()) == 4)
    (cluster.control / "hold").unlink()
    assert process.wait(300) == 0, process.output()
    assert len(cluster.calls()) == 12
    cluster.assert_same_numbers(undisturbed)


def test_a_failing_set_up_line_costs_no_job(cluster):
    cluster.study["cluster"]["setup"] = ["true", "no-such-module load openfast"]
    assert "cluster.setup" in cluster.run(*PROFILE, code=1)
    assert jobs_of(cluster, "all") == []


@pytest.mark.slow
def test_a_job_that_reaches_its_time_limit_keeps_its_runs(cluster, undisturbed):
    cluster.set_faults({"sleep": 11})
    cluster.study["execution"]["batch_minutes"] = 1
    cluster.study["cluster"]["max_minutes"] = 1
    cluster.run(*PROFILE)
    timeouts = len(jobs_of(cluster, "TIMEOUT"))
    assert timeouts >= 1 and len(cluster.calls()) <= 12 + timeouts
    cluster.assert_same_numbers(undisturbed)


@pytest.mark.slow
def test_a_large_analysis_is_submitted(cluster):
    del cluster.study["solver"]
    cluster.study["methods"]["flta"]["seeds"] = seeds = 4000
    bins = [(wind, hs, 10) for wind in (10, 20, 30) for hs in (3, 9) for _ in range(seeds)]
    table = pd.DataFrame(bins, columns=["wind_speed", "hs", "tp"])
    table["tower"] = np.random.default_rng(1).gumbel(100, 5, len(table))
    table.to_csv(cluster.folder / "runs.csv", index=False)
    cluster.call("windtail", "import", cluster.save(), "runs.csv")
    cluster.snakemake("--profile", str(ROOT / "slurm"), *PROFILE[2:])
    assert len(jobs_of(cluster, "COMPLETED")) == 2
    assert cluster.extremes().value[0] == pytest.approx(100 + 5 * np.log(6 * 8766 * 50), rel=0.02)


def test_slurm_s_refusal_is_shown(cluster):
    cluster.study["cluster"]["partition"] = "no-such-partition"
    assert "no-such-partition" in cluster.run(*PROFILE, "--retries=0", code=1)


@pytest.mark.slow
def test_jobs_make_whole_chains_and_give_the_results_of_a_local_run(cluster, tmp_path):
    local = use_chains(StudyFolder(tmp_path / "local"))
    local.step_through()
    use_chains(cluster).run(*PROFILE)
    cluster.assert_same_numbers(local)
    assert sorted(cluster.calls()) == sorted(local.calls())
    assert len(list((cluster.folder / "results/store/runs").iterdir())) == 8
