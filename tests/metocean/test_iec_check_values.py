"""The check values are those of WEIS's generator, DTU's toolbox and TurbSim: class IB, 12 m/s, D 126 m, hub 90 m."""

import numpy as np
import pytest

import windtail
from windtail.config.simulation import intensity
from windtail.core.conditions import Timeline
from windtail.metocean import iec
from windtail.metocean.contours import reliability_index, wind_hs_contour
from windtail.metocean.synthesis import scale_parameter

SIGMA = 2.044
SITE = windtail.load_site("site15", 90, 0.1)


@pytest.mark.parametrize(
    ("wind", "normal", "extreme"), [(12, 2.044, 3.12256), (15, 2.359, 3.36448), (25, 3.409, 4.17088)]
)
def test_normal_and_extreme_turbulence(wind, normal, extreme):
    assert wind * intensity("B", wind) == pytest.approx(normal)
    assert iec.etm_sigma(wind, iec.reference_intensity(2.359), annual_mean=10) == pytest.approx(extreme)


def test_the_extreme_wind_of_an_hour_is_lower_and_more_turbulent_than_that_of_ten_minutes():
    assert iec.ewm_for_run(50, 600) == iec.ewm_for_run(50, 100) == (50, 5.5)
    assert iec.ewm_for_run(50, 3600) == pytest.approx((47.5, 5.7))
    assert 47.5 < iec.ewm_for_run(50, 1800)[0] < 50


def test_the_extreme_operating_gust():
    amplitude = iec.eog_amplitude(12, SIGMA, 40, 126, 90)
    gust = amplitude * iec.gust_shape(Timeline(gust="EOG", gust_time=5), np.arange(0, 20, 0.001))
    assert (amplitude, gust.max(), gust.min()) == pytest.approx((5.189, 3.8396, -1.3908), abs=6e-4)
    assert gust.argmax() == 10_250 and np.abs(gust[:5000]).max() == 0 and np.abs(gust[15_500:]).max() < 1e-12
    assert iec.eog_amplitude(54, 6.5, 40, 126, 90) == pytest.approx(1.35 * (56 - 54))


def test_the_length_scale_of_a_low_hub():
    assert [scale_parameter(height) for height in (40, 60, 150)] == pytest.approx([28, 42, 42])


def test_the_coherent_gust_and_the_shear():
    assert [iec.ecd_turn(wind) for wind in (3, 4, 12)] == [180, 180, 60]
    shape = iec.gust_shape(Timeline(gust="ECD", gust_time=0), np.array([0, 5, 10, 99]))
    assert 12 + iec.ECD_RISE * shape == pytest.approx([12, 19.5, 27, 27])
    assert iec.ews_amplitude(SIGMA, 126, 90) == pytest.approx(11.886, abs=1e-3)


@pytest.mark.parametrize(("wind", "normal", "severe"), [(12, 2.11, 4.83), (18, 3.43, 6.56), (25, 5.27, 8.44)])
def test_the_normal_and_severe_seas_of_site_15(wind, normal, severe):
    assert {sea.hs for sea in iec.normal_seas(SITE, wind, 3)} == {normal}
    assert {sea.hs for sea in iec.severe_seas(SITE, wind, 3)} == {severe}
    upper_half = wind_hs_contour(SITE, 50, 3600)[1800::-1]
    assert np.interp(wind, upper_half[:, 0], upper_half[:, 1]) == pytest.approx(severe, abs=0.006)


@pytest.mark.parametrize(("years", "hs", "wind"), [(1, 7.54, 29.0), (50, 9.43, 33.9)])
def test_the_extreme_seas_and_winds_of_site_15(years, hs, wind):
    assert {sea.hs for sea in iec.extreme_seas(SITE, years, 3)} == {hs}
    assert SITE.wind_at(reliability_index(years)) == pytest.approx(wind, abs=0.05)


def test_the_range_of_tp_holds_nine_seas_in_ten():
    short, median, long = iec.normal_seas(SITE, 12, 3)
    scores = SITE.to_normal([[12, *sea] for sea in (short, median, long)])[:, 2]
    assert scores == pytest.approx([-1.645, 0, 1.645], abs=0.01)
    assert iec.normal_seas(SITE, 12, 1) == [median]


@pytest.mark.parametrize("low", [3, 11, 23])
def test_a_few_joint_seas_have_the_moments_of_all(low):
    hours = SITE.within(low, low + 2).to_physical(np.random.default_rng(1).normal(size=(200_000, 3)))
    seas, shares = zip(*iec.joint_seas(SITE, low, low + 2, 54), strict=True)
    hs, tp = np.array(seas).T
    assert sum(shares) == pytest.approx(1)
    assert hs**3 @ shares == pytest.approx(np.mean(hours[:, 1] ** 3), rel=0.05)
    assert tp @ shares == pytest.approx(hours[:, 2].mean(), rel=0.04)
