"""A study in real OpenFAST 5 whose cases differ in one setting each. Every one must show in the outputs.

The wind blows along +x, and +y is to its left. Cases with the same wind, sea and state share their seeds.
"""

import numpy as np
import pytest

import windtail
from tests.support.solver_kit import FIVE_MW, LINEAR, real_monopile
from tests.support.study_folder import StudyFolder

pytestmark = pytest.mark.slow
WIND = {"wind_speed": 14, "hs": 0, "tp": 10, "state": "operating"}
WAVES = {"wind_speed": 0, "hs": 3, "tp": 7, "state": "parked"}
STILL = {"wind_speed": 0, "hs": 0, "tp": 10, "state": "parked"}
CASES = [
    WIND,
    WIND | {"turbulence": 0.2},
    WIND | {"shear": 0.4},
    WIND | {"yaw_error": 20},
    WIND | {"yaw_error": -20},
    WAVES,
    WAVES | {"wave_direction": 30},
    WAVES | {"water_level": 4},
    STILL | {"current": 2},
    STILL | {"current": 2, "water_level": 4, "wave_direction": -90},
]
DEPTH, DIAMETER, DRAG_COEFFICIENT, DENSITY = 20, 6, 1, 1025


@pytest.fixture(scope="module")
def study(reference, tmp_path_factory):
    folder = StudyFolder(tmp_path_factory.mktemp("real"))
    folder.study |= {
        "turbine": FIVE_MW,
        "solver": {
            "kind": "openfast",
            "model": str(real_monopile(reference) / "main.fst"),
            "wind_grid": {"points": 9, "time_step": 0.2},
            "channels": ["NacYaw", "Wind2VelX", "FVel1xi", "FVel1yi", "FVel2xi", "FVel2yi", "HydroFxi", "HydroFyi"],
            "keywords": {
                "InflowWind": {"NWindVel": 2, "WindVxiList": [0, 0], "WindVyiList": [0, 0], "WindVziList": [90, 140]},
                "SeaState": {"NWaveKin": 2, "WaveKinxi": [0, 0], "WaveKinyi": [0, 0], "WaveKinzi": [-10, 2]},
            },
        },
        "simulation": {
            **LINEAR,
            "transient": 10,
            "duration": 20,
            "time_step": 0.02,
            "turbulence": {4: 0.2, 24: 0.0001, 25: 0.0001},
        },
        "responses": {"mudline": {"resultant": ["-ReactMXss", "-ReactMYss"], "unit": "MN-m"}},
        "methods": {"cases": {"conditions": CASES, "seeds": 1}},
    }
    folder.run()
    return folder


def series_of(study, case):
    return windtail.read_series(study.folder / "study.yaml", **case, results=study.folder / "results")


def test_each_setting_shows_in_the_outputs(study):
    """One test, since the runs take minutes and workers would each repeat them."""
    plain, turbulent, sheared, left, right, waves, oblique, high, current, across = (series_of(study, c) for c in CASES)

    runs = study.runs()
    assert list(runs.turbulence[:3]) == pytest.approx([0.10005, 0.2, 0.10005])
    assert (turbulent.Wind1VelX - 14).to_numpy() == pytest.approx((plain.Wind1VelX - 14) * 0.2 / 0.10005, abs=0.02)

    gain = 14 * ((140 / 90) ** 0.4 - (140 / 90) ** 0.14)
    assert (sheared.Wind2VelX - plain.Wind2VelX).mean() == pytest.approx(gain, rel=0.01)

    # A nacelle turned anticlockwise points its thrust to the left.
    assert (left.NacYaw.mean(), right.NacYaw.mean()) == pytest.approx((20, -20), abs=0.2)
    assert left.TwrBsFyt.mean() > 0.15 * left.TwrBsFxt.mean() > 0
    assert right.TwrBsFyt.mean() < -0.15 * right.TwrBsFxt.mean() < 0

    assert np.abs(waves.FVel1yi).max() < 1e-4 < waves.FVel1xi.std()
    assert np.polyfit(oblique.FVel1xi, oblique.FVel1yi, 1)[0] == pytest.approx(np.tan(np.radians(30)), rel=0.001)
    assert np.polyfit(oblique.HydroFxi, oblique.HydroFyi, 1)[0] == pytest.approx(np.tan(np.radians(30)), rel=0.1)

    # The probe 2 m above mean sea level is dry, until the water rises by 4 m.
    assert not waves.FVel2xi.any() and high.FVel2xi.std() > 0.3

    def drag(depth):
        """Morison's drag of a 1/7 power profile with 2 m/s at the surface, in N."""
        return DENSITY * DRAG_COEFFICIENT * DIAMETER / 2 * 2**2 * depth * 7 / 9

    assert current.FVel1xi.mean() == pytest.approx(2 * (10 / DEPTH) ** (1 / 7), rel=0.005)
    assert across.FVel2yi.mean() == pytest.approx(-2 * (22 / 24) ** (1 / 7), rel=0.005)
    assert current.HydroFxi.mean() == pytest.approx(drag(DEPTH), rel=0.05)
    assert across.HydroFyi.mean() == pytest.approx(-drag(DEPTH + 4), rel=0.05)
