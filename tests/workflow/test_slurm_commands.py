"""The stand-ins for Slurm's commands, against scripts that answer as Slurm does."""

import os
import subprocess

import pytest

from windtail.execution.snakemake import slurm_commands


@pytest.mark.parametrize(
    ("rule", "accounted", "state"),
    [("simulate_wildcards_1_0", "FAILED", "COMPLETED"), ("mine", "", "FAILED"), ("mine", "COMPLETED", "COMPLETED")],
)
def test_a_forgotten_job_of_a_user_s_rule_has_failed_unless_it_is_accounted(
    tmp_path, monkeypatch, rule, accounted, state
):
    for name, answer in {"sbatch": "7", "squeue": "8|RUNNING", "sacct": accounted}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\necho '{answer}'\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    slurm_commands.install(tmp_path / "stand-ins", ["simulate"])
    subprocess.run(["sbatch", "--comment", f"rule_{rule}"], check=True)
    assert subprocess.check_output(["squeue", "--name", "x"], text=True).split() == ["8|RUNNING", f"7|{state}"]


def test_a_user_s_filters_hide_no_job_and_those_of_sbatch_still_reach_it(tmp_path, monkeypatch):
    scripts = {
        "sbatch": '[ "$SBATCH_QOS $SLURM_CONF" = "long own.conf" ] && echo 7',
        "squeue": '[ -n "$SQUEUE_PARTITION$SQUEUE_ACCOUNT$SQUEUE_QOS$SQUEUE_USERS" ] || echo "7|RUNNING"',
        "sinfo": '[ -n "$SINFO_PARTITION" ] || echo "main*"',
        "scancel": '[ -z "$SCANCEL_STATE" ]',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    filters = ("SQUEUE_PARTITION", "SQUEUE_ACCOUNT", "SQUEUE_QOS", "SQUEUE_USERS", "SINFO_PARTITION", "SCANCEL_STATE")
    for name, value in (dict.fromkeys(filters, "other") | {"SBATCH_QOS": "long", "SLURM_CONF": "own.conf"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    slurm_commands.install(tmp_path / "stand-ins", ["simulate"])
    subprocess.run(["sbatch", "--comment", "rule_simulate_wildcards_1_0"], check=True)
    assert subprocess.check_output(["squeue", "--name", "x"], text=True) == "7|RUNNING\n"
    assert subprocess.check_output(["sinfo", "-o", "%P"], text=True) == "main*\n"
    subprocess.run(["scancel", "7"], check=True)
