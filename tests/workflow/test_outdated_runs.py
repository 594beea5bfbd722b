"""Runs that windtail 0.1 stored are found, named as outdated, and repeated only when the user says so."""

import shutil

import pytest
import yaml

from tests.support.scripted_openfast import install
from tests.support.study_folder import ROOT, StudyFolder
from windtail import WindtailError

LOW_TURBULENCE = "in 2, the turbulence was too low"


@pytest.fixture
def project(tmp_path):
    """A finished study of three runs: at 12 m/s, in a storm at 34 m/s, and in still air and water."""
    project = StudyFolder(tmp_path)
    install(project)
    shutil.copytree(ROOT / "tests/data/revision-1", project.folder, dirs_exist_ok=True)
    project.study = yaml.safe_load((project.folder / "study.yaml").read_text())
    return project


def choose(project, choice):
    project.study["execution"] = {"outdated_runs": choice}


def warning_in(plan):
    return " ".join(text for text in plan["warnings"] if "outdated" in text)


def test_a_finished_study_is_analysed_with_a_warning_and_not_repeated(project):
    plan = project.plan()
    assert plan["runs"] == {"needed": 3, "stored": 3, "to_run": 0}
    for text in (
        "2 of the 3 runs are outdated",
        LOW_TURBULENCE,
        "in 1, the parked tower had no wind load",
        "WaveNDAmp",
    ):
        assert text in warning_in(plan)
    assert "outdated" in project.step_through()
    assert project.calls() == []
    assert LOW_TURBULENCE in (project.results / "report.html").read_text()
    assert len(project.runs()) == 3


def test_no_run_is_added_beside_outdated_ones_until_the_user_has_chosen(project):
    project.study["methods"]["cases"]["conditions"].append({"wind_speed": 20, "hs": 0})
    with pytest.raises(WindtailError, match=r"(?s)2 of the 4 runs are outdated.*outdated_runs: repeat"):
        project.step_through()
    assert project.calls() == []
    choose(project, "keep")
    project.step_through()
    assert project.calls() == ["20"]
    assert LOW_TURBULENCE in warning_in(project.plan())


def test_only_the_faulty_runs_are_repeated_and_only_once(project):
    choose(project, "repeat")
    plan = project.plan()
    assert plan["runs"] == {"needed": 3, "stored": 1, "to_run": 2}
    assert any(LOW_TURBULENCE in note for note in plan["notes"])
    assert "outdated" not in project.step_through()
    assert sorted(project.calls()) == ["12", "34"]
    del project.study["execution"]
    assert (project.plan()["runs"]["to_run"], warning_in(project.plan())) == (0, "")


def test_a_new_response_comes_from_the_series_of_outdated_runs_and_they_stay_outdated(project):
    project.study["responses"]["base"] = {"resultant": ["TwrBsMxt", "TwrBsMyt"]}
    project.step_through()
    assert project.calls() == []
    assert LOW_TURBULENCE in warning_in(project.plan())


def test_a_run_that_must_be_made_again_gets_today_s_key(project):
    project.study["responses"]["base"] = {"resultant": ["TwrBsMxt", "TwrBsMyt"]}
    for series in project.folder.glob("results/store/runs/*/*.series"):
        series.unlink()
    project.step_through()
    assert sorted(project.calls()) == ["0", "12", "34"]
    assert (project.plan()["runs"]["to_run"], warning_in(project.plan())) == (0, "")


def test_an_edited_model_does_not_find_the_outdated_runs(project):
    tower = project.folder / "model/tower.dat"
    tower.write_text(tower.read_text().replace("5590.87", "6000"))
    plan = project.plan()
    assert (plan["runs"]["to_run"], warning_in(plan)) == (3, "")


def test_cases_that_shared_their_waves_are_outdated(tmp_path, monkeypatch):
    from windtail.core import seeds
    from windtail.store import variant

    project = StudyFolder(tmp_path)
    rows = [{"wind_speed": 30, "hs": 8, "tp": 11, "wind_seed": seed} for seed in (1, 2, 3)]
    alone = {"wind_speed": 12, "hs": 2, "tp": 8, "wind_seed": 1}
    project.study |= {"methods": {"cases": {"conditions": [*rows, alone], "seeds": 1}}}
    project.study["simulation"] = {"transient": 0, "duration": 60}
    with monkeypatch.context() as earlier:
        about = variant.Variant.about
        earlier.setattr(variant, "seeds", lambda base, request: seeds.seeds(base, request, revision=1))
        earlier.setattr(variant.Variant, "about", lambda v: {k: x for k, x in about(v).items() if k != "revision"})
        project.step_through()
    assert len(project.take_calls()) == 4
    assert "in 3, load cases that give only a wind seed all had the same waves" in warning_in(project.plan())
    choose(project, "repeat")
    project.step_through()
    assert len(project.calls()) == 3
    assert project.runs().query("wind_speed == 30").wave_seed.nunique() == 3


def test_only_the_outdated_runs_whose_series_a_method_lacks_are_made_again(project):
    for series in project.folder.glob("results/store/runs/*/*.series"):
        series.unlink()
    choose(project, "keep")
    project.study["methods"]["acer"] = {"conditions": [{"wind_speed": 12, "hs": 0}], "seeds": 3}
    assert project.plan()["runs"] == {"needed": 5, "stored": 2, "to_run": 3}
