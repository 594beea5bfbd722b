"""Short runs of the OC3 monopile in real OpenFAST 5."""

import numpy as np
import pytest

from tests.support.solver_kit import CALM, OPERATING, PARKED, directory_in, openfast_of, real_monopile, run_of
from windtail.core.conditions import Condition
from windtail.core.errors import RunFailed, WindtailError
from windtail.core.runs import Run
from windtail.solvers.outputs import read_output

COARSE = {"points": 9, "time_step": 0.2}


@pytest.fixture
def monopile(reference):
    return real_monopile(reference)


@pytest.fixture
def simulate(monopile, tmp_path_factory):
    def run(condition, duration, simulation=None, **keys):
        simulation = {"transient": 0, "duration": duration, "time_step": 0.02} | (simulation or {})
        solver = openfast_of(monopile, simulation, wind_grid=COARSE, **keys)
        return solver.simulate(run_of(condition), directory_in(tmp_path_factory.mktemp("a run")))

    return run


def test_the_trial_passes_in_both_states(monopile, tmp_path):
    openfast_of(monopile).check([run_of(OPERATING), run_of(PARKED)], directory_in(tmp_path), trial=True)
    assert [log.read_text().count("terminated normally") for log in tmp_path.rglob("solver.log")] == [2, 2]


def test_the_sea_of_a_reference_run_is_reproduced(monopile, reference, tmp_path):
    """The wind needs the whole 660 s, which scripts/validation/reproduce_reference.py runs."""
    solver = openfast_of(monopile, {"transient": 60, "duration": 2, "time_step": 0.02}, wave_record=660)
    series = solver.simulate(Run(Condition.of(0, 2.5, 8, "parked"), 101, 1001), directory_in(tmp_path))
    expected = read_output(reference / "openfast/reference/U12_Hs2p5_Tp8_oper_s1.outb").window(60, 62)
    np.testing.assert_allclose(
        np.interp(expected.time, series.time, series["Wave1Elev"]), expected["Wave1Elev"], atol=0.01
    )
    assert series["Wind1VelX"].max() < 0.001


def test_wind_alone_with_yaw_error_holds_rated_power(simulate):
    series = simulate(Condition.of(18, 0, 10, "operating"), 15, {"yaw_error": 8}, channels=["NacYaw"])
    assert series["RotSpeed"].mean() == pytest.approx(12.1, rel=0.1)
    assert series["GenPwr"].mean() == pytest.approx(5000, rel=0.1)
    assert series["NacYaw"].mean() == pytest.approx(8, abs=0.1)
    assert not series["Wave1Elev"].any()


def test_a_parked_rotor_stays_feathered_in_second_order_waves(simulate):
    series = simulate(PARKED, 15, {"second_order": True, "stretching": "vertical"}, channels=["Wave1Elv2"])
    assert series["BldPitch1"] == pytest.approx(90)
    assert np.abs(series["RotSpeed"]).max() < 2
    assert not series["GenPwr"].any()
    assert series["Wave1Elv2"].std() > 0.01


def test_waves_from_the_side_load_the_side(simulate):
    series = simulate(Condition.of(0, 4, 8, "parked"), 15, {"wave_direction": 90})
    assert series["-ReactFYss"].std() > 10 * series["-ReactFXss"].std()


def test_gravity_alone_and_a_keyword_that_adds_weight(simulate):
    def weight(**keys):
        return -simulate(CALM, 6, channels=["YawBrFzp"], **keys)["YawBrFzp"].mean()

    added = weight(keywords={"ElastoDyn": {"NacMass": 250_000}}) - weight()
    assert added == pytest.approx(10 * 9.80665, rel=0.1)


@pytest.mark.parametrize("channel", ["TwrBsMytt", "HydroFxx"])
def test_a_channel_that_openfast_rejects_stops_the_study(simulate, channel):
    with pytest.raises(WindtailError, match=f"the channel '{channel}' .* The nearest are") as caught:
        simulate(CALM, 0.2, channel=channel)
    assert not isinstance(caught.value, RunFailed)
