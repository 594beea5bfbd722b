"""Stored runs open whole with no study, against what the releases that made them gave."""

import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import windtail
from tests.support.study_folder import ROOT, StudyFolder
from windtail.cli.app import app
from windtail.store.records import scan

RELEASED = ROOT / "tests/released"
STORES = sorted([*RELEASED.glob("*/results"), *ROOT.glob("tests/data/*/results")])


def alone(results, tmp_path):
    return shutil.copytree(results / "store", tmp_path / "results/store").parent


@pytest.mark.parametrize("results", STORES, ids=lambda path: path.parent.name)
def test_every_run_s_statistics_are_those_of_its_series(results, tmp_path):
    runs = windtail.read_store(alone(results, tmp_path))
    statistics = windtail.read_statistics(runs).set_index(["key", "channel"]).sort_index()
    assert set(statistics.index.get_level_values("key")) == set(runs.key)
    records = b"".join(path.read_bytes() for path in results.rglob("*.series")).count(b"windtail run v1\n")
    assert runs.has_series.sum() == records
    for run in runs[runs.has_series].itertuples():
        series = windtail.read_stored_series(run)
        stored = statistics.loc[run.key].loc[series.columns]
        np.testing.assert_allclose(stored["max"], series.max())
        assert list(stored.unit) == list(series.attrs["units"].values())


@pytest.mark.parametrize("listed", sorted(RELEASED.glob("*/expected/stored_runs.csv")), ids=lambda path: path.parts[-3])
def test_each_run_is_as_its_release_gave_it(listed, tmp_path):
    expected = pd.read_csv(listed).drop_duplicates("key").set_index("key")
    runs = windtail.read_store(alone(listed.parents[1] / "results", tmp_path)).set_index("key", drop=False)
    unused = runs.drop(expected.index)
    assert list(unused.imported) == [True] * (listed.parts[-3] == "imports")  # one that its study does not ask for
    columns = ["wind_speed", "hs", "tp", "state", "imported", "wind_seed", "wave_seed", "transient", "duration"]
    found = runs.loc[expected.index, columns].fillna({"wind_seed": 0, "wave_seed": 0})
    pd.testing.assert_frame_equal(found, expected[columns], check_dtype=False)
    for key, row in expected[runs.has_series[expected.index]].iterrows():
        series = windtail.read_stored_series(runs.loc[key])[row.channel].astype(float)
        assert (len(series), series.iloc[0], series.sum()) == pytest.approx((row.samples, row["first"], row["sum"]))


def test_a_new_record_holds_its_settings_and_timeline(tmp_path):
    project = StudyFolder(tmp_path)
    for name in ("study.yaml", "turbine.awk"):
        shutil.copy(RELEASED / "load-cases" / name, project.folder)
    project.load()
    project.step_through()
    runs, table = windtail.read_store(project.folder / "results"), project.runs()
    columns = ["wind_seed", "yaw_error", "duration", "event", "event_time", "gust", "gust_amplitude"]
    found, expected = (each[columns].astype(object).fillna(0).drop_duplicates() for each in (runs, table))
    assert set(found.itertuples(index=False)) == set(expected.itertuples(index=False)) and runs.event.notna().any()


@pytest.mark.parametrize(("suffix", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_export_writes_each_series_with_its_units(suffix, read, tmp_path):
    results, folder = alone(RELEASED / "openfast/results", tmp_path), tmp_path / "out"
    command = ["export", str(folder), "--results", str(results), "--format", suffix]
    assert CliRunner().invoke(app, command).exit_code == 0
    expected = pd.read_csv(RELEASED / "openfast/expected/stored_runs.csv")
    assert sorted(read(folder / f"runs.{suffix}").key) == sorted(expected.key)
    for row in expected.itertuples():
        series = read(folder / f"{row.key}.{suffix}")
        assert series["Time (s)"].iloc[0] == pytest.approx(row.transient)
        assert series[f"{row.channel} ({row.channel_unit})"].sum() == pytest.approx(row.sum)
    assert "is not empty" in str(CliRunner().invoke(app, command).exception)


def test_a_job_that_ends_after_the_store_was_listed_is_still_read(tmp_path):
    results = alone(RELEASED / "openfast/results", tmp_path)
    expected = windtail.read_statistics(windtail.read_store(results))
    journals = [path.rename(path.with_suffix(".journal")) for path in list(results.rglob("*.runs"))]
    runs = windtail.read_store(results)
    for path in journals:
        path.rename(path.with_suffix(".runs"))
    pd.testing.assert_frame_equal(windtail.read_statistics(runs), expected)


def test_damage_hides_only_what_is_damaged(tmp_path):
    results, folder = alone(RELEASED / "openfast/results", tmp_path), tmp_path / "out"
    runs = windtail.read_store(results)
    whole = windtail.read_statistics(runs)
    summaries, series = (scan(str(min(results.rglob(pattern))))[0][0] for pattern in ("*.runs", "*.series"))
    for record in summaries, series:
        with open(record.path, "r+b") as file:
            file.seek(record.start)
            file.write(b"damage")
    with pytest.warns(UserWarning, match=f"is damaged, so its {summaries.heading.names[0]} is left out"):
        assert len(windtail.read_statistics(runs)) == len(whole) - len(summaries.runs)
    answer = CliRunner().invoke(app, ["export", str(folder), "--results", str(results)])
    listed = pd.read_csv(folder / "runs.csv")
    assert (
        answer.exit_code == 1 and f"The series of {listed.key[~listed.has_series].item()} is damaged" in answer.output
    )
    assert len(list(folder.iterdir())) == 1 + listed.has_series.sum() == len(runs)


def test_what_is_no_store_no_row_or_no_series_is_refused(tmp_path):
    with pytest.raises(windtail.WindtailError, match="holds no run"):
        windtail.read_store(tmp_path)
    runs = windtail.read_store(RELEASED / "short-runs/results")
    for given, message in (runs.key[0], "give rows"), (runs, "one row"), (runs.iloc[0], "built-in model keeps none"):
        with pytest.raises(windtail.WindtailError, match=message):
            windtail.read_stored_series(given)
    with pytest.raises(windtail.WindtailError, match="no statistics of Thrust"):
        windtail.read_statistics(runs.iloc[0], ["Thrust"])
