"""Short runs of the OC3 monopile in real OpenFAST 5."""

import subprocess

import numpy as np
import pytest

from tests.support.solver_kit import CALM, LINEAR, OPERATING, PARKED, directory_in, openfast_of, real_monopile, run_of
from windtail.core.conditions import Condition
from windtail.core.errors import RunFailed, WindtailError
from windtail.core.runs import Run
from windtail.solvers.outputs import read_output

pytestmark = pytest.mark.slow
COARSE = {"points": 9, "time_step": 0.2}


@pytest.fixture
def monopile(reference):
    return real_monopile(reference)


@pytest.fixture
def simulate(monopile, tmp_path_factory):
    def run(condition, duration, simulation=None, **keys):
        simulation = {"transient": 0, "duration": duration, "time_step": 0.02} | (simulation or {})
        solver = openfast_of(monopile, simulation, **{"wind_grid": COARSE} | keys)
        return solver.simulate(run_of(condition), directory_in(tmp_path_factory.mktemp("a run")))

    return run


def test_the_trial_passes_in_both_states(monopile, tmp_path):
    openfast_of(monopile).check([run_of(OPERATING), run_of(PARKED)], directory_in(tmp_path), trial=True)
    ends = {
        str(log.relative_to(tmp_path)): log.read_text().count("terminated normally") for log in tmp_path.rglob("*.log")
    }
    assert ends.pop("trial-3/solver.log") == 0  # the run of full length is stopped at its first step
    assert ends == {"trial-1/solver.log": 2, "trial-2/settle.log": 2, "trial-2/solver.log": 1}


def test_the_sea_of_a_reference_run_is_reproduced(monopile, reference, tmp_path):
    """The wind needs the whole 660 s, which scripts/validation/reproduce_reference.py runs."""
    solver = openfast_of(monopile, {"transient": 60, "duration": 2, "time_step": 0.02} | LINEAR, wave_record=660)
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
    assert series["TipClrnc1"].min() == pytest.approx(9, abs=4)
    assert series["RotTorq"].mean() == pytest.approx(5000 / 0.944 / (12.1 * np.pi / 30), rel=0.1)


def test_a_parked_rotor_stays_feathered_in_second_order_waves(simulate):
    series = simulate(PARKED, 15, channels=["Wave1Elv2"])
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


def test_a_parked_tower_that_has_settled_hardly_rings(simulate):
    def swing(**keys):
        moment = simulate(CALM, 10, {"transient": 60}, **keys).window(60, 70)["-ReactMYss"] / 1e6
        return np.ptp(moment) / 2

    straight, settled = swing(keywords={"ElastoDyn": {"TTDspFA": 0}}), swing()
    assert straight == pytest.approx(2.75, rel=0.1)  # MN-m
    assert settled == pytest.approx(0.35, abs=0.1)


def test_a_deck_s_commands_make_the_run_that_a_job_makes(monopile, tmp_path):
    solver = openfast_of(monopile, {"transient": 0, "duration": 4, "time_step": 0.02}, wind_grid=COARSE)
    job = solver.simulate(run_of(PARKED), directory_in(tmp_path / "job"))
    for command in solver.write_deck(run_of(PARKED), tmp_path / "deck"):
        subprocess.run(command, cwd=tmp_path / "deck", check=True, capture_output=True)
    np.testing.assert_array_equal(read_output(tmp_path / "deck/main.outb")["-ReactMYss"], job["-ReactMYss"])


@pytest.mark.parametrize(("keywords", "low", "high"), [({}, 3, 3.7), ({"AeroDyn": {"UA_Mod": 0}}, 24, 37)])
def test_dynamic_stall_damps_the_blades_of_a_yawed_rotor_in_a_storm(simulate, keywords, low, high):
    simulation = {"transient": 30, "turbulence": 0.11, "yaw_error": -30} | LINEAR
    grid = {"points": 11, "time_step": 0.1}
    series = simulate(Condition.of(45, 2, 10, "parked"), 60, simulation, wind_grid=grid, keywords=keywords)
    edgewise = max(np.abs(series.window(30, 90)[f"RootMxb{blade}"]).max() for blade in (1, 2, 3))
    assert low < edgewise / 1000 < high  # MN-m


def test_a_name_of_over_ten_characters_is_read_back(simulate):
    series = simulate(Condition.of(18, 0, 10, "operating"), 1, channel="WindHubVelX")
    assert series["WindHubVelX"] == pytest.approx(series["Wind1VelX"], rel=0.1)
