"""What an edit costs, counted in calls of the solver."""

import os
import shutil

import numpy as np
import pytest

import windtail
from tests.support.study_folder import wait_for
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.store.records import seeds_of


def winds(calls):
    return sorted({float(call.split()[0]) for call in calls})


def test_each_run_is_made_once(undisturbed):
    calls = undisturbed.calls()
    assert len(calls) == len(set(calls)) == 12
    assert winds(calls) == [10, 20, 30]


@pytest.mark.slow
def test_a_moved_folder_with_touched_files_and_no_snakemake_folder_runs_nothing(stored, undisturbed):
    stored.folder = stored.folder.rename(stored.folder.with_name("elsewhere"))
    assert not (stored.folder / ".snakemake").exists()
    for path in stored.folder.rglob("*"):
        os.utime(path, (2e9, 2e9))
    stored.snakemake("--cores", "2")
    assert stored.calls() == []
    stored.assert_same_numbers(undisturbed)
    assert "Nothing to be done" in stored.snakemake("--cores", "2")


def test_another_site_fit_and_resources_run_nothing(stored, undisturbed):
    stored.study.update(site="site15", fit="least-squares", return_periods=[20, 50], cluster={"memory_mb": 900})
    stored.study["execution"]["batch_minutes"] = 0.01
    stored.study["turbine"]["availability"] = 1.0
    stored.step_through()
    assert stored.calls() == []
    assert list(stored.extremes().site) == ["site15"] * 2
    assert stored.extremes().value[1] != undisturbed.extremes().value[0]


def test_responses_from_stored_channels_run_nothing(stored):
    stored.study["responses"] = {
        "tower": {"channel": "tower", "extreme": "both", "unit": "MN-m", "wohler_exponent": 4},
        "mudline": {"channel": "mudline", "unit": "kN-m"},
        "blade": {"channel": "blade"},
        "worst": {"worst_of": ["blade", "mudline"], "extreme": "abs"},
        "resultant": {"resultant": ["blade", "tower"]},
    }
    assert stored.plan()["runs"] == {"needed": 12, "stored": 12, "to_run": 0}
    stored.step_through()
    assert stored.calls() == []
    runs = stored.runs().groupby("response")
    tower, blade = (runs.get_group(name)["max"].to_numpy() for name in ("tower.max", "blade"))
    resultant = runs.get_group("resultant")["max"].to_numpy()
    assert np.all((resultant > 1e3 * tower) & (resultant <= np.hypot(1e3 * tower, blade) * (1 + 1e-12)))
    assert np.array_equal(runs.get_group("worst")["max"], blade)  # the mudline's N*m are a thousand times smaller
    assert len((stored.results / "tables/flta.fatigue.csv").read_text().splitlines()) > 1


def test_more_seeds_and_bins_run_only_the_new_ones(stored, undisturbed):
    stored.study["methods"]["flta"].update(seeds=3, wind_speed=[10, 40, 10])
    assert stored.plan()["runs"] == {"needed": 24, "stored": 12, "to_run": 12}
    stored.step_through()
    assert len(stored.calls()) == 12
    assert not set(stored.calls()) & set(undisturbed.calls())


def test_another_method_runs_only_its_own_and_its_fit_and_fractile_run_nothing(stored, undisturbed):
    stored.study["methods"]["ecm"] = {"seeds": 4, "points": 6}
    most = stored.plan()
    stored.snakemake("--cores", "2", "ecm")
    calls, before = stored.take_calls(), stored.extremes().set_index("method")
    assert most["upper_bound"] and 0 < len(calls) <= most["runs"]["to_run"]
    assert len(calls) == len(set(calls) - set(undisturbed.calls()))
    assert before.value["flta"] == undisturbed.extremes().value[0]

    stored.study["methods"]["ecm"]["fractile"] = 0.99
    stored.study["fit"] = "pooled"
    stored.step_through()
    assert stored.calls() == []
    assert stored.extremes().set_index("method").value["ecm"] != before.value["ecm"]


def test_an_edit_to_the_parked_template_runs_the_parked_bins_and_undoing_it_nothing(stored, undisturbed):
    (stored.folder / "parked.j2").write_text("{{ 2 * gain }}")
    assert any("parked" in change for change in stored.plan()["changes"])
    stored.step_through()
    calls = stored.take_calls()
    assert len(calls) == 4 and winds(calls) == [30]
    ratio = stored.runs()["max"] / undisturbed.runs()["max"]
    assert np.allclose(ratio, np.where(stored.runs().state == "parked", 2, 1))

    (stored.folder / "parked.j2").write_text("{# as it was #}{{ gain }}")
    stored.step_through()
    assert stored.calls() == []
    stored.assert_same_numbers(undisturbed)


def test_an_override_runs_its_bins(stored):
    stored.study["solver"]["overrides"] = [{"where": {"wind_speed": [15, 25]}, "variables": {"gain": 3}}]
    stored.step_through()
    assert len(stored.calls()) == 4 and winds(stored.calls()) == [20]


def test_a_changed_input_runs_everything_and_the_plan_names_it(stored):
    (stored.folder / "scale.txt").write_text("2")
    plan = stored.plan()
    assert len(plan["changes"]) == 1 and "scale.txt" in plan["changes"][0]
    assert "12 stored runs" in plan["cost_basis"]["base"]
    stored.step_through()
    assert len(stored.calls()) == 12


def test_after_an_edit_to_the_model_its_former_runs_can_still_be_read(stored, undisturbed):
    with (stored.folder / "stand_in_solver.py").open("a") as model:
        model.write("# A comment.\n")
    with pytest.raises(windtail.WindtailError, match="`read_store` gives every stored run"):
        windtail.read_runs(stored.folder / stored.save(), stored.folder / "results")
    found = windtail.read_statistics(stored.stored(), ["tower"])
    assert sorted(found["max"]) == pytest.approx(sorted(undisturbed.runs()["max"]))


@pytest.mark.slow
def test_edits_while_jobs_wait_store_nothing_under_the_wrong_key(project, undisturbed):
    project.study["execution"]["batch_minutes"] = 0.025
    (project.control / "hold").touch()
    process = project.start("windtail", "run", project.save(), "--cores", "1")
    wait_for(project.calls)
    (project.folder / "scale.txt").write_text("2")
    (project.folder / "study.yaml").write_text("name: [half typed")
    (project.control / "hold").unlink()
    assert process.wait() == 0, process.output()
    assert "these results are outdated" in process.output()
    project.assert_same_numbers(undisturbed)

    project.take_calls()
    project.step_through()
    assert len(project.calls()) == 12
    assert np.allclose(project.runs()["max"], 2 * undisturbed.runs()["max"])


def test_a_method_gives_the_same_answer_on_a_fuller_store(stored, undisturbed):
    stored.study["methods"]["flta"]["seeds"] = 4
    stored.step_through()
    shutil.rmtree(stored.results)
    stored.study["methods"]["flta"]["seeds"] = 2
    stored.step_through()
    stored.assert_same_numbers(undisturbed)


def test_variants_share_the_runs_that_they_have_in_common(project):
    parked = [{"where": {"state": "parked"}, "variables": {"gain": 2}}]
    project.study["variants"] = {"a": {}, "b": {"fit": "least-squares"}, "c": {"solver": {"overrides": parked}}}
    project.study["comparison"] = {"seeds": 0}
    assert project.plan()["runs"] == {"needed": 16, "stored": 0, "to_run": 16}
    project.step_through()
    assert len(project.calls()) == 16
    assert project.plan()["runs"] == {"needed": 16, "stored": 16, "to_run": 0}


def test_a_key_that_is_given_its_default_outdates_the_results_and_no_run(stored):
    def digest():
        return open_campaign(stored.folder / stored.save(), stored.folder / "results").variants[0].results_digest()

    before = digest()
    stored.study["simulation"] = {"shear": 0.14}
    assert digest() != before and stored.plan()["runs"]["to_run"] == 0


def test_a_deck_with_one_seed_has_the_other_seed_of_the_case_that_gives_it(project):
    project.study["solver"]["run"].append("{{ wave_seed }}")
    project.study["methods"] = {"cases": {"conditions": [{"wind_speed": 12, "hs": 2, "tp": 8, "wind_seed": 5}]}}
    planner = Planner(open_campaign(project.folder / project.save(), project.folder / "results"))
    wind, wave = seeds_of(planner.run_indexes["base"].keys(planner.statuses()[0].asked))
    weather = ["--wind-speed", "12", "--hs", "2", "--tp", "8", "--wind-seed", "5"]
    printed = project.call("windtail", "deck", "study.yaml", "deck", *weather).split()
    assert (wind[0], printed[-1]) == (5, str(wave[0]))
