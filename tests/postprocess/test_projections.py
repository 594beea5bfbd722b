import numpy as np
import pytest

from windtail.core.series import Series
from windtail.postprocess.columns import Column, harvest
from windtail.postprocess.projections import directions

TIME = np.arange(0, 600.01, 0.05)
SINE, COSINE = 10 * np.sin(np.pi / 2 * TIME), 10 * np.cos(np.pi / 2 * TIME)


def ranges_of(values, exponent, units=None):
    names = ("x", "y", "z")[: len(values)]
    column = Column(names, exponent)
    return harvest(Series(TIME, names, units or ("N",) * len(names), np.array(values)), 0, 600, [column])[column.name][
        1
    ]


@pytest.mark.parametrize("exponent", [4, 10])
@pytest.mark.parametrize(
    "values",
    [[0 * SINE, SINE], [0.6 * SINE, -0.8 * SINE], [SINE, COSINE], [SINE + 50, 0 * SINE], [0 * SINE] * 2 + [SINE]],
)
def test_a_load_that_reverses_or_circles_has_its_whole_range(values, exponent):
    assert ranges_of(values, exponent).max() == pytest.approx(20 * 0.25 ** (1 / exponent), rel=1e-3)


def test_channels_are_projected_in_one_unit():
    assert ranges_of([SINE, SINE / 1000], 4, ("N", "kN"))[9] == pytest.approx(20)  # at 45°: sqrt(2) * 20 * 0.25**(1/4)


@pytest.mark.parametrize(("channels", "loss"), [(2, 0.001), (3, 0.008)])
def test_every_line_has_a_direction_close_to_it(channels, loss):
    lines = np.random.default_rng(0).normal(size=(20_000, channels))
    cosines = np.abs(lines @ directions(channels).T).max(axis=1) / np.linalg.norm(lines, axis=1)
    assert 1 - loss < cosines.min() < cosines.max() <= 1
