"""Stores that earlier releases wrote still open whole, and their runs are not repeated.

Each folder in tests/released/ has a study and the store that a release made for it, and neither may ever change.
`expected/` has what that release gave: some of its result files, and `stored_runs.csv` with a row for each run that the
study uses. A row holds the run's key, its first response, and that response's first channel after the transient.
"""

import hashlib
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import windtail
from tests.support.former_keys import copy_released
from tests.support.study_folder import ROOT, StudyFolder
from windtail.core.errors import WindtailError
from windtail.methods.registry import METHODS
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.store.records import seeds_of

RELEASED = ROOT / "tests/released"


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_a_released_store_serves_its_study(name, tmp_path, monkeypatch):
    monkeypatch.chdir(copy_released(RELEASED / name, tmp_path / "copy"))
    assert windtail.plan("study.yaml")["runs"] == {"needed": 6, "stored": 6, "to_run": 0}
    assert open_campaign("study.yaml").import_runs(Path("runs.csv")).added == 0
    runs = windtail.read_runs("study.yaml")
    assert list(runs[runs.imported]["max"]) == [14321]
    made = runs[~runs.imported]
    assert np.allclose(made["max"], 1000 * (made.wind_speed + made.hs + made.wave_seed / 2**31))
    series = windtail.read_series("study.yaml", 30, 7, 11, "parked", replicate=2)
    assert (len(series), 1000 * series.load.max()) == (61, pytest.approx(made["max"].iloc[-1]))


def test_format_2_has_each_run_s_own_settings_beside_the_runs_of_format_1(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_released(RELEASED / "format-2", tmp_path / "copy"))
    assert windtail.plan("settings.yaml")["runs"] == {"needed": 6, "stored": 6, "to_run": 0}
    assert open_campaign("settings.yaml").import_runs(Path("settings.csv")).added == 0
    runs = windtail.read_runs("settings.yaml")
    assert list(runs.current) == [0, 0, 0, 1.5, 1.5, 1.5]
    assert list(runs[runs.imported][["current", "max"]].itertuples(index=False)) == [(1.5, 15432)]
    made = runs[~runs.imported]
    assert np.allclose(made["max"], 1000 * (12 + made.current + 2 + made.wave_seed / 2**31))


@pytest.mark.parametrize(
    ("name", "failed"),
    [
        ("load-cases", 0),
        ("variants", 0),
        ("imports", 2),
        pytest.param("openfast", 0, marks=pytest.mark.slow),
    ],
)
def test_a_finished_study_needs_no_run_and_gives_the_released_values(name, failed, tmp_path, request):
    project = StudyFolder(tmp_path)
    copy_released(RELEASED / name, project.folder)
    if name == "openfast":
        shutil.copytree(request.getfixturevalue("example")("oc3-monopile") / "model", project.folder / "model")
    project.study = yaml.safe_load((project.folder / "study.yaml").read_text())
    expected = project.folder / "expected"
    runs = pd.read_csv(expected / "stored_runs.csv")
    assert project.plan()["runs"] == {"needed": len(runs) + failed, "stored": len(runs), "to_run": failed}

    project.step_through()
    for path in set(expected.rglob("*.csv")) - {expected / "stored_runs.csv"}:
        released = pd.read_csv(path).replace(" dlc-default-pitch-rate", "", regex=True)  # the study now gives that
        assert_holds(pd.read_csv(project.results / path.relative_to(expected)), released)
    found = pd.concat(pd.read_parquet(path) for path in project.results.glob("*runs.parquet"))
    found = found[found.response == runs.response[0]].fillna({"wind_seed": 0, "wave_seed": 0})
    order = ["variant", "wind_speed", "hs", "tp", "state", "wind_seed", "wave_seed", "extreme", "mean"]
    assert_holds(found.sort_values(order), runs[order].sort_values(order))


def test_a_released_subset_study_makes_no_run_unasked(tmp_path):
    project = StudyFolder(tmp_path)
    copy_released(RELEASED / "short-runs", project.folder)
    stored = len(project.load().stored())
    with pytest.raises(WindtailError, match=r"budget is too small: \d\d is enough"):
        project.step_through()
    assert len(project.stored()) == stored == len(pd.read_csv(project.folder / "expected/stored_runs.csv"))


def assert_holds(found, expected):
    """The expected columns, to the digits that result files have. A later release may add others."""
    found, expected = found[expected.columns].reset_index(drop=True), expected.reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-6)


def test_a_released_series_is_read_by_its_design_load_case(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_released(RELEASED / "load-cases", tmp_path / "copy"))
    expected = pd.read_csv("expected/stored_runs.csv").query("event == 'emergency stop'")
    found = [windtail.read_dlc_series("study.yaml", "5.1", 1, replicate).my for replicate in range(2)]
    assert np.allclose([(len(my), my.iloc[0], my.sum()) for my in found], expected[["samples", "first", "sum"]])


def test_the_standard_design_load_cases_keep_their_runs(tmp_path):
    """The table is the release's. It has each case's sums over its conditions and seeds, and a digest of its keys.

    The solver reads every setting, gust and event, so the keys hold them all.
    """
    folder = copy_released(RELEASED / "load-cases", tmp_path / "copy", ignore=shutil.ignore_patterns("results"))
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study["solver"]["run"][1:1] = ["-v", "turn={{ gust_turn }}"]
    levels = {"normal": [-1.5, 1.5], "extreme": [-2.5, 3]}
    currents = {"normal": 0.5, "one_year": 0.9, "fifty_year": 1.2}
    dlc = {"water_levels": levels, "currents": currents, "pitch_rates": study["methods"]["dlc"]["pitch_rates"]}
    study |= {"simulation": {"turbulence": "B"}, "methods": {"dlc": dlc}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    campaign = open_campaign(folder / "study.yaml", folder / "results")
    (status,) = Planner(campaign).statuses()
    rows = []
    for name, request in status.parts.items():
        keys = campaign.variant(None).keys(request)
        weather = np.sum([(each.wind_speed, each.hs, each.tp) for each in request], axis=0)
        seeds = [part.sum(dtype=np.int64) for part in seeds_of(keys)]
        digest = hashlib.sha256(np.sort(keys).tobytes()).hexdigest()[:16]
        rows.append((name, len(request), len(keys), *weather, *seeds, digest))
    expected = pd.read_csv(ROOT / "tests/data/released_dlc_runs.csv", dtype={"dlc": str})
    pd.testing.assert_frame_equal(pd.DataFrame(rows, columns=expected.columns), expected, rtol=1e-9)


def test_the_keys_that_are_now_required_have_values_that_keep_the_runs(tmp_path):
    """The count and the digest are release 0.2's for this study. The keys are read from the changelog."""
    folder = shutil.copytree(RELEASED / "load-cases", tmp_path / "copy", ignore=shutil.ignore_patterns("results"))
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study |= {"simulation": {}, "methods": {"dlc": {"cases": ["1.3", "1.6", "4.2", "5.1", "6.1", "6.3"]}}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    with pytest.raises(windtail.WindtailError, match="the study must give"):
        windtail.plan(folder / "study.yaml", folder / "results")

    former = yaml.safe_load(re.search(r"(?s)```yaml\n(.*?)```", (ROOT / "CHANGELOG.md").read_text())[1])
    former["methods"]["dlc"] |= study["methods"]["dlc"]
    (folder / "study.yaml").write_text(yaml.safe_dump(study | former))
    assert windtail.plan(folder / "study.yaml", folder / "results")["runs"]["needed"] == 2052
    campaign = open_campaign(folder / "study.yaml", folder / "results")
    keys = campaign.variant(None).keys(Planner(campaign).statuses()[0].asked)
    assert hashlib.sha256(np.sort(keys).tobytes()).hexdigest()[:16] == "e78ba5e0665c3706"


def test_released_run_lists_give_their_values_with_no_choosing(tmp_path, monkeypatch):
    for method in METHODS.values():
        monkeypatch.setattr(method, "rounds", None)
    project = StudyFolder(tmp_path)
    copy_released(RELEASED / "format-3", project.folder)
    assert project.load().plan()["runs"]["to_run"] == 0
    project.step_through()
    assert_holds(project.extremes(), pd.read_csv(project.folder / "expected/extremes.csv"))
