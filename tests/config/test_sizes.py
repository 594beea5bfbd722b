"""A size beyond all use is refused by its key before it takes memory or time, and the largest real studies are not."""

import json
import re
import tracemalloc
from dataclasses import replace

import pytest

from tests.support.solver_kit import FIVE_MW, OPERATING, run_of, solver_of, study_of, write_model
from windtail.core.conditions import RunKind
from windtail.core.errors import WindtailError
from windtail.core.noise import MovedNoise
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.solvers.base import Solver

BUILTIN = {"kind": "builtin"}
COMMAND = {"kind": "command", "run": ["solve", "{{ wind_file }}", "{{ wave_file }}"], "output": "out.csv"}
OPENFAST = {"kind": "openfast", "model": "main.fst", "version": "5.0.0"}
CASES = {"cases": {"conditions": [{"wind_speed": 12, "hs": 2, "tp": 8}], "seeds": 1}}


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """The number of runs that a study may need."""
    monkeypatch.chdir(write_model(tmp_path / "model"))

    def runs(**keys):
        study = {"site": "site14", "turbine": FIVE_MW, "solver": BUILTIN, "methods": CASES}
        path = tmp_path / "model/study.yaml"
        path.write_text(json.dumps(study | {"responses": {"a": {"channel": "TwrBsMyt"}}} | keys))
        statuses = Planner(open_campaign(path), defers_estimates=True).statuses()
        return sum(bound.runs for status in statuses for bound in status.bounds.values())

    return runs


def dlc(case, **keys):
    return {"dlc": {"cases": [case], "every_case": keys}}


def variants(count):
    return {f"v{number}": {} for number in range(count)}


def on_grid(solver, duration, **grid):
    return {"solver": solver | {"wind_grid": grid}, "simulation": {"duration": duration}}


REFUSED = [
    ("every_case.seeds", {"methods": dlc("1.3", seeds=10**9)}),
    ("case 1.2: with it the cases have 26,000,000", {"methods": dlc("1.2", seeds=10_000, seas=200)}),
    ("case 1.3: with it", {"methods": dlc("1.3", seas=200, wind_step=0.1, yaw_error=list(range(-6, 7)))}),
    ("dlc.extreme_wind", {"methods": {"dlc": {"extreme_wind": 1e9}}}),
    ("turbine.cut_out", {"turbine": FIVE_MW | {"cut_out": 1e9}, "methods": dlc("1.3")}),
    ("turbine.hub_height", {"turbine": FIVE_MW | {"hub_height": 1e9}}),
    ("comparison.seeds", {"comparison": {"seeds": 10**9}}),
    (
        "comparison.seeds asks",
        {"comparison": {"seeds": 10_000}, "variants": variants(4), "return_periods": [*range(1, 70)]},
    ),
    ("variants: should have at most 200", {"variants": variants(201)}),
    ("51 times over", {"variants": variants(51), "methods": {"cases": CASES["cases"] | {"seeds": 10**6}}}),
    ("ecm.max_seeds", {"methods": {"ecm": {"max_seeds": 10**9}}}),
    ("adaptive.budget", {"methods": {"adaptive": {"budget": 10**9}}}),
    ("subset.budget buys", {"methods": {"subset": {"duration": 0.1, "transient": 0}}}),
    ("subset.transient", {"methods": {"subset": {"transient": 1e9}}}),
    ("conditions[0].hs", {"methods": {"cases": {"conditions": [{"wind_speed": 12, "hs": 1e9, "tp": 8}]}}}),
    ("simulation.duration", {"simulation": {"duration": 1e9}}),
    ("simulation.transient", {"simulation": {"transient": 1e9}}),
    ("simulation.time_step", {"simulation": {"time_step": 1e-9}}),
    ("simulation.time_step: 1e-05 s makes 66,000,000", {"simulation": {"time_step": 1e-5}}),
    ("simulation.time_step", {"simulation": {"time_step": 1e-3}, "methods": dlc("1.3", duration=80_000)}),
    ("simulation.time_step (DT)", {"solver": OPENFAST | {"keywords": {"OpenFAST": {"DT": 1e-9}}}}),
    ("solver.output_step", {"solver": OPENFAST | {"output_step": 1e-9}, "simulation": {"time_step": 1e-5}}),
    ("solver.wave_record", {"solver": OPENFAST | {"wave_record": 1e9}}),
    ("wind_grid.time_step", on_grid(COMMAND, 600, time_step=1e-9)),
    ("wind_grid.time_step: 0.001 s makes", on_grid(OPENFAST, 86_400, time_step=0.001)),
    ("wind_grid.height", on_grid(COMMAND, 600, height=1e-9)),
    ("wind_grid: 40,401 points", on_grid(OPENFAST, 10_800, points=201)),
    ("the limit is 30 GB", on_grid(COMMAND, 10_800, points=201)),
    ("execution.seconds_per_run", {"execution": {"seconds_per_run": 1e300}}),
    ("cluster.cores_per_job", {"cluster": {"cores_per_job": 10**9}}),
]


@pytest.mark.parametrize(("message", "keys"), REFUSED, ids=[message for message, _ in REFUSED])
def test_a_size_beyond_all_use_is_refused_by_its_key(planned, message, keys):
    with pytest.raises(WindtailError, match=re.escape(message)):
        planned(**keys)


def test_the_largest_real_studies_are_planned(planned):
    papers = {"wind_speed": [2, 60, 2], "hs": [1, 10, 1], "tp": [2, 16, 1], "min_probability": 0, "seeds": 90}
    assert planned(methods={"flta": papers}) >= 405_000
    turbine = FIVE_MW | {"hub_height": 170}
    assert planned(turbine=turbine, **on_grid(COMMAND, 10_800, points=101, width=330)) == 1
    fine = on_grid(OPENFAST, 10_800, points=65, time_step=0.025)
    assert planned(solver=fine["solver"], simulation=fine["simulation"] | {"time_step": 1e-4}) == 1


@pytest.mark.parametrize(
    ("grid", "noise"), [({"points": 11}, False), ({"points": 11}, True), ({"points": 21, "time_step": 5}, False)]
)
def test_a_job_asks_for_the_memory_that_its_wind_takes(tmp_path, grid, noise):
    keys = COMMAND | {"wind_grid": grid}
    solver, condition = solver_of(tmp_path, keys), OPERATING
    solver.write_deck(run_of(condition), tmp_path)  # so that no import is counted
    if noise:
        solver = solver.for_runs_of(study_of(tmp_path, keys).of_kind(RunKind(None, from_noise=True)))
        condition = replace(condition, noise=MovedNoise.root(5).moved(3, 0.5, 7))
    tracemalloc.start()
    try:
        solver.write_deck(run_of(condition), tmp_path)
        taken = tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    assert taken <= solver.assumed_memory_mb - Solver.assumed_memory_mb <= 2 * taken
