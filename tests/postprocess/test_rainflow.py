from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from windtail.core.responses import Signal
from windtail.core.series import Series
from windtail.postprocess.rainflow import count_cycles, directions, equivalent_range
from windtail.postprocess.reducers import EquivalentRange
from windtail.solvers.outputs import read_output

ASTM_EXAMPLE = np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])
TIME = np.arange(0, 600.01, 0.05)
SINE, COSINE = 10 * np.sin(np.pi / 2 * TIME), 10 * np.cos(np.pi / 2 * TIME)


def cycles_by_range_and_mean(values):
    cycles = Counter()
    for size, mean, count in zip(*count_cycles(values), strict=True):
        cycles[size, mean] += count
    return dict(cycles)


def three_point_count(values):
    """The standard's own procedure, a point at a time."""
    cycles, stack = Counter(), []
    for value in values:
        if stack and value == stack[-1]:
            continue
        if len(stack) > 1 and (value - stack[-1]) * (stack[-1] - stack[-2]) > 0:
            stack.pop()
        stack.append(value)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= (size := abs(stack[-2] - stack[-3])):
            cycles[size, (stack[-2] + stack[-3]) / 2] += 0.5 if len(stack) == 3 else 1
            stack = stack[1:] if len(stack) == 3 else [*stack[:-3], stack[-1]]
    for start, end in pairwise(stack):
        cycles[abs(end - start), (start + end) / 2] += 0.5
    return dict(cycles)


def test_the_worked_example_of_astm_e1049():
    halves = dict.fromkeys([(3, -0.5), (4, -1), (6, 1), (8, 1), (8, 0), (9, 0.5)], 0.5)
    assert cycles_by_range_and_mean(ASTM_EXAMPLE) == halves | {(4, 1): 1}


def test_the_worked_example_as_a_repeating_history():
    assert equivalent_range(ASTM_EXAMPLE, 3, 8) == pytest.approx(((3**3 + 4**3 + 7**3 + 9**3) / 8) ** (1 / 3))


def test_one_step_is_half_a_cycle_that_closes_into_a_whole_one():
    """Left as a half, it would give 7.94. The report says which count it takes."""
    step = np.array([10.0, 10, 0, 0])
    assert cycles_by_range_and_mean(step) == {(10, 5): 0.5} and equivalent_range(step, 3, 1) == pytest.approx(10)


@pytest.mark.parametrize("seed", range(4))
def test_counting_in_passes_equals_counting_point_by_point(seed):
    generator, steps = np.random.default_rng(seed), np.arange(3000)
    ties = generator.integers(0, 5, len(steps))
    walk = generator.integers(-9, 10, len(steps)).cumsum()
    beats = np.round(1000 * np.sin(steps * 2.0) * np.sin(steps / (100 + 300 * seed)))
    for values in (ties, walk, beats):
        assert cycles_by_range_and_mean(values) == three_point_count(values.tolist())


@pytest.mark.parametrize("exponent", [1, 4, 30])
def test_a_sine_of_one_hertz_is_its_own_equivalent(exponent):
    values = 3e12 * np.sin(2 * np.pi * np.arange(2001) / 20)
    assert equivalent_range(values.astype(np.float32), exponent, 100) == pytest.approx(6e12)


@pytest.mark.parametrize("values", [[], [2.0], [2.0] * 100])
def test_a_still_series_does_no_damage(values):
    assert equivalent_range(np.array(values), 4, 10) == 0


def test_a_gap_is_not_counted_over():
    assert np.isnan(equivalent_range(np.array([0, 1, np.nan, 2, 0]), 4, 10))


def test_openfast_loads_agree_with_pcrunch(reference):
    pcrunch = pytest.importorskip("pCrunch")
    files = sorted((reference / "openfast" / "reference").glob("*.outb"))
    assert files
    for series in map(read_output, files):
        for channel in ("RootMyb1", "RootMxb1", "TwrBsMyt", "TwrBsMxt", "-ReactMYss", "-ReactFXss", "YawBrTAxp"):
            for exponent in (3, 4, 10):
                expected = pcrunch.FatigueParams(slope=exponent).compute_del(series[channel], 600)
                assert equivalent_range(series[channel], exponent, 600) == pytest.approx(expected, rel=0.01)


def ranges_of(values, exponent, units=None):
    names = ("x", "y", "z")[: len(values)]
    record = Series(TIME, names, units or ("N",) * len(names), np.array(values))
    return EquivalentRange(Signal(names), exponent).reduce(record, 0, 600)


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
