"""The presets against the papers' numbers, or those recomputed from their equations."""

import math

import numpy as np
import pytest
from pytest import approx

from windtail.config.site import read_site
from windtail.core.variables import HS_AXIS, WIND_AXIS
from windtail.metocean.climate import climate_of
from windtail.metocean.contours import HOURS_PER_YEAR, contour, exceedance, reliability_index, wind_hs_contour

# Table 1 of Li, Gao and Moan's comparison of combined concepts: hub wind 2, 4, ... 50 m/s at site 14.
MEDIAN_HS = (
    "1.6 1.7 1.9 2.1 2.4 2.8 3.2 3.7 4.2 4.7 5.4 6.0 6.7 7.5 8.3 9.1 10.0 11.0 11.9 13.0 14.0 15.1 16.3 17.5 18.7"
)
MEDIAN_TP = (
    "12.1 11.6 11.3 11.0 10.8 10.7 10.7 10.8 10.8 11.0 11.1 11.3 11.5 11.7 11.9 12.2 12.4 12.7 12.9 13.2 13.4 13.7 "
    "14.0 14.2 14.5"
)


def test_exceedance_and_reliability_index():
    assert (exceedance(50), reliability_index(50)) == approx((2.281542e-6, 4.583934), rel=1e-6)
    assert (exceedance(6 * 20), reliability_index(6 * 20)) == approx((9.50643e-7, 4.76364), rel=1e-5)  # of 10 minutes


def test_median_seas_of_site_14():
    hs, tp = climate_of(read_site("site14", published=True), 90, 0.1).median_sea(np.arange(2, 51, 2))
    assert hs == approx(np.array(MEDIAN_HS.split(), float), abs=0.07)
    assert tp == approx(np.array(MEDIAN_TP.split(), float), abs=0.07)


def test_modal_seas_and_wind_density_of_wang():
    climate = climate_of(read_site("site14", published=True), 119, 0.14)
    hs = np.arange(0.01, 10, 0.01)
    modes = hs[climate.hs_distribution([8, 12, 16]).log_pdf(hs[:, None]).argmax(axis=0)]
    assert modes == approx([1.9, 2.5, 3.2], abs=0.1)
    assert climate.wind_pdf([8, 12, 16]) * climate.to_hub == approx([0.0895, 0.0864, 0.0611], abs=3e-4)


def test_site_15_of_li():
    climate = climate_of(read_site("site15", published=True), 90, 0.1)
    assert climate.wind_at(reliability_index(50)) == approx(33.7, abs=0.25)
    assert 1 / climate.wind_sf(25) == approx(672, rel=0.07)
    table_9 = climate.to_normal([(24.5, 6.2, 10.5), (24, 6.3, 10.6), (25, 5.6, 9.9), (24.8, 6, 10.3)])
    assert np.hypot(table_9[:, WIND_AXIS], table_9[:, HS_AXIS]) == approx(2.97, abs=0.08)


@pytest.mark.parametrize(("name", "largest"), [("site14", (33.297, 15.502)), ("site15", (27.212, 9.502))])
def test_largest_values_on_the_50_year_contour(name, largest):
    assert contour(climate_of(read_site(name, published=True), 10), 50, 10_000).max(axis=0)[:2] == approx(
        largest, rel=2e-3
    )


def test_dogger_bank_of_horn():
    climate = climate_of(read_site("dogger_bank", published=True), 119)
    betas = [reliability_index(50), reliability_index(500)]
    assert climate.wind_at(betas[0]) == approx(32.773, rel=2e-3)
    assert climate.hs_at(betas) == approx([9.658, 10.947], rel=2e-3)
    assert climate.hs_sf(9.658) == approx(1 / (50 * HOURS_PER_YEAR), rel=5e-3)
    shares = np.diff(climate.wind_cdf([0, 4, 25, math.inf]))
    assert 0.9 * shares == approx([0.0202, 0.8788, 0.001006], rel=2e-3)
    operating = climate.within(4, 25)
    assert [wind_hs_contour(operating, years)[:, HS_AXIS].max() for years in (50, 500)] == approx(
        [8.357, 9.054], rel=2e-3
    )
    assert climate.expected_tp(10) == approx(1.99 + 0.17 * 10**1.24)
    assert climate.expected_wind(3, climate.expected_tp(10)) == approx(10)
