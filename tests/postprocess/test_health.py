"""The checks of soundness, on sound runs and on each kind of fault."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.health_runs import (
    builtin_study,
    drawn_conditions,
    growing,
    ringing,
    simulated,
    tripped,
    with_channel,
)
from tests.support.solver_kit import OUTPUTS
from tests.support.study_folder import ROOT, StudyFolder, use_one_event_on_land
from windtail.config.study import Study
from windtail.core.conditions import Condition, Timeline
from windtail.core.errors import RunFailed
from windtail.core.series import Series
from windtail.postprocess import measures
from windtail.postprocess.checks import judge
from windtail.postprocess.measures import SIGN_NAMES, Evidence, finite_part
from windtail.postprocess.reducers import harvest
from windtail.solvers.acceptance import accept
from windtail.solvers.logs import warnings_in_log
from windtail.solvers.outputs import read_output

RATED, STORM = Condition.of(12, 2.5, 8, "operating"), Condition.of(40, 8, 12, "parked")
LOAD = "TwrBsMyt"


def study_of(**simulation):
    return Study.model_validate(
        builtin_study(**simulation).model_dump(exclude_unset=True) | {"responses": {"load": {"channel": LOAD}}}
    )


def remarks(evidence):
    return {f.check.code: [f.verdict.remark(run) for run in f.failed] for f in judge(evidence) if len(f.failed)}


def faults(runs, conditions, **simulation):
    """What each check that fails says of the runs, worst first."""
    study = study_of(**simulation)
    window = study.simulation.transient, study.simulation.duration
    conditions = conditions if isinstance(conditions, list) else [conditions] * len(runs)
    return remarks(Evidence.of_columns(study, conditions, [harvest(finite_part(s), *window, []) for s in runs]))


def runs_at(condition, count=1):
    return list(simulated(builtin_study(), [condition], count, 3))


@pytest.fixture(scope="module")
def real():
    return read_output(ROOT / "tests/data/monopile_12ms.outb")


def test_sound_runs_of_every_regime_pass_every_check():
    study, distinct = builtin_study(), drawn_conditions(20, 3)
    runs = [harvest(series, 60, 600, []) for series in simulated(study, distinct, 5, 3)]
    findings = judge(Evidence.of_columns(study, [c for c in distinct for _ in range(5)], runs))
    assert [f.check.code for f in findings if not np.all(f.verdict.severity <= 1)] == []


@pytest.mark.parametrize(
    ("listed", "code", "remark"),
    [
        (replace(RATED, wind_speed=16), "wrong-wind", "its mean wind is 12"),
        (replace(RATED, hs=5), "wrong-waves", "its waves have Hs 2."),
        (replace(RATED, hs=0), "wrong-waves", "its waves have Hs 2."),
        (replace(RATED, state="parked"), "wrong-state", "it makes power"),
    ],
)
def test_a_real_run_passes_at_its_own_condition_only(real, listed, code, remark):
    assert faults([real], RATED) == {}
    found = faults([real], listed)
    assert list(found) == [code] and found[code][0].startswith(remark)


def test_a_short_record_may_miss_its_mean_wind_by_a_gust_but_not_by_a_storm():
    parked = Condition.of(26, 2, 8, "parked")
    (run,) = runs_at(parked)
    assert faults([with_channel(run, "Wind1VelX", 32)], parked, transient=5, duration=10) == {}
    found = faults([with_channel(run, "Wind1VelX", 43.3)], parked, transient=5, duration=10)
    assert found == {"wrong-wind": ["its mean wind is 43.3 m/s"]}


def test_wind_from_another_heading_keeps_its_speed(real):
    turned = with_channel(real, "Wind1VelX", real["Wind1VelX"] * 0.5)
    assert list(faults([turned], RATED)) == ["wrong-wind"]
    across = np.vstack([turned.values, real["Wind1VelX"] * 0.75**0.5])
    assert faults([Series(real.time, (*real.names, "Wind1VelY"), (*real.units, "m/s"), across)], RATED) == {}


def test_an_hs_that_is_off_within_one_run_s_scatter_shows_in_many():
    runs, listed = runs_at(STORM, 20), replace(STORM, hs=5.8)
    assert faults(runs[:1], listed) == {}
    assert len(faults(runs, listed)["wrong-waves"]) > 15


@pytest.mark.parametrize("time", [70, 400, 659])
def test_a_trip_at_any_time_is_found(real, time):
    assert list(faults([tripped(real, time)], RATED)) == ["wrong-state"]


@pytest.mark.parametrize(
    ("condition", "channel", "value", "remark"),
    [
        (RATED, "BldPitch1", 90, "its blades feather, to 90 deg"),
        (RATED, "RotSpeed", 0, "its rotor stops, or slows to 0 rpm"),
        (replace(RATED, wind_speed=7), "GenPwr", 0, "it makes no power: 0 kW on average"),
        (STORM, "RotSpeed", -12, "its rotor spins at 12 rpm"),
        (STORM, "GenPwr", 500, "it makes power, 500 kW on average"),
    ],
)
def test_each_sign_of_the_wrong_state_is_enough(condition, channel, value, remark):
    assert faults([with_channel(runs_at(condition)[0], channel, value)], condition) == {"wrong-state": [remark]}


def test_channels_are_read_in_their_own_units(real):
    units = tuple("rad" if name == "BldPitch1" else unit for name, unit in zip(real.names, real.units, strict=True))
    in_radians = replace(with_channel(real, "BldPitch1", np.pi / 2), units=units)
    assert faults([in_radians], RATED) == {"wrong-state": ["its blades feather, to 90 deg"]}


def test_one_growing_run_is_found_and_its_neighbours_are_not_blamed():
    first, *others = runs_at(STORM, 6)
    found = faults([growing(first, LOAD, 10), *others], STORM)
    assert list(found) == ["growing-oscillation"] and len(found["growing-oscillation"]) == 1


def test_growth_too_slight_for_one_run_shows_as_a_common_trend():
    conditions = [replace(STORM, tp=10 + step / 4) for step in range(12)]
    runs = [growing(runs_at(condition)[0], LOAD, 1.7) for condition in conditions]
    assert all(faults([run], condition) == {} for run, condition in zip(runs, conditions, strict=True))
    found = faults(runs, conditions)["growing-oscillation"]
    assert len(found) >= 10 and "on average over a group" in found[0]


@pytest.mark.parametrize(
    ("condition", "window", "envelope", "found"),
    [
        (  # blade 1's edgewise moment in OpenFAST, parked with a yaw error of -30 degrees
            Condition.of(45, 2, 10, "parked"),
            (30, 60),
            [4.291, 3.173, 8.506, 13.528, 16.565, 19.14, 26.006, 27.06, 33.45, 37.05, 38.503, 40.705, 20.863],
            {"growing-oscillation": [f"{LOAD} grows steadily, 12.8-fold"]},
        ),
        (  # the mudline moment in OpenFAST, whose tower starts undeflected
            Condition.of(0, 0, 10, "parked"),
            (20, 100),
            [10.021, 7.23, 6.849, 6.328, 5.967, 5.934, 5.502, 5.378, 5.144, 5.008, 4.83, 4.709, 5.045],
            {"start-up-ringing": [f"{LOAD} swings by 1.36 of its magnitude in still air and water"]},
        ),
        (  # the same in a breath of wind
            Condition.of(1, 0, 10, "parked"),
            (20, 100),
            [10.021, 7.23, 6.849, 6.328, 5.967, 5.934, 5.502, 5.378, 5.144, 5.008, 4.83, 4.709, 5.045],
            {"start-up-ringing": [f"{LOAD} dies away steadily, 1.45-fold"]},
        ),
        (  # a limit cycle that is reached within the transient
            STORM,
            (60, 600),
            [4, 30, 40, 41, 39, 40, 42, 38, 40, 41, 39, 40, 21],
            {"growing-oscillation": [f"{LOAD} builds up 9.5-fold from the start"]},
        ),
        (
            STORM,
            (60, 600),
            [4, 3, 3, 4, 3, 4, 20, 40, 9, 4, 3, 4, 21],
            {"growing-oscillation": [f"{LOAD} has a burst of 10 times its early range"]},
        ),
    ],
)
def test_envelopes_of_unsound_runs(condition, window, envelope, found):
    study, signs = study_of(transient=window[0], duration=window[1]), dict.fromkeys(SIGN_NAMES, np.array([np.nan]))
    assert remarks(Evidence(study, [condition], np.array([0]), signs, {LOAD: np.array([envelope])})) == found


@pytest.mark.parametrize("start", [0, 60])
def test_ringing_is_found_whether_or_not_the_output_has_the_transient(start):
    run = ringing(runs_at(STORM)[0], LOAD, 8).window(start, 660)
    assert list(faults([run], STORM)) == ["start-up-ringing"]


def test_ringing_that_the_transient_outlasts_is_no_fault():
    run = ringing(runs_at(STORM)[0], LOAD, 5)
    assert list(faults([run], STORM, transient=60, duration=600)) == ["start-up-ringing"]
    assert faults([run], STORM, transient=460, duration=200) == {}


def test_an_oscillation_far_below_the_study_s_loads_is_no_fault():
    first, *others = runs_at(STORM, 6)
    tiny = with_channel(first, LOAD, 1e-4 * growing(first, LOAD, 10)[LOAD])
    assert list(faults([tiny], STORM)) == ["growing-oscillation"]
    assert faults([tiny, *others], STORM) == {}


def test_a_case_that_is_not_stationary_skips_only_the_checks_that_assume_so(real, monkeypatch):
    run, listed = growing(tripped(real, 300), LOAD, 30), replace(RATED, hs=6)
    assert list(faults([run], listed)) == ["growing-oscillation", "wrong-state", "wrong-waves"]
    monkeypatch.setattr(measures, "is_stationary", lambda condition: False)
    assert list(faults([run], listed)) == ["wrong-waves"]


def log_with(message, after="  Time: 0 of 660 seconds.\n", then="  Time: 660 of 660 seconds.\n"):
    return f"{after}{message}\n{then}"


UNCONVERGED = (
    " FAST_Solution:FAST_UpdateStates:Solver_Step:Failed to converge in 6 iterations on step {}\n"
    " (error=2.1E-04, tolerance=1.00000E-04). Solution will continue but may be invalid.\n"
)


@pytest.mark.parametrize(
    ("log", "remark"),
    [
        ((OUTPUTS / "short.log").read_text(), None),
        (log_with(" UA_BlendSteady:Temporarily turning off UA due to high angle of attack"), None),
        (log_with(UNCONVERGED.format(40)), None),
        (log_with(UNCONVERGED.format(4000), then=" Time: 50 of 660 seconds."), None),
        (log_with(" Solver_Step0:Failed to converge in 6 iterations (error=1.0, tolerance=1.0E-04).", ""), None),
        (log_with(UNCONVERGED.format(40) + UNCONVERGED.format(40000)), "the solution failed to converge"),
        (log_with(" Waves_Init:WaveDispRel: Failed to converge.", "", " Time: 0 of 660 seconds."), "the solution"),
        (log_with(" SetCoordSy:Small\n angle assumption vio\n lated in", then=" Time: 1 of 660 seconds."), "the small"),
        (log_with(" Roll angle of a potential-flow body violated the small angle assumption."), "the small"),
        (log_with(" SetIndex:Position has been clamped to the grid boundary. Warning will not"), "a point lay"),
    ],
)
def test_a_log_s_warning_counts_if_it_bears_on_the_record(real, log, remark):
    found = faults([accept(real, 60, 660, log)], RATED)
    assert [text[: len(remark or "")] for texts in found.values() for text in texts] == [remark] * bool(remark)


def test_a_large_blade_may_bend_far_in_operation(real):
    log = log_with(" SetCoordSy:Small angle assumption violated in SUBROUTINE SmllRotTrans() due to a large\n {} (Ela")
    blade, tower = log.format("blade deflection"), log.format("tower deflection")
    assert faults([accept(real, 60, 660, blade)], RATED) == {}
    assert list(faults([accept(real, 60, 660, tower)], RATED)) == ["solver-warnings"]
    assert list(faults([accept(runs_at(STORM)[0], 60, 660, blade)], STORM)) == ["solver-warnings"]


def test_moorings_that_start_unsettled_stop_a_study(real):
    log = log_with("", after="   Fairlead tensions did not converge within TMaxIC=2 seconds.")
    assert list(faults([accept(real, 60, 660, log)], RATED)) == ["unsettled-moorings"]
    assert stops([RATED], 2, mooring_start=np.inf) == ["unsettled-moorings"]


def test_a_real_log_s_warnings_are_found():
    assert warnings_in_log((OUTPUTS / "nan4.log").read_text()).keys() >= {"convergence", "small_angles"}


def test_a_channel_that_is_named_by_its_number_is_checked():
    (run,) = runs_at(STORM)
    study = Study.model_validate(
        study_of().model_dump(exclude_unset=True) | {"responses": {"load": {"channel": f"{LOAD}#1"}}}
    )
    evidence = Evidence.of_columns(study, [STORM], [harvest(growing(run, LOAD, 10), 60, 600, [])])
    assert list(remarks(evidence)) == ["growing-oscillation"]


def test_nan_refuses_a_run_only_in_a_channel_that_is_used(real):
    blank = with_channel(real, "-ReactMYss", np.nan)
    with pytest.raises(RunFailed, match="-ReactMYss is NaN"):
        accept(blank, 60, 660, used=[LOAD, "-reactmyss"])
    assert faults([accept(blank, 60, 660, used=[LOAD])], RATED) == {}
    assert "-ReactMYss" not in finite_part(blank)
    diverged = with_channel(real, "-ReactMYss", np.where(real.time < 300, 1, np.nan))
    assert list(faults([accept(diverged, 60, 660, used=[LOAD])], RATED)) == ["lost-channels"]


def stops(conditions, seeds, **signs):
    """The codes that stop a study with so many runs of each condition, and these signs of the runs."""
    position = np.repeat(np.arange(len(conditions)), seeds)
    signs = {name: np.broadcast_to(np.asarray(signs.get(name, np.nan), float), len(position)) for name in SIGN_NAMES}
    findings = judge(Evidence(study_of(), conditions, position, signs, {LOAD: np.full((len(position), 13), np.nan)}))
    return [finding.check.code for finding in findings if finding.stops]


def many(count):
    return [replace(RATED, tp=8 + number / count) for number in range(count)]


@pytest.mark.parametrize(
    ("conditions", "seeds", "signs", "codes"),
    [
        (1, 1, {"wind_x": 16}, ["wrong-wind"]),
        (1, 4, {"wind_x": [14.1, 14.2, 13.9, 14]}, ["wrong-wind"]),
        (1, 3, {"wind_x": [12, 12.1, 43]}, []),
        (1, 3, {"elevation_std": [0.3, 0.31, 0.32]}, ["wrong-waves"]),
        (1, 1, {"elevation_std": 0}, ["wrong-waves"]),
        (1, 6, {"elevation_std": 0.9 + np.arange(6) / 100}, ["wrong-waves"]),
        (1, 6, {"elevation_std": 0.9}, []),  # one wave seed in all
        (1, 200, {"elevation_std": 0.76 + np.arange(200) / 1e5}, []),  # as second order can raise it
        (1, 2, {"most_pitch": 90}, ["wrong-state"]),
        (1, 3, {"most_pitch": [90, 90, 10]}, []),
        (500, 1, {"most_pitch": [90] + [10] * 499}, []),
        (500, 1, {"most_pitch": [90] * 10 + [10] * 490}, ["wrong-state"]),
        (500, 1, {"mean_power": [0] + [5000] * 499}, ["wrong-state"]),
    ],
)
def test_a_whole_condition_that_is_wrong_beyond_chance_stops_the_study(conditions, seeds, signs, codes):
    assert stops(many(conditions), seeds, **signs) == codes


@pytest.mark.parametrize("seeds", [1, 2])
def test_chance_among_thousands_of_conditions_stops_nothing(seeds):
    """The wind is cut from a longer record, so its mean scatters: by 0.55 m/s for Kaimal's spectrum at 15 %."""
    draw, runs = np.random.default_rng(5), 5000 * seeds
    wind, elevation = draw.normal(12, 0.55, runs), 2.5 / 4 * np.sqrt(draw.gamma(44, 1 / 44, runs))
    assert (np.abs(wind - 12) > 1.7).any()
    pitch = np.where(draw.random(runs) < 5e-4, 90, 10)
    assert stops(many(5000), seeds, wind_x=wind, elevation_std=elevation, most_pitch=pitch) == []


def test_an_event_that_never_comes_stops_the_study_and_a_slow_one_does_not():
    late = replace(RATED, timeline=Timeline(event="grid loss", pitch_time=650, pitch_rate=2))
    assert stops([late], 1, most_pitch=23, least_speed=9, most_speed=13) == []
    assert stops([late], 1, most_pitch=5, least_speed=11, most_speed=13) == ["event-missing"]


def test_any_blade_s_pitch_counts(real):
    def with_second_blade(series):
        values = np.vstack([series.values, np.full(len(series.time), 90)])
        return Series(series.time, (*series.names, "BldPitch2"), (*series.units, "deg"), values)

    assert faults([with_second_blade(real)], RATED) == {"wrong-state": ["its blades feather, to 90 deg"]}
    event = replace(RATED, timeline=Timeline(event="grid loss", pitch_time=300, pitch_rate=8))
    runaway = with_channel(tripped(real, 300), "BldPitch1", 0)
    assert faults([runaway], event) == faults([with_second_blade(runaway)], event) == {}
    assert list(faults([real], event)) == ["event-missing"]


@pytest.mark.slow
def test_in_openfast_a_rotor_stops_although_blade_1_runs_away(example, tmp_path):
    responses = {"pitch": {"channel": "BldPitch1"}, "speed": {"channel": "RotSpeed", "extreme": "min"}}
    runaway = {"ServoDyn": {"TPitManS(1)": "{{ event_time }}", "BlPitchF(1)": 0}}
    changes = {"wind_speed": [18], "yaw_error": [0], "azimuth": [0]}
    project = use_one_event_on_land(StudyFolder(tmp_path), example, "2.1", responses, runaway, **changes)
    project.step_through()
    extremes = project.runs().set_index("response").extreme
    assert extremes["pitch"] < 25 and extremes["speed"] < 2
    assert not (project.results / "tables/unsound_runs.csv").exists()
