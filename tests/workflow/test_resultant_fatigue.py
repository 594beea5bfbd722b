"""The fatigue of a resultant."""

import sys

import numpy as np
import pandas as pd
import pytest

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
    # Along either axis, one of the two blades sways in each state.
    damage = 28**4 * parked + 20**4 * below_cut_out / 2
    assert table.value["blades"] == pytest.approx((repeats * damage / 4) ** 0.25, rel=0.01)
    assert (
        "the worst of the resultant of <code>x</code>, <code>y</code>; the resultant of <code>y</code>"
        in (swaying.results / "report.html").read_text()
    )
