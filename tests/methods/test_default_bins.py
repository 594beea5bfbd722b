"""The bins of a study that gives no axes, on a lightly damped mode whose distribution Rice's formula gives."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.exact_fits import TRUTH, exactly, make_study, method_of, values
from tests.support.former_keys import FORMER_AXES
from tests.support.in_memory import published
from windtail.methods.registry import METHODS
from windtail.metocean.contours import exceedance

MODES = np.geomspace(3, 9, 7)
"""Their periods in s. The damping is 1 %."""
ANY_WIND = {"wind_speed": [26, 26, 52]}
FREQUENCY, PEAK_PERIODS = np.arange(1, 1728) / 3600, np.geomspace(1, 40, 300)


@cache
def deviations():
    """The standard deviation of each mode in a JONSWAP sea of 1 m, at each of the peak periods."""
    relative = FREQUENCY * PEAK_PERIODS[:, None]
    peak = 3.3 ** np.exp(-(((relative - 1) / np.where(relative <= 1, 0.07, 0.09)) ** 2) / 2)
    sea = 0.205 * PEAK_PERIODS[:, None] * relative**-5 * np.exp(-1.25 * relative**-4) * peak / 3600
    ratio = FREQUENCY[:, None] * MODES
    return np.sqrt(sea @ (1 / ((1 - ratio**2) ** 2 + (0.02 * ratio) ** 2))).T


def bins_of(site, settings, key="flta", **changes):
    return method_of(make_study({key: settings}, site=site, **changes), key).bins


def return_values(bins):
    _, hs, tp = bins.points.T

    def excess(level, period, deviation):
        return bins.weights @ -np.expm1(-3600 / period * np.exp(-0.5 * (level / deviation) ** 2)) - exceedance(50)

    modes = zip(MODES, deviations(), strict=True)
    return np.array(
        [brentq(excess, 1, 999, (period, hs * np.interp(tp, PEAK_PERIODS, unit))) for period, unit in modes]
    )


@pytest.mark.parametrize(
    ("site", "truth"),
    [
        (published("site15"), [42.09, 50.43, 60.10, 71.37, 84.46, 99.25, 114.3]),
        ("dogger_bank", [17.18, 23.61, 33.23, 45.60, 60.11, 75.98, 92.64]),
    ],
)
def test_the_default_bins_resolve_a_resonance(site, truth):
    """The true values are those of bins of 0.2 m and 0.1 s."""
    assert return_values(bins_of(site, ANY_WIND)) == pytest.approx(truth, rel=0.06)
    assert np.abs(return_values(bins_of(site, ANY_WIND | FORMER_AXES)) / truth - 1).max() > 0.1


@pytest.mark.parametrize(
    ("site", "count", "highest_hs", "longest_tp"), [("site15", 943, 12.5, 40), ("dogger_bank", 509, 13.5, 22)]
)
def test_the_former_bins_are_kept_by_their_keys_and_by_the_published_recipe(site, count, highest_hs, longest_tp):
    """The axes and the counts are those of release 0.2."""
    former = bins_of(published(site), {"hs": [0.5, highest_hs, 1], "tp": [2, longest_tp, 2]}).conditions
    assert len(former) == count
    assert bins_of(published(site), FORMER_AXES).conditions == former
    assert bins_of(site, {}, "superposition", recipe="published").conditions == former


def test_slta_spans_as_much_of_the_narrow_bins():
    result, _ = exactly("slta", names=["blade"], others={"mecm": {"points": 12}})
    assert len(result.probabilities) == 81
    assert values(result)["blade"] == pytest.approx(TRUTH["blade"], rel=0.04)


def test_a_long_return_period_keeps_the_rare_bins_that_it_needs():
    assert bins_of("dogger_bank", {}, return_periods=[10_000]).left_out < 0.25 * exceedance(10_000)


def test_the_better_measured_method_is_the_reference():
    assert METHODS["subset"].rank < METHODS["adaptive"].rank < METHODS["flta"].rank < METHODS["mecm"].rank
