"""The fatigue of a resultant, and of the worst of several members."""

import sys

import numpy as np
import pandas as pd
import pytest

from windtail.config.responses import DesignSettings, ResponseSettings
from windtail.core.series import Series
from windtail.methods.fatigue import Weighting, fatigue_load
from windtail.postprocess.reducers import EquivalentRange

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
        "blades": {"worst_of": [{"resultant": ["x", "y"]}, {"resultant": ["y", "x"]}], "wohler_exponent": 4},
        "y": {"channel": "y", "extreme": "abs", "wohler_exponent": 4},
    }
    return project


def test_the_worst_direction_is_that_of_the_lifetime(swaying):
    """The damage along an angle is a cos⁴ + b sin⁴, which is largest on an axis. Each run's worst would give a + b."""
    swaying.step_through()
    table = pd.read_csv(swaying.results / "tables/flta.fatigue.csv").set_index("response")
    assert table.value["base"] == pytest.approx(table.value["y"], rel=1e-9)
    assert table.direction["base"] == 90
    repeats = table.lifetime["y"] * 8766 * 3600 / table.cycles["y"]
    below_cut_out = 1 - np.exp(-((25 / 9**0.1 / 9.409) ** 2.029))
    parked = table.probability["y"] - below_cut_out / 2
    assert table.value["base"] == pytest.approx(28 * (repeats * parked / 4) ** 0.25, rel=0.01)
    assert table.value["blades"] == pytest.approx(table.value["base"], rel=1e-9)  # the two only swap their axes
    page = (swaying.results / "report.html").read_text()
    assert "the worst of the resultant of <code>x</code>, <code>y</code>; the resultant of <code>y</code>" in page
    assert "the half cycles that remain close into whole ones" in page


def test_the_worst_member_is_that_of_the_lifetime():
    """Each line swings by 200 kN at 1 Hz for half of the time. Each run's worst line would give 200 kN."""
    (response,) = ResponseSettings(worst_of=["T1", "T2"], wohler_exponent=3).responses("lines")
    time = np.arange(0, 60.01, 0.05)
    records = [
        Series(time, ("T1", "T2"), ("kN", "kN"), 2000 + np.outer(amplitudes, np.sin(2 * np.pi * time)))
        for amplitudes in ([100, 1], [1, 100])
    ]
    columns = {
        each.column: np.array([each.reduce(run, 0, 60) for run in records]) for each in EquivalentRange.of(response)
    }
    ranges = EquivalentRange.read(response, 2, lambda name: [(name, "kN", np.arange(2), columns[name])])
    halves = Weighting(np.array([0.5, 0.5]), slice(None), np.arange(2))
    load = fatigue_load(response, ranges, "kN", halves, DesignSettings(lifetime=20, equivalent_cycles=631152000))
    assert load.value == pytest.approx(158.7, abs=0.05)
