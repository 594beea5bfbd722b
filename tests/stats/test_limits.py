"""Fits of loads that stop at a limit."""

import numpy as np
import pytest

from tests.stats.test_pooled import HAZARD, RATED, WINDS, estimate, rare, rising, sample_of, without_blocks
from windtail.core.conditions import Condition
from windtail.stats.fitting import fit_sample
from windtail.stats.limits import LimitedFit

pytestmark = pytest.mark.filterwarnings("error")
GRID = dict.fromkeys(WINDS, 6)


def power(condition, hazard):
    return 5000 * (condition.wind_speed / 13) ** 3 * (0.7 + 0.4 * hazard**0.6)


def clipped(condition, hazard):
    return np.minimum(power(condition, hazard), 5000)


@pytest.mark.parametrize("kind", ["pooled", "gumbel", "gev"])
def test_no_fit_passes_a_limit_that_other_conditions_reach(kind):
    fit = fit_sample(sample_of(GRID, clipped), kind)
    value, low, high = fit.estimate(WINDS, rare)
    assert high.max() == 5000 and (low[8:] == 5000).all()
    assert value[:3] == pytest.approx(fit.free.estimate(WINDS[:3], rare).value) and value[0] < 1000
    assert [notice.code for notice in fit.notices(WINDS[7:9], np.ones(2))] == ["at-limit"]


@pytest.mark.parametrize("kind", ["least-squares", "weibull"])
def test_the_papers_fits_stay_as_published(kind):
    assert rare(fit_sample(sample_of(GRID, clipped), kind).distributions(WINDS)).max() > 5000


@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("share", [0.01, 0.1, 0.9])
def test_a_limit_in_one_condition(share, blocks):
    limit = rising(RATED, -np.log(share))
    sample = sample_of({RATED: 60}, lambda c, hazard: np.minimum(rising(c, hazard), limit))
    assert estimate(sample if blocks else without_blocks(sample), [RATED]).value == pytest.approx([limit])


def test_common_loads_stay_below_a_limit_that_is_seldom_reached():
    sample = sample_of({RATED: 1000}, lambda c, hazard: np.minimum(rising(c, hazard), rising(c, 7.5)))
    distributions = fit_sample(sample).distributions([RATED])
    assert distributions.quantile(np.log(0.5))[0] == pytest.approx(rising(RATED, np.log(120 / np.log(2))), rel=0.005)
    assert rare(distributions)[0] == pytest.approx(rising(RATED, 7.5))


@pytest.mark.parametrize("overshoot", [0.002, 0.01])
def test_an_overshoot_is_fitted_by_itself(overshoot):
    def load(condition, hazard):
        return clipped(condition, hazard) + overshoot * np.maximum(power(condition, hazard) - 5000, 0)

    value = estimate(sample_of(GRID, load), WINDS).value
    assert value[7:] == pytest.approx([load(condition, HAZARD) for condition in WINDS[7:]], rel=0.02)


def test_a_limit_at_some_wind_speeds_leaves_the_loads_that_exceed_it():
    def load(condition, hazard):
        return clipped(condition, hazard) if condition.wind_speed < 16 else 5000 + 200 * hazard**0.6

    value = estimate(sample_of(GRID, load), WINDS).value
    assert value[:12].max() == 5000
    assert value[12:] == pytest.approx(load(WINDS[-1], HAZARD), rel=0.06)


def test_the_least_power_is_that_of_the_parked_turbine():
    def negated(condition, hazard):
        return (condition.state == "operating") * -500 * condition.wind_speed * np.exp(-(hazard**0.6))

    sample = sample_of(GRID | {Condition.of(30, 0, 10, "parked"): 6}, negated)
    assert estimate(sample, WINDS).high.max() == 0


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "load",
    [
        lambda c, hazard: np.round(rising(c, hazard)),
        lambda c, hazard: np.round(rising(c, hazard), 1),
        lambda c, hazard: c.wind_speed - np.exp(-0.4 * hazard),
        lambda c, hazard: 100 + 0.1 * hazard if c.wind_speed < 10 else 50 + 5 * hazard,
    ],
    ids=["rounded", "rounded finely", "bounded tail", "steady beside scattered"],
)
def test_what_is_no_limit(load, seed):
    assert not isinstance(fit_sample(sample_of(GRID, load, seed), "gumbel"), LimitedFit)
