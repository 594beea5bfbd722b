import numpy as np
from pytest import approx

from windtail.core.roots import bisect, geometric_mean, regula_falsi

ROOTS = np.array([1.5, 7.0, 30.0])
LOW, HIGH = np.full(3, 1.0), np.full(3, 33.0)


def test_bisection_halves_each_bracket_at_every_step():
    low, high = bisect(lambda x: x <= ROOTS, LOW, HIGH, steps=5)
    assert (low.tolist(), high.tolist()) == ([1, 7, 30], [2, 8, 31])


def test_geometric_bisection_halves_the_logarithm():
    low, high = bisect(lambda x: x < ROOTS, LOW, HIGH, steps=10, midpoint=geometric_mean)
    assert (low < ROOTS).all() and (high >= ROOTS).all()
    assert np.log(high / low) == approx(np.log(33) / 2**10)


def test_regula_falsi_finds_smooth_roots_and_jumps():
    assert regula_falsi(lambda x: ROOTS**2 - x**2, LOW, HIGH, 1e-10, 80) == approx(ROOTS, rel=1e-9)
    assert regula_falsi(lambda x: np.where(x < ROOTS, 1.0, -50.0), LOW, HIGH, 1e-10, 80) == approx(ROOTS, rel=1e-9)
