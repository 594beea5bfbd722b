"""Gusts and events, as they reach OpenFAST's deck and a command's templates."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.solver_kit import (
    FIVE_MW,
    IDENTITY,
    OPERATING,
    add_keywords,
    directory_in,
    openfast_of,
    real_monopile,
    run_of,
    solver_of,
    value_in,
)
from windtail.config.simulation import Simulation
from windtail.config.study import Study
from windtail.core.conditions import Timeline
from windtail.solvers.registry import make_solver
from windtail.solvers.settings_in_effect import SettingsInEffect
from windtail.solvers.weather_files import GUST_FILE, gust_text

ECD = Timeline(gust="ECD", gust_time=70, gust_amplitude=15, gust_turn=60)
GRID_LOSS = Timeline(event="grid loss", event_time=70, generator_off_time=70, pitch_time=70.2, pitch_rate=8)
TIME, SPEED, DIRECTION, _, HORIZONTAL, EXPONENT, VERTICAL, GUST, _ = range(9)


def having(timeline):
    return replace(OPERATING.with_settings({"turbulence": 0} if timeline.has_gust else {}), timeline=timeline)


def columns(timeline):
    return np.loadtxt(gust_text(having(timeline), Simulation()).splitlines(), comments="!").T


@pytest.fixture
def whole(model):
    """The small model, with the keywords of gusts and events."""
    add_keywords(model / "inflow.dat", "RefHt_Uni=1 RefLength=1")
    add_keywords(model / "sea.dat", 'WvKinFile=""')
    manoeuvre = " ".join(f"PitManRat({n})=2 BlPitchF({n})=0" for n in (1, 2, 3))
    add_keywords(model / "control/servo.dat", f"GenTiStp=False {manoeuvre}")
    return model


def refusal(solver, timeline):
    return SettingsInEffect(solver.simulation, solver).refusal(having(timeline))


def test_the_file_of_a_gust_that_turns_anticlockwise():
    table = columns(ECD)
    assert table[TIME, [0, 1, -2]].tolist() == [0, 70, 80] and table[TIME, -1] > 660
    assert table[[SPEED, DIRECTION, EXPONENT, GUST], -1].tolist() == [12, -60, 0.14, 15]
    assert not table[[DIRECTION, GUST], :2].any() and not table[[HORIZONTAL, VERTICAL]].any()


@pytest.mark.parametrize(("way", "column"), [("vertical", VERTICAL), ("horizontal", HORIZONTAL)])
def test_the_file_of_a_shear_has_the_value_of_other_programs(way, column):
    table = columns(Timeline(gust=f"EWS {way}", gust_time=70, gust_amplitude=-11.886))
    assert (table[column].min(), table[TIME, table[column].argmin()]) == pytest.approx((-0.9905, 76))
    assert not table[[GUST, HORIZONTAL + VERTICAL - column]].any() and table[column, -1] == 0


@pytest.mark.parametrize("weather", ["turbsim", "windtail"])
def test_a_gust_s_deck_reads_its_file_and_needs_no_turbsim(whole, tmp_path, weather):
    solver = openfast_of(whole, weather=weather)
    assert solver.write_deck(run_of(having(ECD._replace(azimuth=30))), tmp_path / "run") == [["openfast", "main.fst"]]
    found = [
        value_in(tmp_path / "run/inflow.dat", key) for key in ("WindType", "Filename_Uni", "RefHt_Uni", "RefLength")
    ]
    assert found == ["2", f'"{GUST_FILE}"', "90", "126"] and value_in(tmp_path / "run/elasto.dat", "Azimuth") == "30"
    assert (tmp_path / "run" / GUST_FILE).read_text() == gust_text(having(ECD), solver.simulation)
    assert refusal(solver, ECD) == ""


def test_an_event_s_deck_drops_the_generator_and_feathers_every_blade(whole, tmp_path):
    openfast_of(whole).write_deck(run_of(having(GRID_LOSS)), tmp_path / "run")
    wanted = {"GenTiStp": "True", "TimGenOf": "70"}
    for n in 1, 2, 3:
        wanted |= {f"TPitManS({n})": "70.2", f"PitManRat({n})": "8", f"BlPitchF({n})": "90"}
    assert {key: value_in(tmp_path / "run/control/servo.dat", key) for key in wanted} == wanted


def test_each_part_of_a_timeline_is_in_the_key(whole):
    both = GRID_LOSS._replace(**ECD.given)
    changes = {"azimuth": 30, "gust": "EOG", "gust_time": 71, "gust_amplitude": 14, "gust_turn": -60}
    changes |= {"generator_off_time": 71, "pitch_time": 71, "pitch_rate": 7}
    timelines = [Timeline(), ECD, GRID_LOSS, both, *(both._replace(**{key: value}) for key, value in changes.items())]
    solver = openfast_of(whole)
    assert len({solver.fingerprint(having(timeline), IDENTITY) for timeline in timelines}) == len(timelines)


@pytest.mark.parametrize(
    ("keywords", "timeline", "named"),
    [
        ({"ServoDyn": {"TimGenOf": 9999}}, GRID_LOSS, "TimGenOf"),
        ({"ServoDyn": {f"PitManRat({n})": 2 for n in (1, 2, 3)}}, GRID_LOSS, "PitManRat"),
        ({"ElastoDyn": {"GenDOF": False}}, GRID_LOSS, "GenDOF is off"),
        ({"InflowWind": {"WindType": 1}}, ECD, "WindType"),
        ({"ElastoDyn": {"Azimuth": 10}}, Timeline(azimuth=0), "Azimuth"),
    ],
)
def test_keywords_that_undo_a_timeline_are_refused(whole, keywords, timeline, named):
    assert named in refusal(openfast_of(whole, keywords=keywords), timeline)


def test_one_blade_may_stick(whole):
    assert refusal(openfast_of(whole, keywords={"ServoDyn": {"BlPitchF(2)": 0}}), GRID_LOSS) == ""


def command_of(folder, *arguments, **keys):
    solver = {"kind": "command", "run": ["solve", *arguments], "output": "out.csv", **keys}
    study = {"name": "test", "site": "site14", "turbine": FIVE_MW, "solver": solver, "methods": {"dlc": {}}}
    return make_solver(Study.model_validate(study | {"responses": {"x": {"channel": "x"}}}, context={"folder": folder}))


@pytest.mark.parametrize(
    ("arguments", "timeline", "lacking"),
    [
        (["{{ gust_file }}"], ECD, ""),
        (["{{ gust }} {{ gust_time }} {{ gust_amplitude }} {{ gust_turn }}"], ECD, ""),
        (["{{ gust }} {{ gust_time }} {{ gust_amplitude }}"], ECD, "{{ gust_file }} or {{ gust_turn }}"),
        (["{{ gust_file if gust == 'EOG' }}"], ECD, "{{ gust_file }} or {{ gust }}"),
        (["{{ event }} {{ event_time }} {{ pitch_rate }}"], GRID_LOSS._replace(pitch_time=70), ""),
        (["{{ event }} {{ event_time }} {{ pitch_rate }}"], GRID_LOSS, "{{ pitch_time }}"),
        (["{{ pitch_time }} {{ pitch_rate }}"], GRID_LOSS, "{{ generator_off_time }} or {{ event }}"),
        (["{{ event }} {{ pitch_time }}"], GRID_LOSS, "{{ pitch_rate }}"),
        ([], Timeline(azimuth=30), "{{ azimuth }}"),
    ],
)
def test_a_command_must_use_what_the_case_gives(tmp_path, arguments, timeline, lacking):
    reason = refusal(command_of(tmp_path, *arguments), timeline)
    assert lacking in reason and bool(reason) == bool(lacking)


def test_a_study_s_own_variables_keep_the_names_of_a_timeline(tmp_path):
    own = {"azimuth": 5, "event": "mine", "gust_file": "own.wnd"}
    solver = command_of(tmp_path, "{{ azimuth }} {{ event }} {{ gust_file }} {{ pitch_rate }}", variables=own)
    assert solver.write_deck(run_of(OPERATING), tmp_path) == [["solve", "5 mine own.wnd 0"]]
    assert solver.write_deck(run_of(having(GRID_LOSS)), tmp_path) == [["solve", "5 grid loss own.wnd 8"]]
    without_dlc = solver_of(tmp_path, {"kind": "command", "run": ["{{ pitch_rate is defined }}"], "output": "x"})
    assert without_dlc.write_deck(run_of(OPERATING), tmp_path) == [["False"]]


@pytest.mark.slow
def test_real_openfast_meets_the_gust_and_stops(reference, tmp_path):
    solver = openfast_of(real_monopile(reference), {"transient": 0, "duration": 16}, channels=["Wind1VelY"])
    timeline = GRID_LOSS._replace(**ECD._replace(gust_time=1).given, generator_off_time=2, pitch_time=2.2)
    series = solver.simulate(run_of(having(timeline)), directory_in(tmp_path))
    assert [series[name][-1] for name in ("Wind1VelX", "Wind1VelY")] == pytest.approx([13.5, 23.383], abs=0.01)
    assert not series.window(2.1, 16)["GenPwr"].any() and series.window(1, 1.9)["GenPwr"].min() > 1000
    assert np.diff(np.interp([4, 5], series.time, series["BldPitch1"])) == pytest.approx(8, abs=0.01)
    assert series["BldPitch1"][-1] == pytest.approx(90) and series["RotSpeed"][-1] < 3
