"""Stores that earlier releases wrote still open whole, and their runs are not repeated."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import windtail
from tests.support.study_folder import ROOT
from windtail.planning.campaign import open_campaign


@pytest.mark.parametrize("released", sorted((ROOT / "tests/released").iterdir()), ids=lambda path: path.name)
def test_a_released_store_serves_its_study(released, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(released, tmp_path / "copy"))
    assert windtail.plan("study.yaml")["runs"] == {"needed": 6, "stored": 6, "to_run": 0}
    assert open_campaign("study.yaml").import_runs(Path("runs.csv")).added == 0
    runs = windtail.read_runs("study.yaml")
    assert list(runs[runs.imported]["max"]) == [14321]
    made = runs[~runs.imported]
    assert np.allclose(made["max"], 1000 * (made.wind_speed + made.hs + made.wave_seed / 2**31))
    series = windtail.read_series("study.yaml", 30, 7, 11, "parked", replicate=2)
    assert (len(series), 1000 * series.load.max()) == (61, pytest.approx(made["max"].iloc[-1]))


def test_format_2_has_each_run_s_own_settings_beside_the_runs_of_format_1(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/released/format-2", tmp_path / "copy"))
    assert windtail.plan("settings.yaml")["runs"] == {"needed": 6, "stored": 6, "to_run": 0}
    assert open_campaign("settings.yaml").import_runs(Path("settings.csv")).added == 0
    runs = windtail.read_runs("settings.yaml")
    assert list(runs.current) == [0, 0, 0, 1.5, 1.5, 1.5]
    assert list(runs[runs.imported][["current", "max"]].itertuples(index=False)) == [(1.5, 15432)]
    made = runs[~runs.imported]
    assert np.allclose(made["max"], 1000 * (12 + made.current + 2 + made.wave_seed / 2**31))
