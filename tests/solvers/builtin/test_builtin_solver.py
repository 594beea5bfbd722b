import itertools
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from tests.support.builtin_statistics import builtin_study
from tests.support.in_memory import TURBINE
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.runs import Run
from windtail.solvers.builtin import solver as builtin
from windtail.solvers.builtin.data import read_data
from windtail.solvers.outputs import read_output
from windtail.solvers.registry import make_solver

RATED = Condition.of(12, 2.5, 8, "operating")
STORM = Condition.of(34, 8, 12, "parked")

# If these move, raise MODEL_VERSION, add its values here, and run scripts/validation/brute_force.py again.
PINNED = {
    1: [
        4299.44,
        -2213.16,
        2.60187e07,
        0.0755355,
        9732.38,
        4082.92,
        5.23193e07,
        0.136904,
        -790.965,
        -236.03,
        1.1738e07,
        0.114451,
    ]
}


def solver(**simulation):
    return make_solver(builtin_study(simulation=simulation))


def simulate(condition, wind_seed=1, wave_seed=2, **simulation):
    return solver(**simulation).simulate(Run(condition, wind_seed, wave_seed), None)


def pinned_values():
    low = Condition.of(7, 1, 5, "operating")
    runs = [simulate(low), simulate(RATED, time_step=0.05), simulate(STORM, stretching="wheeler")]
    return [float(each[name][700]) for each in runs for name in ("RootMyb1", "RootMxb2", "-ReactMYss", "YawBrTAxp")]


def test_the_model_version_pins_the_results():
    """It works in single precision, and processors round differently, by up to 0.3 % of these values."""
    assert pinned_values() == pytest.approx(PINNED[builtin.MODEL_VERSION], rel=0.01)


def test_channels_have_openfasts_names_and_units(reference):
    real, ours = read_output(reference / "openfast/reference/U12_Hs2p5_Tp8_oper_s1.outb"), simulate(RATED)
    shared = set(real.names) & set(ours.names)
    assert len(shared) == 12
    assert {name: ours.unit(name) for name in shared} == {name: real.unit(name) for name in shared}


def test_each_seed_drives_its_own_process():
    first, other_wind, other_sea = simulate(RATED), simulate(RATED, wind_seed=3), simulate(RATED, wave_seed=3)
    assert np.array_equal(first.values, simulate(RATED).values)
    assert np.array_equal(first["Wave1Elev"], other_wind["Wave1Elev"])
    assert np.array_equal(first["Wind1VelX"], other_sea["Wind1VelX"])
    assert not np.allclose(first["Wind1VelX"], other_wind["Wind1VelX"])
    assert not np.allclose(first["Wave1Elev"], other_sea["Wave1Elev"])


@pytest.mark.parametrize("state", ["operating", "parked"])
def test_still_air_and_water_leave_only_gravity(state):
    series = simulate(Condition.of(0, 0, 0, state)).window(60, 660)
    for name in ("Wind1VelX", "Wave1Elev", "GenPwr"):
        assert not series[name].any()
    assert abs(series["RotSpeed"]).max() < 1e-4
    assert np.ptp(series["RootMyb2"]) < 5
    assert series["TwrBsMyt"] == pytest.approx(-1480, rel=0.01)  # The overhanging rotor outweighs the nacelle.


@pytest.mark.parametrize("state", ["operating", "parked"])
def test_every_corner_of_a_grid_is_stable(state):
    coarse, fine = (
        solver(stretching="wheeler", turbulence="A"),
        solver(stretching="wheeler", turbulence="A", time_step=0.05),
    )
    for wind, (hs, tp) in itertools.product((0, 0.01, 1, 3, 11, 25, 60), ((0.01, 30), (20, 1), (20, 3.6), (20, 30))):
        run = Run(Condition.of(wind, hs, tp, state), 1, 2)
        peaks = [abs(each.simulate(run, None)["-ReactMYss"]).max() for each in (coarse, fine)]
        assert peaks[0] == pytest.approx(peaks[1], rel=0.15)


@pytest.mark.parametrize(("duration", "transient"), [(0.5, 0), (33.33, 7), (599.9, 0), (10800, 60)])
def test_a_run_covers_any_duration_without_repeating(duration, transient):
    series = simulate(RATED, duration=duration, transient=transient)
    assert series.time[0] == 0
    assert -1e-9 < series.time[-1] - duration - transient < 0.1
    for name in ("Wind1VelX", "Wave1Elev"):
        stretches = np.lib.stride_tricks.sliding_window_view(series[name], 3)
        assert len(np.unique(stretches, axis=0)) == len(stretches)


def test_a_run_starts_near_its_steady_state():
    series = simulate(Condition.of(18, 0, 0, "operating"), turbulence=1e-6, shear=0)
    assert series["TwrBsMyt"] == pytest.approx(series["TwrBsMyt"][-1], rel=0.05)


@pytest.mark.parametrize(
    "change",
    [
        {"turbulence": "A"},
        {"shear": 0.2},
        {"time_step": 0.05},
        {"peak_shape": 1},
        {"stretching": "wheeler"},
        {"duration": 900},
    ],
)
def test_a_setting_changes_the_run_and_its_fingerprint(change):
    assert not np.allclose(simulate(RATED, **change)["-ReactMYss"][:600], simulate(RATED)["-ReactMYss"][:600])
    assert solver(**change).fingerprint(RATED, {}) != solver().fingerprint(RATED, {})
    assert solver(**change).hashed_inputs() != solver().hashed_inputs()


def test_settings_that_change_nothing_keep_the_fingerprint():
    spelt_out = solver(
        time_step=0.1, peak_shape=3.3, stretching="none", second_order=False, yaw_error=0, duration=600.0
    )
    assert spelt_out.fingerprint(RATED, {}) == solver().fingerprint(RATED, {})
    no_waves, no_wind = Condition.of(12, 0, 0, "operating"), Condition.of(0, 2, 8, "parked")
    assert solver(stretching="wheeler", peak_shape=2).fingerprint(no_waves, {}) == solver().fingerprint(no_waves, {})
    assert solver(turbulence="B", shear=0).fingerprint(no_wind, {}) == solver().fingerprint(no_wind, {})


def test_the_fingerprint_holds_the_data_and_the_version(monkeypatch):
    planned, data = solver(), read_data()
    data["nacelle"]["mass"] += 1
    monkeypatch.setattr(builtin, "read_data", lambda: data)
    heavier = solver().fingerprint(RATED, {})
    monkeypatch.setattr(builtin, "MODEL_VERSION", builtin.MODEL_VERSION + 1)
    assert len({planned.fingerprint(RATED, {}), heavier, solver().fingerprint(RATED, {})}) == 3
    with pytest.raises(WindtailError, match="changed after these runs were planned"):
        planned.simulate(Run(RATED, 1, 2), None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"responses": {"side": {"channel": "TwrBsMxt"}}}, "no channel 'TwrBsMxt'"),
        ({"turbine": TURBINE | {"hub_height": 119}}, "turbine.hub_height: .* 90 m"),
        ({"turbine": TURBINE | {"water_depth": 30}}, "turbine.water_depth: .* 20 m"),
        ({"simulation": {"second_order": True}}, "simulation.second_order"),
        ({"simulation": {"stretching": "vertical"}}, "simulation.stretching: .* wheeler"),
        ({"simulation": {"yaw_error": 8}}, "simulation.yaw_error"),
        ({"simulation": {"wave_direction": 30}}, "simulation.wave_direction"),
        ({"simulation": {"time_step": 0.2}}, "simulation.time_step: .* 0.1 s"),
    ],
)
def test_what_it_does_not_model_is_refused(change, message):
    with pytest.raises(WindtailError, match=message):
        make_solver(builtin_study(**change))


def test_it_says_that_it_is_not_for_design():
    assert "not for design" in solver().notices()[0].text


def test_a_job_plans_without_numba_and_does_not_compile_again():
    expected = simulate(RATED)["RootMyb1"].max()
    job = """
import pickle, sys
solver, run = pickle.load(sys.stdin.buffer)
solver.fingerprint(run.condition, {}), solver.describe(), solver.assumed_seconds()
assert not {"numba", "scipy"} & set(sys.modules)
peak = solver.simulate(run, None)["RootMyb1"].max()
from windtail.solvers.builtin.model import integrate
assert integrate.stats.cache_hits and not integrate.stats.cache_misses
print(peak)
"""
    given = pickle.dumps((solver(), Run(RATED, 1, 2)))
    done = subprocess.run([sys.executable, "-c", job], input=given, capture_output=True, env=os.environ, check=False)
    assert done.returncode == 0, done.stderr.decode()
    assert float(done.stdout) == expected
