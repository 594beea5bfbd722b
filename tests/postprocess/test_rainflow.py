from collections import Counter

import numpy as np
import pytest

from windtail.postprocess.rainflow import count_cycles, equivalent_range
from windtail.solvers.outputs import read_output

ASTM_EXAMPLE = np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])


def cycles_by_range(values):
    whole, halves = count_cycles(values)
    return {size: count / 2 for size, count in Counter([*whole, *whole, *halves]).items()}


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
            cycles[size] += 0.5 if len(stack) == 3 else 1
            stack = stack[1:] if len(stack) == 3 else [*stack[:-3], stack[-1]]
    for size in np.abs(np.diff(stack)):
        cycles[size] += 0.5
    return dict(cycles)


def test_the_worked_example_of_astm_e1049():
    assert cycles_by_range(ASTM_EXAMPLE) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_the_worked_example_as_a_repeating_history():
    assert equivalent_range(ASTM_EXAMPLE, 3, 8) == pytest.approx(((3**3 + 4**3 + 7**3 + 9**3) / 8) ** (1 / 3))


@pytest.mark.parametrize("seed", range(4))
def test_counting_in_passes_equals_counting_point_by_point(seed):
    generator, steps = np.random.default_rng(seed), np.arange(3000)
    ties = generator.integers(0, 5, len(steps))
    walk = generator.integers(-9, 10, len(steps)).cumsum()
    beats = np.round(1000 * np.sin(steps * 2.0) * np.sin(steps / (100 + 300 * seed)))
    for values in (ties, walk, beats):
        assert cycles_by_range(values) == three_point_count(values.tolist())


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
