"""Jobs with several cores, the cap within a round, and the builds of a program."""

import os
import sys

import pytest

from windtail.core.errors import WindtailError
from windtail.planning.batching import Machine
from windtail.planning.cluster_limits import ClusterLimits

NODE = Machine(2, cluster=True, limits=ClusterLimits(cores_per_job=4, whole_node=4))


def test_a_job_s_cores_make_each_run_once(project, undisturbed):
    project.step_through(NODE)
    assert len(project.calls()) == len(set(project.calls())) == 12
    assert len(list(project.folder.glob("results/store/runs/*/0_0-*.runs"))) == 4
    project.assert_same_numbers(undisturbed)


def test_an_error_on_one_core_is_the_job_s(project):
    project.study["responses"]["tower"]["channel"] = "towre"
    with pytest.raises(WindtailError, match="towre"):
        project.step_through(NODE)
    assert len(project.calls()) <= 4


def test_the_plan_and_the_cap_count_idle_cores(project):
    project.study["execution"] = {"seconds_per_run": 3600, "max_core_hours": 13}
    project.study["cluster"] = {"cores_per_job": 5}
    machine = Machine(1, True, ClusterLimits(cores_per_job=5))
    with pytest.raises(WindtailError, match="would take 15 core-hours"):
        project.step_through(machine)
    project.study["cluster"] = {"cores_per_job": 4, "max_jobs": 1}
    plan = project.plan()
    assert (plan["core_hours"], plan["solver_hours"], plan["wall_hours"], plan["cores"]) == (12, 12, 3, 4)


@pytest.mark.parametrize("fault", [None, "crash", "hang"])
def test_the_cap_holds_within_a_round(project, fault):
    project.set_faults({"sleep": 0.5} | dict.fromkeys(("10", "20", "30"), fault))
    project.study["execution"] = {"seconds_per_run": 1e-3, "max_core_hours": 1.2 / 3600, "attempts": 1}
    project.study["execution"]["timeout"] = 0.7 if fault == "hang" else 60
    for _ in range(2):  # a second start spends no more
        with pytest.raises(WindtailError, match="max_core_hours"):
            project.step_through()
        assert len(project.calls()) <= 3


def test_an_edit_that_breaks_every_run_costs_only_a_pilot(project):
    project.step_through()
    project.take_calls()
    (project.folder / "scale.txt").write_text("not a number")
    project.study["methods"]["flta"]["seeds"] = 40
    project.study["execution"]["max_core_hours"] = 1
    with pytest.raises(WindtailError, match="8 of 8 runs failed"):
        project.step_through()
    assert len(project.calls()) == 16


def test_a_run_that_outlasts_a_job_is_refused(project, monkeypatch):
    project.step_through()
    project.study["methods"]["flta"]["seeds"] = 3
    monkeypatch.setattr("windtail.planning.batching.Batching.most_minutes", 1e-5)
    with pytest.raises(WindtailError, match="choose another cluster"):
        project.step_through(NODE)


def test_two_builds_of_a_program_are_not_pooled_silently(project):
    for build in "old", "new":
        (project.control / build).mkdir()
        (project.control / build / "solve").write_text(f'#!/bin/sh\n# {build}\nexec {sys.executable} "$@"\n')
        (project.control / build / "solve").chmod(0o755)
    project.study["solver"]["run"][0], path = "solve", project.environment["PATH"]
    project.environment["PATH"] = f"{project.control / 'old'}{os.pathsep}{path}"
    project.step_through()
    project.environment["PATH"] = f"{project.control / 'new'}{os.pathsep}{path}"
    assert "builds of its" not in project.step_through()
    project.study["methods"]["flta"]["seeds"] = 3
    with pytest.raises(WindtailError, match="12 stored runs were made by another build"):
        project.step_through()
    assert len(project.calls()) == 12 and (project.results / "report.html").exists()
    project.study["solver"]["mixed_builds"] = True
    assert "made by 2 builds of its program" in project.step_through()
    assert len(project.calls()) == 18 and "mixed-builds" in (project.results / "design_loads.csv").read_text()
