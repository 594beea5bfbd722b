"""Subset simulation where a response remembers its start, or is zero in most runs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support.in_memory import TURBINE, published
from tests.support.short_runs import drive_solver, subset_of
from tests.support.slow_modes import MODES, from_rest, subset_on
from tests.support.solver_kit import directory_in
from windtail.config.loading.study_file import read_study
from windtail.core.conditions import Condition, Length
from windtail.core.errors import WindtailError
from windtail.core.noise import WAVES, MovedNoise
from windtail.core.runs import Run
from windtail.core.series import Series
from windtail.methods.subset.memory import EARLY, LATE, Memory, as_in_events, lengthened, memory_of
from windtail.metocean.synthesis import JonswapSea, RunNoise
from windtail.solvers.registry import make_solver
from windtail.solvers.weather_files import record_length

SEA = Condition.of(8, 2, 6, "parked")


def method_of(response=None, **settings):
    keys = {"site": published("site15"), "turbine": TURBINE, "responses": {"x": response or {"channel": "x"}}}
    return subset_of(keys | {"methods": {"subset": settings}})


def elevation_in(run, simulation, step=0.1):
    """The time and the elevation, to the run's end."""
    sea = JonswapSea(run.condition.hs, run.condition.tp, 3.3, math.ceil(record_length(simulation)), step, (0, 3))
    time = np.arange(math.ceil(simulation.end / sea.step) + 1) * sea.step
    return time, np.resize(sea.elevation(RunNoise.of(WAVES, run, simulation)), len(time))


def memory_with(channels, response=None):
    """`channels(time, elevation)` gives each channel's values by its name."""
    study = method_of(response).study

    def record(seed, length):
        condition = replace(SEA, noise=MovedNoise.root(seed), length=length)
        time, elevation = elevation_in(Run(condition, 1, 1), study.simulation.of_kind(condition.kind))
        made = channels(time, elevation)
        series = Series(time, tuple(made), ("",) * len(made), np.array(list(made.values())))
        return series.window(length.transient, sum(length))

    return memory_of(study.response_list[0], [(record(seed, EARLY), record(seed, LATE)) for seed in (1, 2, 3)])


@pytest.mark.parametrize(("period", "damping"), [(5.8, 0.003), (3.65, 0.005), (110, 0.08)])
def test_the_memory_has_the_mode_s_period_and_time_constant(period, damping):
    found = memory_with(lambda time, waves: {"x": from_rest(waves, time[1], period, damping)})
    time_constant = period / (2 * math.pi * damping)
    assert found.period == pytest.approx(period, rel=0.02)
    assert found.time_constant == pytest.approx(time_constant, rel=0.1)
    assert math.exp(-2 * found.seconds / time_constant) < 0.1  # the share of its variance that a run then lacks


def test_a_resultant_remembers_its_slower_component():
    def channels(time, waves):
        return {"x": 3 + from_rest(waves, time[1], 5, 0.1), "y": from_rest(waves, time[1], 4, 0.004)}

    assert memory_with(channels, {"resultant": ["x", "y"]}).period == pytest.approx(4, rel=0.01)


def test_neither_a_damped_mode_nor_a_rotor_at_another_azimuth_is_remembered():
    found = memory_with(lambda time, waves: {"x": from_rest(waves, time[1], 5.8, 0.06) + 2 * np.sin(1.27 * time)})
    assert found.seconds < 60


def test_an_idling_monopile_s_mode_builds_up_where_it_is_lightly_damped():
    result = subset_on(MODES["resonance"], 1000, seed=1)
    (estimate,), bands = result.estimates, result.tables["bands"].set_index("band")
    assert estimate.low < 122.4 < estimate.high and estimate.value == pytest.approx(122.4, rel=0.1)
    assert (bands.transient[["idling", "storm"]] > 400).all() and bands.transient["around rated"] == 60
    assert 950 < result.costs["x"] <= 1000


@pytest.mark.parametrize(
    ("shortest", "seconds", "chosen"),
    [
        ((60, 20), 65, (60, 20)),
        ((60, 20), 470, (480, 480)),
        ((600, 100), 470, (600, 480)),
        ((60, 900), 470, (480, 900)),
    ],
)
def test_both_parts_of_a_run_are_as_long_as_the_memory(shortest, seconds, chosen):
    space = replace(method_of().spaces[0], length=Length(*shortest))
    assert lengthened(space, Memory(seconds, 100, 265)).length == chosen


def test_a_mode_that_a_storm_s_usual_seas_hardly_drive_counts_as_it_does_when_idling():
    idling, faint = Memory(190, 3.65, 116), Memory(35, 3.66, 100)
    found = as_in_events([idling, faint, None, faint], ["parked", "operating", "operating", "parked"])
    assert found[:3] == [idling, faint, None] and found[3].seconds == pytest.approx(100 * math.log(5))


def test_a_study_without_a_transient_does_not_take_the_start_up_for_its_load():
    keys = {"site": published("site15"), "turbine": TURBINE, "responses": {"x": {"channel": "x"}}}
    assert subset_of(keys | {"simulation": {"transient": 0}, "methods": {"subset": {}}}).length.transient == 30


def test_a_budget_that_is_too_small_for_the_memory_stops_after_the_pairs():
    with pytest.raises(WindtailError, match=r"too small for x, which needs \d\d\d s .*: \d+ is enough"):
        subset_on(MODES["resonance"], 20, seed=1)


@pytest.mark.slow
def test_a_load_that_is_zero_in_most_runs():
    """The height of the crests above a deck at 5 m. Rice's formula, summed over the site's hours, gives 4.33 m."""
    method = method_of()

    def simulate(run):
        time, elevation = elevation_in(run, method.study.simulation.of_kind(run.condition.kind), 0.25)
        return Series(time, ("x",), ("m",), np.maximum(elevation - 5, 0)[None])

    (estimate,) = drive_solver(method, simulate).estimates
    assert estimate.low < 4.33 < estimate.high and estimate.value == pytest.approx(4.33, rel=0.1)


@pytest.mark.slow
def test_repeats_on_three_modes_are_within_five_per_cent_and_cover_the_truth():
    modes = [MODES[name] for name in ("resonance", "stiff monopile", "side to side")]
    found = [(subset_on(mode, 1000, seed).estimates[0], mode.truth) for mode in modes for seed in range(201, 205)]
    assert math.sqrt(np.mean([(each.value / truth - 1) ** 2 for each, truth in found])) <= 0.05
    assert sum(each.low < truth < each.high for each, truth in found) >= 10


@pytest.mark.slow
def test_the_idling_oc3_monopile_remembers_its_first_mode_for_minutes(example, tmp_path):
    """Its first fore-aft frequency is about 0.28 Hz (Jonkman and Musial, 2010)."""
    folder = example("oc3-monopile")
    keys = dict(read_study(folder / "study.yaml")) | {"methods": {"subset": {}}}
    keys["solver"] |= {"model": folder / keys["solver"]["model"], "wind_grid": {"time_step": 0.5}}
    keys["solver"] |= {"keywords": {"OpenFAST": {"ConvTol": 0.01}}}
    keys["simulation"] |= {"time_step": 0.02, "second_order": False}
    method = subset_of(keys | {"responses": {"fore-aft": {"channel": "-ReactMYss"}}})
    records = [
        make_solver(method.study.of_kind(run.kind))
        .simulate(Run(run, 1, 1), directory_in(tmp_path / str(run.length.transient), 1200))
        .window(run.length.transient, sum(run.length))
        for run in method.pairs[0][0]
    ]
    memory = memory_of(method.study.response_list[0], [records])
    assert 1 / memory.period == pytest.approx(0.28, rel=0.04) and 300 < memory.seconds < 1000
