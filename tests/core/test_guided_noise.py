"""A guided noise gives the weather that the network is shown, and the weather keeps its distribution."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.series_runs import problem_of
from windtail.core.conditions import Condition, Length
from windtail.core.errors import WindtailError
from windtail.core.noise import WAVES, WIND, Extent, GuidedNoise, MovedNoise, noise_from, shown_numbers
from windtail.core.runs import Run
from windtail.methods.guided.view import AHEAD, GUST, LEAD_STEPS, SEA, STEP, View
from windtail.metocean.synthesis import ROTOR_PER_GRID, Grid, JonswapSea, KaimalWind, RunNoise, rotor_terms
from windtail.solvers.builtin.data import RunSettings, read_data
from windtail.solvers.builtin.weather import TERMS, WindField

STUDY = problem_of({"guided": {}}, {"x": {"channel": "RootMyb1"}}, simulation={"turbulence": 0.15}).study
VIEW, LENGTH = View(STUDY, 63, 3.3, []), Length(60, 120)
TIME = LENGTH.transient + STEP * (np.arange(-LEAD_STEPS, 240) + 1)
WEATHER = replace(Condition.of(18, 3, 9, "operating"), length=LENGTH)


def guided(seed, gusts=1):
    return replace(
        WEATHER, noise=GuidedNoise.of(MovedNoise.root(seed).moved(7, 0.5, 5), seed, VIEW.extent(LENGTH), gusts)
    )


def noise_of(stream, condition):
    return RunNoise.of(stream, Run(condition, 1, 1), STUDY.simulation.of_kind(condition.kind))


def assert_alike(shown, real, least):
    assert np.corrcoef(shown, real)[0, 1] > least and np.std(shown) == pytest.approx(np.std(real), rel=0.12)


@pytest.mark.parametrize("gusts", [1, 1.6])
def test_a_wind_file_has_the_terms_that_are_shown(gusts):
    grid, (axial, around) = Grid(13, 13, 143, 143, 90), VIEW.inputs([condition := guided(1, gusts)])
    field = KaimalWind(grid, 18, 2.7, 0.14, 660, STEP).velocities(noise_of(WIND, condition))[0]
    terms = rotor_terms(*((grid.points - (0, 90)) / ROTOR_PER_GRID / 143).T) @ field[:, (TIME / STEP).astype(int)]
    assert_alike(2 * axial[0, :, GUST], terms[0], 0.99)
    for term in range(6):
        assert_alike(around[0, AHEAD:-AHEAD, term], terms[1 + term], 0.97)


def test_the_first_sine_is_the_wind_on_the_right_when_looking_downwind():
    """OpenFAST's y is to the left, and its rotor turns clockwise from the top."""
    top, right = rotor_terms(np.array([0, -0.7, 0, 0.7]), np.array([0.7, 0, -0.7, 0]))[1:3]
    assert top.argmax() == 0 and right.argmax() == 1


def test_the_built_in_rotor_meets_the_terms_that_are_shown():
    (axial, around), field = VIEW.inputs([condition := guided(2)]), WindField(read_data())
    wind = field.draw(18, False, RunSettings(180, 0.1, 0.15, 0.14, 3.3, False), 675, noise_of(WIND, condition))
    terms = wind.along[(4 * TIME).astype(int)].T
    assert_alike(2 * axial[0, :, GUST], terms[0], 0.99)
    for term in range(1, TERMS):
        assert_alike(around[0, AHEAD:-AHEAD, term - 1], terms[term] + field.lever * terms[TERMS + term], 0.97)


def test_a_wave_file_has_the_sea_that_is_shown():
    elevation = JonswapSea(3, 9, 3.3, 660, STEP, (0, 3.14)).elevation(noise_of(WAVES, condition := guided(3)))
    np.testing.assert_allclose(
        VIEW.inputs([condition]).axial[0, :, SEA], elevation[(TIME / STEP).astype(int)], atol=0.01
    )


@pytest.mark.parametrize("points", [3, 5])
def test_a_wind_field_keeps_its_covariance(points):
    """Three points a side hold fewer terms than are given."""
    wind = KaimalWind(Grid(points, points, 100, 100, 90, with_tower=False), 18, 2.7, 0, 660, STEP)

    def covariance(conditions):
        return np.cov(np.diff(np.hstack([wind.velocities(noise_of(WIND, each))[0, :, ::4] for each in conditions])))

    free = covariance(replace(WEATHER, noise=MovedNoise.root(seed)) for seed in range(1, 41))
    np.testing.assert_allclose(covariance(map(guided, range(1, 41))), free, atol=0.07 * free.max())


def test_the_shown_numbers_move_as_a_chain_does():
    root, numbers = MovedNoise.root(5), shown_numbers(20_000)
    start, moved = (numbers(each.text) for each in (root, root.moved(9, 0.6, 0b101)))
    assert moved.std() == pytest.approx(1, abs=0.02) and start @ moved / 20_000 == pytest.approx(0.8**2, abs=0.03)


def test_a_text_gives_the_same_noise_in_every_release():
    noise = noise_from("5_7.50.5~9:270:660:240:160")
    assert noise == GuidedNoise.of(MovedNoise.root(5).moved(7, 0.5, 5), 9, Extent(270, 660, 240), 1.6)
    found = [*noise.white(WIND, 675)[[0, 0, 12, 12], [0, 400, 0, 300]], noise.white(WAVES, 675)[0, -1]]
    assert found == pytest.approx([-0.4392, 0.7254, 1.0707, -0.8325, -0.4149], abs=1e-4)


@pytest.mark.parametrize("text", ["5~9:270:660:240", "5~9:270:660:240:0", "5@1.0~9:270:660:240:100", "~9:1:1:1:1"])
def test_a_broken_text_is_refused(text):
    with pytest.raises(WindtailError, match="does not describe"):
        noise_from(text)
