"""Subset simulation as a study: its jobs, its store and its results."""

import os
import shutil
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support.in_memory import TURBINE
from tests.support.scripted_openfast import install
from tests.support.solver_kit import add_keywords, write_model
from tests.support.study_folder import StudyFolder, use_chains, wait_for
from tests.support.weather_files import read_bts, read_elevation
from windtail.core.conditions import Length
from windtail.core.errors import WindtailError
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.planning.single_runs import with_noise

SHORT_RUNS, FIRST_RUNS = 80, 12


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = use_chains(StudyFolder(tmp_path_factory.mktemp("chains")))
    project.planned = project.plan()
    project.output = project.step_through()
    return project


@pytest.fixture
def chains(project):
    return use_chains(project)


def short_runs(project):
    return pd.read_parquet(project.results / "short_runs.parquet")


def rounds_of(project):
    return len(list((project.folder / "results/store/runs").iterdir()))


def assert_same(project, finished):
    project.assert_same_numbers(finished)
    pd.testing.assert_frame_equal(short_runs(project), short_runs(finished), check_exact=True)


def test_each_level_is_one_round_and_each_run_is_made_once(finished):
    assert (
        finished.planned["runs"]["to_run"] == SHORT_RUNS + 3 and finished.planned["rounds"] == rounds_of(finished) == 8
    )
    assert len(set(finished.calls())) == len(finished.calls()) == len(short_runs(finished)) + len(finished.runs())
    assert SHORT_RUNS - 8 < len(short_runs(finished)) <= SHORT_RUNS and finished.plan()["runs"]["to_run"] == 0
    assert set(finished.stored().noise.dropna()) == set(short_runs(finished).noise)
    (row,) = finished.extremes().itertuples()
    assert (row.method, row.unit, row.runs) == (
        "subset",
        "N",
        round(len(short_runs(finished)) / 4) + len(finished.runs()),
    )


def test_an_event_repeats_from_its_deck(finished):
    event = next(pd.read_csv(finished.results / "tables/subset.events.csv").itertuples())
    weather = ["--wind-speed", event.wind_speed, "--hs", event.hs, "--tp", event.tp, "--state", event.state]
    printed = finished.call("windtail", "deck", "study.yaml", "event", *map(str, weather), "--noise", event.noise)
    calls = finished.calls()
    finished.call("sh", "-c", printed)
    (finished.control / "calls").write_text("".join(f"{call}\n" for call in calls))
    again = pd.read_csv(finished.folder / "event/out.csv", index_col=0)["load (kN)"]
    assert (1000 * again.max(), again.idxmax()) == pytest.approx((event.value, event.time))
    drawn = pd.read_csv(finished.results / "tables/subset.event_series.csv").query("channel == 'response'")
    np.testing.assert_allclose(drawn["value"], 1000 * again, rtol=1e-8)


def test_a_longer_transient_leads_up_to_the_same_event(finished):
    command = ["windtail", "deck", "study.yaml", "--wind-speed", "12", "--hs", "3", "--tp", "8", "--noise", "a@2.5"]
    usual = finished.study["simulation"]["transient"]
    for transient in usual, usual + 90:
        finished.call(*command, f"after {transient}", "--transient", str(transient))
    first, second = (finished.folder / f"after {transient}" for transient in (usual, usual + 90))
    wind, waves = read_bts(second / "wind.bts"), read_elevation(second / "waves.Elev")[1]
    later = np.roll(wind.grid, -round(90 / wind.step), axis=0)
    np.testing.assert_allclose(later, read_bts(first / "wind.bts").grid, atol=0.01)
    np.testing.assert_allclose(waves[900:], read_elevation(first / "waves.Elev")[1][:-900], atol=1e-3)
    with pytest.raises(AssertionError, match="needs another record"):
        finished.call(*command, "too long", "--transient", "700")
    with pytest.raises(AssertionError, match="its length is unknown"):
        finished.call(*command[:-1], "a@2.5:3.6:298:1.0", "of another study")


def test_a_noise_that_has_runs_of_two_lengths_needs_its_transient(finished):
    planner = Planner(open_campaign(finished.folder / "study.yaml", finished.folder / "results"))
    (status,), (variant,) = planner.statuses(), planner.campaign.variants
    run = next(each for each in status.asked if each.noise)
    status.asked[longer := replace(run, length=Length(90, 200))] = 1
    planner.statuses = lambda: [status]
    with pytest.raises(WindtailError, match="transients of 0 and 90 s"):
        with_noise(planner, variant, run.ordinary, run.noise.text, None)
    assert [with_noise(planner, variant, run.ordinary, run.noise.text, each) for each in (0, 90)] == [run, longer]


@pytest.mark.slow
def test_a_study_that_is_killed_within_a_chain_goes_on_to_the_same_result(chains, finished):
    process = chains.start("windtail", "run", chains.save(), "--cores", "1")
    wait_for(lambda: len(chains.calls()) >= 20 + 5)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert 20 < chains.json("status")["runs"]["done"] < 45
    chains.step_through()
    assert_same(chains, finished)
    assert len(chains.calls()) <= len(finished.calls()) + 1


def test_only_lost_runs_are_made_again(chains, finished):
    chains.copy_results_of(finished)
    (lost,) = (chains.folder / "results/store/runs").glob("*-round-2")
    shutil.rmtree(lost)
    missing = len(finished.stored()) - len(chains.stored())
    chains.step_through()
    assert_same(chains, finished)
    assert len(chains.calls()) == missing > 0


def test_a_failed_run_stops_the_study_unless_it_is_allowed_and_is_then_not_tried_again(chains, finished):
    chains.set_faults({"limit": short_runs(finished)["extreme"].quantile(0.85) / 1000})
    with pytest.raises(WindtailError, match=r"runs failed(.|\n)*noise \w+(.|\n)*the blade hit the tower"):
        chains.step_through()
    chains.study["execution"]["allow_failed"] = True
    assert "short runs failed" in chains.step_through()
    assert "failed-short-runs" in pd.read_csv(chains.results / "design_loads.csv")["warnings"][0]
    first, _ = short_runs(chains), chains.take_calls()
    chains.set_faults()
    chains.step_through()
    assert len(chains.calls()) <= 3  # the ordinary runs
    pd.testing.assert_frame_equal(short_runs(chains), first)


def test_a_level_that_failed_whole_is_tried_again(chains, finished):
    chains.study["execution"]["allow_failed"] = True
    chains.set_faults({"limit": -100})
    with pytest.raises(WindtailError, match=f"{FIRST_RUNS} of {FIRST_RUNS} runs failed"):
        chains.step_through()
    chains.set_faults()
    chains.step_through()
    assert_same(chains, finished)


def test_a_new_response_repeats_no_chain_of_the_others(chains, finished):
    chains.copy_results_of(finished)
    for series in chains.folder.glob("results/store/runs/*/*.series"):
        series.unlink()
    chains.study["responses"]["both"] = {"resultant": ["Wave1Elev", "Wave1Elev#1"]}
    planned = chains.plan()["runs"]["to_run"]
    chains.step_through()
    # Only the memories show whether the first runs can be shared, so the plan counts them for each response.
    assert len(chains.calls()) <= planned <= 1.15 * len(chains.calls()) + FIRST_RUNS
    pd.testing.assert_frame_equal(chains.extremes()[:1], finished.extremes())
    # The first level, the ordinary runs of both, and the new chains.
    assert len(chains.calls()) <= SHORT_RUNS + 2 * 3 and short_runs(chains)["extreme"].notna().all()


def test_a_channel_in_another_letter_case_repeats_no_run(chains, finished):
    chains.copy_results_of(finished)
    chains.study["responses"]["load"]["channel"] = "LOAD"
    assert chains.plan()["runs"]["to_run"] == 0


def test_the_cap_counts_whole_chains(chains, finished):
    chains.study["execution"] |= {"seconds_per_run": 3600, "max_core_hours": 2}
    with pytest.raises(WindtailError, match="would take 3 core-hours"):
        chains.step_through()
    chains.copy_results_of(finished)
    chains.study["execution"] |= {"seconds_per_run": 1e-6}
    for later in sorted((chains.folder / "results/store/runs").iterdir(), reverse=True):
        shutil.rmtree(later)
        (status,) = Planner(open_campaign(chains.folder / chains.save(), chains.folder / "results")).statuses()
        lengths = [chain.remaining for chain in status.chains.values()]
        if sum(lengths) >= len(lengths) + 4:
            break
    line = chains.plan()["methods"]["subset"]
    each = line["core_hours"] / (SHORT_RUNS - line["runs"]["stored"])
    chains.study["execution"]["max_core_hours"] = (line["runs"]["stored"] + (len(lengths) + sum(lengths)) / 2) * each
    with pytest.raises(WindtailError, match="max_core_hours"):
        chains.step_through()
    assert not chains.calls()


def test_a_solver_that_reads_no_weather_file_is_refused(project):
    project.study["methods"]["subset"] = {}
    with pytest.raises(WindtailError, match=r"subset and guided set the noise"):
        project.plan()


def test_on_the_built_in_turbine_it_is_the_reference_and_gives_the_concurrent_loads(project):
    project.study = {
        "name": "small",
        "site": "site15",
        "turbine": TURBINE,
        "solver": {"kind": "builtin"},
        "return_periods": [1],
        "responses": {"blade": {"worst_of": ["RootMyb1", "RootMyb2"], "unit": "MN-m"}},
        "methods": {"subset": {"budget": 100}, "ecm": {"points": 10, "seeds": 6, "refinements": 0, "factor": 0.6}},
    }
    assert "smaller than that of subset, and their intervals do not overlap" in project.step_through()
    (design,) = pd.read_csv(project.results / "design_loads.csv").itertuples()
    assert design.method == "subset" and "disagrees" not in design.warnings
    assert design.characteristic == pytest.approx(15.0, rel=0.08)  # one blade's counted value is 14.7
    concurrent = pd.read_csv(project.results / "tables/subset.concurrent_loads.csv")
    np.testing.assert_allclose(concurrent["value"], pd.read_csv(project.results / "tables/subset.events.csv")["value"])
    assert concurrent["value"][0] == pytest.approx(design.characteristic, rel=0.03)
    page = (project.results / "report.html").read_text()
    assert all(
        text in page for text in ("A simulated 1-year event: pitch", "simulated events near", "simulated event at")
    )


def test_an_openfast_study_gets_through_its_trial_and_its_first_level(project):
    add_keywords(write_model(project.folder / "model") / "sea.dat", 'WvKinFile="unused" WaveDirMod=0')
    install(project)
    project.study |= {
        "solver": {"kind": "openfast", "model": "model/main.fst", "wind_grid": {"points": 3, "time_step": 1}},
        "simulation": {"transient": 0, "duration": 10, "turbulence": 0.15},
        "responses": {"tower": {"channel": "TwrBsMyt"}},
        "return_periods": [0.01],
        "methods": {"subset": {"budget": 96, "transient": 0, "duration": 10}},
    }
    project.step_through()
    assert (project.control / "trials").exists() and len(short_runs(project)) >= 16
