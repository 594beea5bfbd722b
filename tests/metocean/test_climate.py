import math
import pickle

import numpy as np
import pytest
from pytest import approx

from tests.support.virocon_site import shared_climate, virocon_model
from windtail.config.site import Site
from windtail.core.errors import WindtailError
from windtail.core.variables import HS_AXIS, TP_AXIS, WIND_AXIS
from windtail.metocean.climate import climate_of
from windtail.metocean.contours import contour, exceedance, hs_tp_contour, reliability_index, sphere, wind_hs_contour
from windtail.metocean.distributions import breaking_hs, would_break

PRESETS = ("site14", "site15", "dogger_bank")
LAND = Site(height="hub", wind={"shape": 2, "scale": 10})


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("wind_range", [(0, math.inf), (4, 25), (25, math.inf), (0, 4)])
def test_the_transforms_undo_each_other(name, wind_range):
    climate = pickle.loads(pickle.dumps(climate_of(name, 90, 0.1).within(*wind_range)))
    u = 5.5 * sphere(500, 3)
    x = climate.to_physical(u)
    assert ((x[:, WIND_AXIS] >= wind_range[0]) & (x[:, WIND_AXIS] <= wind_range[1])).all()
    unlimited = (x[:, HS_AXIS] > 0) & (x[:, TP_AXIS] > 1) & (x[:, TP_AXIS] < 40)
    assert unlimited.sum() > 150
    assert climate.to_normal(x[unlimited]) == approx(u[unlimited], abs=1e-5)


def test_the_far_tail_keeps_its_digits():
    wind = climate_of(LAND, 90).wind_at([-10, 10])
    tail = math.erfc(10 / math.sqrt(2)) / 2
    assert wind == approx([10 * math.sqrt(tail), 10 * math.sqrt(-math.log(tail))], rel=1e-9, abs=0)


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("line", [contour, wind_hs_contour, hs_tp_contour])
def test_no_contour_has_an_impossible_sea(name, line):
    wind, hs, tp = line(climate_of(name, 150), 1e5, 200).T
    assert (wind >= 0).all() and (hs >= 0).all() and (tp >= 1).all() and (tp <= 40).all()


def test_distributions_of_two_variables_agree_with_samples():
    climate = climate_of("site15", 90, 0.1)
    wind, hs, tp = climate.to_physical(np.random.default_rng(1).standard_normal((600_000, 3))).T
    assert climate.hs_at([-1, 0, 2]) == approx(np.quantile(hs, [0.158655, 0.5, 0.97725]), rel=0.01)
    near = abs(hs - 3) < 0.05
    assert climate.tp_given_hs(3, [-1, 0, 1]) == approx(np.quantile(tp[near], [0.158655, 0.5, 0.841345]), rel=0.01)
    assert climate.expected_tp(12) == approx(tp[abs(wind - 12) < 0.2].mean(), rel=0.01)
    assert climate.expected_wind(3, 7) == approx(wind[near & (abs(tp - 7) < 0.3)].mean(), rel=0.02)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_contours_agree_with_virocon(dimensions):
    virocon = pytest.importorskip("virocon")
    peer = virocon.IFORMContour(virocon_model(dimensions), exceedance(50), 24)
    ours = shared_climate().to_physical(np.pad(peer.sphere_points, ((0, 0), (0, 3 - dimensions))))
    waves = ours[:, HS_AXIS] > 0.05  # below that, windtail holds the distribution of Tp fixed
    assert ours[waves, :dimensions] == approx(peer.coordinates[waves], rel=1e-6)


def test_a_sphere_is_even():
    points = sphere(400, 3)
    gaps = np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 1]
    assert np.linalg.norm(points, axis=1) == approx(1)
    assert gaps.max() < 2 * gaps.min()
    assert points.T @ points / 400 == approx(np.eye(3) / 3, abs=0.01)


def test_a_land_site_has_only_wind():
    climate = climate_of(LAND, 90)
    highest = contour(climate, 50)[0]
    assert highest[:2] == approx([10 * math.sqrt(-math.log(exceedance(50))), 0])
    assert climate.to_normal(highest) == approx([reliability_index(50), 0, 0])


def test_a_range_without_wind_is_refused():
    with pytest.raises(WindtailError, match="no hub wind from 0 to 2"):
        climate_of("dogger_bank", 90).within(0, 2)


def test_a_short_record_warns_for_long_periods_only():
    site = LAND.model_copy(update={"record_years": 5})
    assert [len(climate_of(site, 90, longest_period=years).notices()) for years in (10, 50)] == [0, 1]


def test_breaking_limits():
    deep_water_length = 1.56078 * np.array([6, 20]) ** 2
    assert breaking_hs([6, 20], None) == approx(deep_water_length / [15, 25], rel=1e-4)
    assert breaking_hs([6, 20], 20) == approx([3.746, 12], rel=1e-3)


def test_a_sea_that_is_rounded_past_the_limit_does_not_break():
    """At Tp 4 s the limit is 1.665 m, and a Tp of 4.04 s that is rounded down allows 1.698."""
    assert would_break(np.array([1.69, 1.71]), np.full(2, 4.0), np.full(2, 30.0)).tolist() == [False, True]
