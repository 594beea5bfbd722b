"""What a study chose is recorded: it outlives a changed sampler, a kill, and an upgrade."""

import shutil
from unittest import mock

import numpy as np
import pytest

from tests.support.former_keys import copy_released
from tests.support.in_memory import published
from tests.support.scripted_openfast import install
from tests.support.study_folder import ROOT, use_chains
from windtail.core.errors import WindtailError
from windtail.execution import steps
from windtail.methods.binned import adaptive
from windtail.methods.contour import search
from windtail.methods.subset import ascent, guide
from windtail.planning import campaign
from windtail.planning.planner import Planner

GRID = {"wind_speed": [2, 38, 4], "hs": [1, 13, 4], "tp": [4, 16, 6]}
SEARCHES = {
    "adaptive": {"budget": 150, "tolerance": 0, **GRID},
    "mecm": {"points": 9, "refinements": 1, "seeds": "auto", "max_seeds": 16, "screening_seeds": 1},
    "slta": {"bins": 3, "seeds": 4, **GRID},
}


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr("windtail.report.page.write_page", lambda results, folder: (folder / "report.html").touch())


def built_in(project, methods):
    project.study = {
        "name": "chosen",
        "site": published("site15"),
        "turbine": {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25},
        "solver": {"kind": "builtin"},
        "simulation": {"transient": 20, "duration": 240},
        "return_periods": [1],
        "responses": {"blade": {"channel": "RootMyb1"}, "tower": {"channel": "TwrBsMyt"}},
        "methods": methods,
    }
    return project


def change_the_samplers(monkeypatch):
    monkeypatch.setattr(adaptive, "_NEED_POWER", 2)
    monkeypatch.setattr(search, "_next_candidates", lambda found, count, *_: [len(found.loads[0]) - 1])
    monkeypatch.setattr(ascent, "RARITY", 5)
    monkeypatch.setattr(ascent, "_FIRST_STEP", 0.3)
    monkeypatch.setattr(guide, "_FLATTER", 0.5)


def tables(project):
    return {path.name: path.read_text() for path in project.results.rglob("*.csv") if "previous" not in path.parts}


@pytest.mark.parametrize("methods", [SEARCHES, {"subset": {"budget": 60, "transient": 20}}], ids=["searches", "subset"])
def test_a_finished_study_keeps_its_result_when_the_sampler_changes(project, monkeypatch, methods):
    built_in(project, methods).step_through()
    before = tables(project)
    change_the_samplers(monkeypatch)
    shutil.rmtree(project.results)
    assert project.plan()["runs"]["to_run"] == 0
    project.step_through()
    assert tables(project) == before

    shutil.rmtree(project.results)
    shutil.rmtree(project.folder / "results/store/chosen")
    assert all(line["runs"]["to_run"] for line in project.plan()["methods"].values())


def test_a_choice_that_does_not_repeat_loses_no_run_to_a_kill(project, monkeypatch):
    """Each call of the sampler chooses other bins, and the study is started anew after every round."""
    chance = np.random.default_rng(1)
    monkeypatch.setattr(adaptive, "squared_need", lambda bins, *_: chance.random(len(bins)) ** 8)
    built_in(project, {"adaptive": SEARCHES["adaptive"] | {"budget": 260}})
    starts = project.plan()["rounds"]
    for _ in range(starts):
        with mock.patch.object(steps, "plan_round", side_effect=KeyboardInterrupt), pytest.raises(KeyboardInterrupt):
            project.step_through()
    assert starts > 2 and project.plan()["runs"] == {"needed": 260, "stored": 260, "to_run": 0}
    assert len(project.stored()) == 260


def test_a_plan_writes_nothing_and_a_damaged_list_is_chosen_again(project):
    built_in(project, {"mecm": SEARCHES["mecm"]}).step_through()
    (path,) = project.folder.glob("results/store/chosen/*")
    whole = path.read_bytes()
    path.write_bytes(whole[:-20])
    assert project.plan()["runs"]["to_run"] == 0 and path.read_bytes() == whole[:-20]
    project.step_through()
    assert path.read_bytes() == whole


def test_a_list_serves_only_the_inputs_that_it_was_chosen_for(project):
    def digests(**changes):
        project.study = built_in(project, SEARCHES).study | changes
        planner = Planner(campaign.open_campaign(project.folder / project.save(), project.folder / "results"))
        return {status.method: planner.method(status).inputs_digest().hex()[:8] for status in planner.statuses()}

    def changed(**changes):
        return {method for method, digest in digests(**changes).items() if digest != usual.get(method, digest)}

    usual = digests()
    # A new value here, as from a new key with a default, makes every finished study choose again.
    assert usual == {"adaptive": "d7eac62b", "mecm": "3144a081", "slta": "f82df971"}
    assert not changed(name="other", design={"safety_factor": 1.5}, execution={"attempts": 1})
    assert changed(methods=SEARCHES | {"ecm": {"points": 12}}) == {"mecm", "slta"}
    assert changed(methods=SEARCHES | {"flta": {"min_probability": 1e-7}}) == {"slta"}
    assert changed(site="site14") == changed(return_periods=[2]) == set(SEARCHES)


def waves_alone(project):
    """`x` is the wave elevation in kN and `y` the same load in N, times a gain that the study does not know of."""
    (project.folder / "waves.awk").write_text(
        'BEGIN { getline gain < file; print "Time,x (kN),y (N)" > "out.csv" }\n'
        'NR % 10 == 2 { if ($1 > failure) exit 3; print $1 "," gain * $2 "," 1000 * gain * $2 > "out.csv" }\n'
        "NR > 1 && $1 >= end { exit }\n"
    )
    (project.control / "gain").write_text("1")
    given = [f"file={project.control}/gain", "failure={{ failure }}", "end={{ end }}"]
    run = ["awk", *(part for each in given for part in ("-v", each)), "-f", "waves.awk", "{{ wave_file }}"]
    use_chains(project).study |= {
        "solver": {"kind": "command", "inputs": ["waves.awk"], "run": run, "output": "out.csv"},
        "responses": {"load": {"worst_of": ["x", "y"]}},
    }
    project.study["solver"]["variables"] = {"failure": 9999}
    del project.study["simulation"]["turbulence"]
    return project


def test_a_list_or_a_cache_gives_no_load_that_the_runs_do_not(project):
    def load():
        project.step_through()
        return tuple(project.extremes().loc[0, ["value", "unit"]])

    waves_alone(project)
    first, unit = load()
    project.study["responses"]["load"]["worst_of"].reverse()
    assert unit == "kN" and load() == (pytest.approx(1000 * first, rel=1e-4), "N")
    project.study["responses"]["load"]["worst_of"].reverse()
    assert load() == (first, "kN")

    (project.control / "gain").write_text("2")
    shutil.rmtree(project.folder / "results/store/runs")
    assert load() == (pytest.approx(2 * first, rel=1e-4), "kN")


def test_subset_gives_a_result_and_a_warning_when_all_its_ordinary_runs_fail(project):
    waves_alone(project).study["solver"]["variables"]["failure"] = 200
    project.study["execution"]["allow_failed"] = True
    assert "No ordinary run shows how often" in project.step_through()
    assert project.extremes().value[0] > 0 and set(project.stored().duration) == {120}
    assert project.stored().noise.is_unique


def released(project, folder):
    copy_released(ROOT / folder, project.folder)
    return project.load()


def test_an_upgrade_that_would_repeat_runs_stops_until_it_is_accepted(project):
    install(released(project, "tests/data/openfast-by-0.1"))
    project.study["acknowledge"] = "no-tower-drag"
    assert "has no use for 3 of those" in project.plan()["warnings"][0]
    with pytest.raises(WindtailError, match=r"no run was started.*would make 3 runs.*windtail upgrade"):
        project.step_through()
    assert not project.calls()
    project.call("windtail", "upgrade", "study.yaml")
    project.step_through()
    assert len(project.stored()) == 6


def test_an_upgrade_also_stops_a_study_whose_runs_another_study_made(project):
    install(released(project, "tests/data/openfast-by-0.1"))
    notes = project.folder / "results/store/studies"
    shutil.copy(notes / f"{project.study['name']}.json", notes / "borrower.json")
    project.study["name"] = "borrower"
    assert "has no use for 3 of those" in str(project.plan()["warnings"])
    project.study["name"] = "never started"
    assert "another release" not in str(project.plan()["warnings"])


def test_an_upgrade_that_chooses_other_runs_stops_too_even_for_one_method(project):
    released(project, "tests/data/chosen-by-0.1")
    stored = len(project.stored())
    assert "no run was started" in project.run("mecm", code=1)
    assert len(project.stored()) == stored


def test_more_seeds_or_an_edited_model_need_no_consent_after_an_upgrade(project):
    released(project, "tests/released/variants")
    project.study["comparison"]["seeds"] += 1
    assert project.plan()["runs"]["to_run"] and "another release" not in str(project.plan()["warnings"])
    with (project.folder / "turbine.awk").open("a") as file:
        file.write("# edited\n")
    assert project.plan()["runs"]["stored"] == 0 and "another release" not in str(project.plan()["warnings"])
