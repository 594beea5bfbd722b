"""Guided sampling as a study: where it trains, what it keeps, and its results."""

import re
import shutil

import pandas as pd
import pytest

from tests.support.quick_network import predict_by, search_less, train_less
from tests.support.study_folder import StudyFolder, use_chains
from windtail.core.errors import WindtailError
from windtail.methods.guided.rounds import Sampler


def use_guided(project):
    use_chains(project).study["methods"] = {
        "guided": {"budget": 26, "tolerance": 0, "transient": 0, "duration": 40, "responses": ["load"]}
    }
    project.study["responses"]["crest"] = {"channel": "Wave1Elev"}
    project.study["execution"]["keep_series"] = False
    return project


@pytest.fixture
def quick(monkeypatch):
    train_less(monkeypatch, 100, 30)
    search_less(monkeypatch, 600)


def never(*_):
    raise AssertionError("it trained")


@pytest.mark.slow
def test_a_study_trains_only_in_its_rounds_and_repeats_no_run(project, quick, monkeypatch, tmp_path):
    use_guided(project)
    planned, next_round, trained = project.plan(), Sampler.next_round, []

    def killed_in_the_third(*arguments):
        trained.append(len(arguments[2]))
        if trained == [0, 1, 2]:
            raise WindtailError("killed")
        return next_round(*arguments)

    monkeypatch.setattr(Sampler, "next_round", killed_in_the_third)
    with pytest.raises(WindtailError, match="killed"):
        project.step_through()
    assert 0 < project.plan()["runs"]["to_run"] < planned["runs"]["to_run"] and trained == [0, 1, 2]
    project.step_through(renders_figures=True)
    assert trained == [0, 1, 2, 2, 3] and planned["rounds"] == 5
    assert 0.85 * planned["runs"]["to_run"] < len(project.calls()) == len(project.stored()) <= planned["runs"]["to_run"]
    (row,) = project.extremes().itertuples()
    assert (row.method, row.response) == ("guided", "load") and 22 <= row.runs <= 26
    page = (project.results / "report.html").read_text()
    assert all(text in page for text in ("load.predictions.svg", "load.event.svg", "response-not-covered"))

    event = next(pd.read_csv(project.results / "tables/guided.events.csv").itertuples())
    weather = ["--wind-speed", event.wind_speed, "--hs", event.hs, "--tp", event.tp, "--state", event.state]
    printed = project.call("windtail", "deck", "study.yaml", "event", *map(str, weather), "--noise", event.noise)
    project.call("sh", "-c", printed)
    assert 1000 * pd.read_csv(project.folder / "event/out.csv")["load (kN)"].max() == pytest.approx(event.value)

    # Neither another response nor the loss of the series makes it choose again.
    monkeypatch.setattr(Sampler, "next_round", never)
    later = use_guided(StudyFolder(tmp_path / "later"))
    shutil.copytree(project.folder / "results/store", later.folder / "results/store")
    later.study["responses"]["wind"] = {"channel": "Wind1VelX"}
    later.step_through()
    assert not later.calls()
    for series in later.folder.glob("results/store/runs/*/*.series"):
        series.unlink()
    later.step_through()
    assert not later.calls()
    pd.testing.assert_frame_equal(later.extremes(), project.extremes())


@pytest.mark.slow
def test_a_failed_round_is_tried_again_and_a_tighter_tolerance_adds_only_the_last(project, monkeypatch):
    predict_by(monkeypatch, lambda gust, crest: 1000 * (crest + 1), 300)
    search_less(monkeypatch, 600)
    monkeypatch.setattr("windtail.methods.guided.method._FEW_STORMS", 2)
    use_guided(project).study["execution"]["allow_failed"] = True
    project.study["methods"]["guided"]["tolerance"], next_round, chosen = 0.9, Sampler.next_round, []

    def with_an_outage(*arguments):
        chosen.append(len(arguments[2]))
        project.set_faults({"limit": -100} if chosen == [0, 1] else None)
        return next_round(*arguments)

    monkeypatch.setattr(Sampler, "next_round", with_an_outage)
    with pytest.raises(WindtailError, match="runs failed"):
        project.step_through()
    project.set_faults()
    assert "short runs failed" not in project.step_through() and chosen == [0, 1, 2]
    project.study["methods"]["guided"]["tolerance"], project.study["fit"] = 0, "gev"
    with monkeypatch.context() as upgraded, pytest.raises(WindtailError, match="now give other predictions"):
        predict_by(upgraded, lambda gust, crest: 1000 * crest, 300)
        project.step_through()
    project.step_through()
    assert chosen == [0, 1, 2, 3, 3]


def test_on_a_cluster_it_trains_in_a_job_of_its_own_with_a_gpu(project):
    use_guided(project).study["cluster"] = {"partition": "cores", "gpu_partition": "cards"}
    output = project.snakemake("--dry-run", "--jobs", "2", "--executor", "slurm", "--default-resources")
    (resources,) = re.findall(r"\ncheckpoint plan_round:(?:\n.+)*?\n +resources: (.+)", output)
    assert "slurm_partition=cards" in resources and "gpu=1" in resources and "slurm_partition=cores" in output
