import numpy as np
import pytest

from windtail.config.responses import ResponseSettings
from windtail.core.errors import WindtailError
from windtail.core.responses import Signal
from windtail.core.series import Series
from windtail.core.units import conversion
from windtail.postprocess.reducers import (
    EquivalentRange,
    Extremes,
    SimultaneousLoads,
    harvest,
    maximum_in,
    stored_reducers,
)
from windtail.postprocess.summary import summarise

TIME = np.arange(1801) / 10
ANGLE = 2 * np.pi * TIME / 10


def series(**channels):
    units, values = zip(*channels.values(), strict=True)
    return Series(TIME, tuple(channels), units, np.array(values))


def response(**keys):
    return ResponseSettings(**keys).responses("load")[0]


def test_a_sine_after_a_start_up_spike():
    row = summarise(series(load=("kN", np.where(TIME < 60, 99, -1 + 2 * np.sin(ANGLE)))), 60, 120)
    assert row[0, :4] == pytest.approx([-1, np.sqrt(2), -3, 1], rel=1e-3)
    for extreme, expected in {"max": 1, "min": 3, "abs": 3}.items():
        found = Extremes.read(response(channel="load", extreme=extreme), 1, lambda *_: [("load", "kN", [0], row)])
        assert found.maxima == pytest.approx([expected]) and found.blocks[0] == pytest.approx([expected] * 4)


def test_blocks_are_consecutive_and_the_last_holds_the_end():
    row = summarise(series(clock=("s", TIME)), 60, 120)[0]
    assert row[4:] == pytest.approx([89.9, 119.9, 149.9, 180, 60, 90, 120, 150])


def test_sparse_output_makes_one_block():
    sparse = Series(np.array([0.0, 90, 180]), ("load",), ("",), np.array([[1.0, 5, 2]]))
    assert summarise(sparse, 0, 180)[0, 4:].tolist() == [5, 1]


def test_a_resultant_is_formed_in_one_unit_at_each_instant():
    circle = series(x=("kN-m", 3 * np.cos(ANGLE)), y=("N*m", 3000 * np.sin(ANGLE)))
    unit, row = harvest(circle, 60, 120, [Extremes(Signal(("x", "y")))])["resultant(x,y)"]
    assert unit == "kN-m" and row[2:4] == pytest.approx([3, 3])


def test_the_worst_of_three_blades():
    blades = series(**{f"b{i}": ("kN", np.sin(ANGLE + 2 * np.pi * i / 3) - i) for i in range(3)})
    assert response(worst_of=blades.names, extreme="min", unit="N").as_maximum(blades).max() == pytest.approx(
        3000, 1e-3
    )


BLADES = [{"resultant": [f"x{blade}", f"y{blade}"]} for blade in (1, 2)]
# Blade 1 has the larger x and blade 2 the larger y, so a response that mixed them would reach hypot(12, 8).
ELLIPSE_AND_LINE = {
    "x1": ("kN", 12 * np.cos(ANGLE)),
    "y1": ("kN", 5 * np.sin(ANGLE)),
    "x2": ("N", 6000 * np.cos(ANGLE)),
    "y2": ("kN", 8 * np.cos(ANGLE)),
}


def test_the_worst_blade_s_resultant_never_mixes_blades():
    root, run = response(worst_of=BLADES), series(**ELLIPSE_AND_LINE)
    assert root.values(run) == pytest.approx(np.hypot(12 * np.cos(ANGLE), 5 * np.sin(ANGLE)))
    assert maximum_in(harvest(run, 60, 120, stored_reducers([root])), root) == pytest.approx(12)
    least = response(worst_of=BLADES, extreme="min")
    assert least.values(run) == pytest.approx(10 * np.abs(np.cos(ANGLE)))


def test_each_blade_has_the_fatigue_of_each_direction():
    root = response(worst_of=BLADES, wohler_exponent=4)
    stored = harvest(series(**ELLIPSE_AND_LINE), 60, 120, stored_reducers([root]))
    (ranges,) = EquivalentRange.read(root, 1, lambda name: [(name, stored[name][0], [0], stored[name][1][None])])
    cosine, sine = np.cos(np.radians(np.arange(0, 180, 5))), np.sin(np.radians(np.arange(0, 180, 5)))
    amplitudes = np.r_[np.hypot(12 * cosine, 5 * sine), np.abs(6 * cosine + 8 * sine)]
    assert ranges == pytest.approx(2 * amplitudes * 0.1**0.25, rel=1e-3)


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ([BLADES[0], "x2"], "only channels, or only resultants"),
        ([BLADES[0], {"resultant": ["x", "y", "z"]}], "the same number of channels"),
        ([BLADES[0], {}], "exactly one of channel and resultant"),
    ],
)
def test_the_members_of_a_response_are_alike(members, reason):
    with pytest.raises(ValueError, match=reason):
        response(worst_of=members)


def test_simultaneous_loads_are_those_at_the_extreme_after_the_transient():
    run = series(a=("kN", np.where(TIME < 60, -99, -1) * np.cos(ANGLE) - (TIME == 100)), clock=("s", TIME))
    reducer = SimultaneousLoads(
        response(channel="a", extreme="abs"), (response(channel="a", unit="N"), response(channel="clock"))
    )
    assert harvest(run, 60, 120, [reducer])[reducer.column][1] == pytest.approx([100, -2000, 100])


@pytest.mark.parametrize(
    ("keys", "formula", "definition", "columns"),
    [
        ({"channel": "b"}, "max(channel(b))", "channel max b", ["b", "fatigue(b,4.0)"]),
        (
            {"resultant": ["b", "a"]},
            "max(resultant(b,a))",
            "resultant max a b",
            ["resultant(b,a)", "fatigue(projections(b,a),4.0)"],
        ),
        (
            {"worst_of": ["b", {"channel": "a"}]},
            "max(worst_of(b,a))",
            "worst_of max a b",
            ["b", "a", "fatigue(b,4.0)", "fatigue(a,4.0)"],
        ),
    ],
)
def test_the_spellings_on_which_stored_runs_depend(keys, formula, definition, columns):
    found = response(**keys, wohler_exponent=4)
    assert (found.formula, found.definition) == (formula, definition)
    assert [reducer.column for reducer in stored_reducers([found])] == columns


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
