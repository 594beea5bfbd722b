import numpy as np
import pytest

from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.series import Series
from windtail.core.units import conversion
from windtail.postprocess.columns import Column, harvest
from windtail.postprocess.signals import response_signal
from windtail.postprocess.summary import as_maxima, summarise

TIME = np.arange(1801) / 10
ANGLE = 2 * np.pi * TIME / 10


def series(**channels):
    units, values = zip(*channels.values(), strict=True)
    return Series(TIME, tuple(channels), units, np.array(values))


def test_a_sine_after_a_start_up_spike():
    row = summarise(series(load=("kN", np.where(TIME < 60, 99, -1 + 2 * np.sin(ANGLE)))), 60, 120)
    assert row[0, :4] == pytest.approx([-1, np.sqrt(2), -3, 1], rel=1e-3)
    for extreme, expected in {"max": 1, "min": 3, "abs": 3}.items():
        maxima, blocks = as_maxima(row, extreme)
        assert maxima == pytest.approx([expected]) and blocks[0] == pytest.approx([expected] * 4)


def test_blocks_are_consecutive_and_the_last_holds_the_end():
    row = summarise(series(clock=("s", TIME)), 60, 120)[0]
    assert row[4:] == pytest.approx([89.9, 119.9, 149.9, 180, 60, 90, 120, 150])


def test_sparse_output_makes_one_block():
    sparse = Series(np.array([0.0, 90, 180]), ("load",), ("",), np.array([[1.0, 5, 2]]))
    assert summarise(sparse, 0, 180)[0, 4:].tolist() == [5, 1]


def test_a_resultant_is_formed_in_one_unit_at_each_instant():
    circle = series(x=("kN-m", 3 * np.cos(ANGLE)), y=("N*m", 3000 * np.sin(ANGLE)))
    unit, row = harvest(circle, 60, 120, [Column(("x", "y"))])["resultant(x,y)"]
    assert unit == "kN-m" and row[2:4] == pytest.approx([3, 3])


def test_the_worst_of_three_blades():
    blades = series(**{f"b{i}": ("kN", np.sin(ANGLE + 2 * np.pi * i / 3) - i) for i in range(3)})
    assert response_signal(blades, Response("r", "worst_of", blades.names, "min", "N")).max() == pytest.approx(
        3000, 1e-3
    )


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("N*m", "MN-m", 1e-6),
        ("kN-m", "kNm", 1),
        ("KN-M", "MN-M", 1e-3),
        ("kN·m", "N m", 1e3),
        ("rpm", "deg/s", 6),
        ("g", "m/s^2", 9.80665),
    ],
)
def test_units(source, target, factor):
    assert conversion(source, target) == pytest.approx(factor)


@pytest.mark.parametrize(("source", "target"), [("kN", "kN-m"), ("", "kN"), ("N", "mN"), ("furlong", "m")])
def test_impossible_conversions_are_refused(source, target):
    with pytest.raises(WindtailError, match=target):
        conversion(source, target)
