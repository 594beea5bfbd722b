"""The forms of a site's distributions, against scipy's."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from tests.support.in_memory import TURBINE
from windtail.config.loading.study_file import study_from
from windtail.config.site import read_site
from windtail.config.turbine import Turbine
from windtail.core.errors import WindtailError
from windtail.metocean.bins import make_bins
from windtail.metocean.climate import climate_of, load_climates
from windtail.metocean.contours import contour, hs_tp_contour
from windtail.metocean.distributions import ExponentiatedWeibull, TruncatedLognormal, WeibullWithTail

Z = np.array([-5, -1.5, 0, 0.3, 2, 6])


def highest(tp):
    return 1.001 / 15 * 9.80665 * tp**2 / (2 * np.pi)


def site_in_study(site, folder="."):
    keys = {"name": "a", "turbine": TURBINE, "responses": {"a": {"channel": "a"}}, "methods": {"ecm": {}}}
    return load_climates(study_from(keys | {"site": site}, folder))[0]


@pytest.mark.parametrize("exponent", [0.4, 12])
def test_the_exponentiated_weibull_distribution(exponent):
    own, peer = ExponentiatedWeibull(1.3, 0.8, 0.1, exponent), stats.exponweib(exponent, 1.3, 0.1, 0.8)
    x = own.from_standard_normal(Z)
    assert x == approx(peer.ppf(stats.norm.cdf(Z)), rel=1e-6)
    assert own.to_standard_normal(x[1:]) == approx(Z[1:]) and own.log_pdf(x[1:]) == approx(peer.logpdf(x[1:]))
    assert own.mean == approx(peer.mean(), rel=1e-5)
    assert own.at_hazard(own.hazard(np.array([5.0, 20, 100]))) == approx([5, 20, 100])


def test_a_tail_is_a_bend_on_weibull_paper():
    own, x = WeibullWithTail(2, 10, 0, 20, 3), np.array([10.0, 20, 30])
    assert own.hazard(x) == approx([1, 4, 4 * 1.5**3]) and own.at_hazard(own.hazard(x)) == approx(x)
    assert integrate.quad(lambda at: np.exp(own.log_pdf(at)), 10, 30, points=[20])[0] == approx(np.e**-1 - np.e**-13.5)
    site = read_site("site15").model_dump() | {"wind": {"shape": 2, "scale": 10, "tail": {"above": 20, "shape": 3}}}
    assert site_in_study(site).wind_sf(30 * 9**0.1) == approx(np.exp(-13.5))


@pytest.mark.parametrize("median", [0.5, 8, 200])
def test_the_truncated_lognormal_distribution(median):
    own = TruncatedLognormal(np.log(median), 0.2, 5.0, 12.0)
    peer = stats.truncnorm(*(np.log([5, 12]) - np.log(median)) / 0.2, np.log(median), 0.2)
    x = own.from_standard_normal(Z[1:-1])
    assert np.log(x) == approx(peer.ppf(stats.norm.cdf(Z[1:-1])))
    assert own.to_standard_normal(x) == approx(Z[1:-1], abs=1e-6)
    assert own.log_pdf(x) == approx(peer.logpdf(np.log(x)) - np.log(x))
    assert own.mean == approx(peer.expect(np.exp), rel=1e-6)
    assert list(stats.norm.cdf(own.to_standard_normal([0, 4.9, 12.1, np.inf])).round(200)) == [0, 0, 1, 1]


def test_a_preset_has_no_impossible_sea_and_the_same_wind_and_hs():
    free, limited = site_in_study({"Like": "site15", "tp_limits": None}), site_in_study("site15")
    assert (limited.name, limited.source) == (free.name, free.source)
    for points in contour, hs_tp_contour:
        (_, hs, tp), (_, free_hs, free_tp) = points(limited, 50).T, points(free, 50).T
        assert (hs <= highest(tp)).all() and tp.max() <= 25 and np.isfinite(points(limited, 50)).all()
        assert (free_hs > 2 * highest(free_tp)).any() and free_tp.max() > 30 and hs == approx(free_hs)
    bins = make_bins(limited, Turbine(**TURBINE), (2, 40, 2), (0.5, 12.5, 1), (2, 38, 2))
    impossible = (bins.hs > highest(1.01 * bins.tp)) | (bins.tp > 25)
    assert bins.probability.sum() == approx(1) and bins.probability[impossible].sum() < 1e-12
    drawn = limited.to_physical(np.random.default_rng(1).normal(size=(200_000, 3)))
    low_and_short = (drawn[:, 1] < 2) & (drawn[:, 2] < 5)
    assert bins.probability[(bins.hs < 2) & (bins.tp <= 4)].sum() == approx(low_and_short.mean(), rel=0.02)


def test_only_seas_above_the_record_s_may_be_longer():
    limits = {"steepness": 0.05, "longest": 12, "up_to_hs": 4}
    periods = site_in_study({"like": "site15", "tp_limits": limits}).tp_distribution(15, np.array([2, 4, 9]))
    assert periods.from_standard_normal(30) == approx([12, 12, 18])
    assert periods.from_standard_normal(-30) == approx(np.sqrt(2 * np.pi * np.array([2, 4, 9]) / 9.80665 / 0.05))


def test_limits_that_cut_into_the_storms_are_warned_of():
    for limits, key in ({}, None), ({"steepness": 0.04}, "steepness"), ({"longest": 16}, "longest"):
        notices = site_in_study({"like": "site14", "tp_limits": limits}).notices()
        assert [key in notice.advice for notice in notices] == [True] * bool(key)


def test_a_change_keeps_the_other_limits_and_drops_what_followed_the_old_periods(tmp_path):
    keys = read_site("site14").model_dump(mode="json", exclude_defaults=True) | {"tp_limits": {"steepness": 0.05}}
    (tmp_path / "mine.json").write_text(json.dumps(keys))
    changes = {"like": "mine.json", "tp_limits": {"longest": 20}, "tp": {"mean": 9, "variation": 0.01}}
    climate = site_in_study(changes, tmp_path)
    assert (climate.site.tp_limits.steepness, climate.site.tp_limits.longest) == (0.05, 20)
    assert climate.tp_given_hs(3, 0) == approx(9, rel=1e-3)


def test_a_site_file_can_be_changed_in_the_study(tmp_path):
    (tmp_path / "mine.yaml").write_text("height: 10\nwind: {shape: 2, scale: 9}")
    changed = site_in_study({"like": "mine.yaml", "height": "hub"}, tmp_path)
    assert (changed.name, changed.wind_sf(9)) == ("mine", approx(np.exp(-1)))
    assert climate_of(str(tmp_path / "mine.yaml"), 90).wind_sf(9) > 0.5


@pytest.mark.parametrize(
    ("site", "words"),
    [
        ({"like": "site51"}, "did you mean 'site15'"),
        ({"like": ["site15"]}, "should be a preset or a site file"),
        ({"like": "site15", "tp_limit": {}}, "tp_limits"),
        ({"like": "site15", "tp_limits": {"steepness": 15}}, "steepness"),
        ({"like": "site15", "resampled": [{"wind": {"shape": 2, "scale": 9}}]}, "at least 10 fits"),
        ({"height": 10, "wind": {"shape": 2, "scale": 9}, "tp_limits": {}}, "needs hs"),
    ],
)
def test_a_wrong_change_is_refused(site, words):
    with pytest.raises(WindtailError, match=words):
        site_in_study(site)
