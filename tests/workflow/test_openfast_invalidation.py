"""Edits to an OpenFAST model, counted in calls of scripts that answer as OpenFAST and TurbSim do."""

import shutil

import pytest

from tests.support.scripted_openfast import install
from tests.support.solver_kit import replace_in, write_model
from tests.support.study_folder import StudyFolder
from windtail import WindtailError
from windtail.core import paths

CASES = [
    {"wind_speed": 12, "hs": 2, "tp": 8},
    {"wind_speed": 20, "hs": 4, "tp": 9},
    {"wind_speed": 34, "hs": 8, "tp": 12},
]


def openfast_bench(folder):
    project = StudyFolder(folder)
    write_model(project.folder / "model")
    project.study["solver"] = {"kind": "openfast", "model": "model/main.fst"}
    project.study["simulation"] = {"transient": 0, "duration": 10, "turbulence": 0.15}
    project.study["responses"] = {"tower": {"channel": "TwrBsMyt"}}
    project.study["methods"] = {"cases": {"conditions": CASES, "seeds": 1}}
    install(project, "5.0.0")
    return project


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = openfast_bench(tmp_path_factory.mktemp("openfast"))
    project.step_through()
    assert len(project.calls()) == 3
    return project


def test_each_state_is_tried_for_a_second_before_a_local_study(finished):
    assert sorted((finished.control / "trials").read_text().split()) == ["12", "34"]


def test_a_plan_says_that_the_deck_is_for_another_version(tmp_path):
    project = openfast_bench(tmp_path)
    install(project, "4.1.2")
    notes = " ".join(project.plan()["notes"])
    assert "main.fst is laid out for OpenFAST 5" in notes
    assert "is version 4.1.2" in notes


def own_parked_template(project):
    shutil.copy(paths.TEMPLATES / "parked.ini.j2", project.folder)
    replace_in(project.folder / "parked.ini.j2", "[ElastoDyn]\n", "[ElastoDyn]\nAzimuth = 30\n")
    project.study["solver"]["templates"] = {"parked": "parked.ini.j2"}


def yaw_at_20(project):
    project.study["solver"]["overrides"] = [
        {"where": {"wind_speed": [19, 21]}, "keywords": {"ElastoDyn": {"NacYaw": 8}}}
    ]
    project.study["acknowledge"] = ["rotor-off-the-wind"]


EDITS = {
    "tower.dat": (lambda project: replace_in(project.folder / "model/tower.dat", "5590.87", "6000"), [12, 20, 34]),
    "tip.dat": (lambda project: replace_in(project.folder / "model/foils/tip.dat", "0.02", "0.03"), [12, 20, 34]),
    "time_step": (lambda project: project.study["simulation"].update(time_step=0.005), [12, 20, 34]),
    "5.1.0": (lambda project: install(project, "5.1.0"), [12, 20, 34]),
    "parked": (own_parked_template, [34]),
    "overrides": (yaw_at_20, [20]),
}


@pytest.mark.parametrize("named", EDITS)
def test_an_edit_repeats_the_runs_that_it_affects_and_the_plan_names_it(finished, tmp_path, named):
    project = openfast_bench(tmp_path)
    project.copy_results_of(finished)
    edit, winds = EDITS[named]
    edit(project)
    assert any(named in change for change in project.plan()["changes"])
    project.step_through()
    assert sorted(map(float, project.calls())) == winds


def test_a_plan_remembers_the_solver_where_it_is_not_installed(finished, tmp_path):
    project = openfast_bench(tmp_path)
    project.study["solver"]["openfast"] = "not-installed"
    assert any("every run counts as still to do" in note for note in project.plan()["notes"])
    project.copy_results_of(finished)
    assert project.plan()["runs"] == {"needed": 3, "stored": 3, "to_run": 0}


def test_a_solver_upgraded_while_jobs_wait_stores_nothing(tmp_path):
    project = openfast_bench(tmp_path)
    replace_in(project.control / "openfast", "; cp ", '; sed -i s/v5.0.0/v5.1.10/ "$0"; cp ')
    with pytest.raises(WindtailError, match=r"planned for openfast 5\.0\.0"):
        project.step_through()
    install(project, "5.0.0")
    assert project.plan()["runs"]["stored"] == 0


def test_the_trial_takes_the_extremes_of_the_settings_in_few_runs(tmp_path):
    project = openfast_bench(tmp_path)
    settings = {
        5: {},
        6: {"wave_direction": 20, "yaw_error": 4},
        7: {"wave_direction": 30},
        8: {"wave_direction": 30, "yaw_error": -8},
        9: {"wave_direction": -30},
        10: {"yaw_error": 8},
        11: {"yaw_error": -4},
        12: {},
        34: {},
    }
    cases = [{"wind_speed": wind, "hs": 2, "tp": 8, **own} for wind, own in settings.items()]
    project.study["methods"]["cases"]["conditions"] = cases
    project.study["solver"]["overrides"] = [{"where": {"wind_speed": 12}, "keywords": {"ElastoDyn": {"Azimuth": 9}}}]
    project.step_through()
    assert sorted(map(int, (project.control / "trials").read_text().split())) == [8, 9, 10, 12, 34]
