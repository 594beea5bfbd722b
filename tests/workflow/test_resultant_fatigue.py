"""The fatigue of a resultant, from fresh runs and from stores that counted its magnitude."""

import shutil
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import windtail
from windtail.postprocess.columns import Column

# One cycle in 4 s: of amplitude 10 along x while operating, and of 14 along y when parked.
SOLVER = """
import os, random, sys
open(os.environ["PROBE_CONTROL"] + "/calls", "a").write("call\\n")
x, y = (10, 0) if sys.argv[1] == "operating" else (0, 14)
random.seed(sys.argv[2])
sway = [s * random.uniform(0.999, 1.001) for s in [0, 1, 0, -1] * 165 + [0]]
rows = [f"{t},{x * s},{y * s}" for t, s in enumerate(sway)]
open("out.csv", "w").write("\\n".join(["Time,x,y", *rows]))
"""


@pytest.fixture
def swaying(project):
    (project.folder / "sway.py").write_text(SOLVER)
    run = [sys.executable, "-S", "sway.py", "{{ state }}", "{{ wind_seed }}"]
    project.study["solver"] = {"kind": "command", "inputs": ["sway.py"], "run": run, "output": "out.csv"}
    project.study["turbine"]["availability"] = 0.5
    project.study["methods"]["flta"].update(hs=[5, 5, 10], tp=[12, 12, 24])
    project.study["responses"] = {
        "base": {"resultant": ["x", "y"], "wohler_exponent": 4},
        "y": {"channel": "y", "extreme": "abs", "wohler_exponent": 4},
    }
    return project


def store_counts_of_the_magnitude(project):
    with (
        mock.patch.object(Column, "name", Column.former_name),
        mock.patch("windtail.postprocess.columns.directions", lambda channels: np.zeros((1, channels))),
    ):
        project.step_through()
    shutil.rmtree(project.results)  # what other code computed is never taken from the cache
    return len(project.take_calls())


def fatigue(project):
    return pd.read_csv(project.results / "tables/flta.fatigue.csv").set_index("response")


def assert_the_parked_direction_governs(project):
    """The damage along an angle is a cos⁴ + b sin⁴, which is largest on an axis. Each run's worst would give a + b."""
    table = fatigue(project)
    assert table.value["base"] == pytest.approx(table.value["y"], rel=1e-9)
    assert table.direction["base"] == 90
    repeats = table.lifetime["y"] * 8766 * 3600 / table.cycles["y"]
    below_cut_out = 1 - np.exp(-((25 / 9**0.1 / 9.409) ** 2.029))
    parked = table.probability["y"] - below_cut_out / 2
    assert table.value["base"] == pytest.approx(28 * (repeats * parked / 4) ** 0.25, rel=0.01)


def test_the_worst_direction_is_that_of_the_lifetime(swaying):
    swaying.step_through()
    assert_the_parked_direction_governs(swaying)


def test_counts_of_the_magnitude_are_made_again_from_the_series(swaying):
    runs = store_counts_of_the_magnitude(swaying)
    assert swaying.plan()["runs"] == {"needed": runs, "stored": runs, "to_run": 0}
    assert len(windtail.read_runs(swaying.folder / "study.yaml", swaying.folder / "results")) == 2 * runs
    swaying.step_through()
    assert swaying.calls() == []
    assert_the_parked_direction_governs(swaying)


def test_without_series_the_fatigue_is_left_out_and_nothing_is_run(swaying):
    swaying.study["execution"]["keep_series"] = False
    store_counts_of_the_magnitude(swaying)
    assert swaying.plan()["runs"]["to_run"] == 0
    swaying.step_through()
    assert swaying.calls() == []
    assert list(fatigue(swaying).index) == ["y"]
    assert "no time series to count again" in (swaying.results / "report.html").read_text()
    assert list(swaying.extremes().response) == ["base", "y"]
