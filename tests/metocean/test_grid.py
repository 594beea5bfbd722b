import numpy as np
import pytest
from pytest import approx
from scipy.integrate import dblquad
from scipy.optimize import brentq
from scipy.stats import lognorm, weibull_min

from tests.support import stand_in_solver
from windtail.config.site import Site, read_site
from windtail.config.turbine import Turbine
from windtail.core.errors import WindtailError
from windtail.core.variables import WIND_AXIS
from windtail.metocean.bins import make_bins
from windtail.metocean.climate import climate_of
from windtail.metocean.contours import contour, exceedance

TURBINE = Turbine(hub_height=90, shear=0.1, cut_in=3, rated=11.4, cut_out=25)
LI_GRID = ((2, 50, 2), (1, 20, 1), (2, 24, 2))
SCATTER = [(5, 0.5, 6, 0.5), (15, 1.5, 6, 0.2), (25, 2.5, 10, 0.3)]


@pytest.fixture(scope="module")
def site14():
    return climate_of(read_site("site14", published=True), 90, 0.1)


@pytest.fixture(scope="module")
def bins(site14):
    return make_bins(site14, TURBINE, *LI_GRID)


@pytest.mark.parametrize(
    ("name", "truth", "error"),
    [("blade", 28.987, -0.4), ("tower", 117.49, -0.2), ("mudline", 181.46, 0.1), ("shear", 6.7937, 1.8)],
)
def test_the_exact_distribution_on_the_grid_is_off_by_the_known_error_of_bin_size(bins, name, truth, error):
    on, off = (
        stand_in_solver.distribution(bins.wind_speed, bins.hs, bins.tp, state, np.exp)[name] for state in (True, False)
    )
    base, spread = np.where(bins.operating, on, off)

    def excess(level):
        peak = np.exp(-(np.maximum((level - base) / spread, 1e-6) ** stand_in_solver.SHAPES[name]))
        return bins.probability @ (1 - (1 - peak) ** 120) - exceedance(50)

    assert 100 * (brentq(excess, 0, 1000) / truth - 1) == approx(error, abs=0.06)


@pytest.mark.parametrize("centre", [(12, 3, 10), (40, 15, 14)])
def test_a_bin_has_the_integral_of_the_joint_density(bins, centre):
    def density(h, hub_wind):
        u = hub_wind / 9**0.1
        mean = (8 + 1.938 * h**0.486) * (1 - 0.255 * (u / (2.5 + 3.001 * h**0.745) - 1))
        variation = 0.316 * np.exp(-0.145 * h) - 0.001
        edges = lognorm.cdf(
            centre[2] + np.array([-1, 1]), np.log1p(variation**2) ** 0.5, 0, mean / np.hypot(1, variation)
        )
        waves = weibull_min.pdf(h, 2.136 + 0.013 * u**1.709, 0, 1.816 + 0.024 * u**1.787)
        return weibull_min.pdf(hub_wind, 2.029, 0, 9.409 * 9**0.1) * waves * (edges[1] - edges[0])

    exact = dblquad(density, centre[0] - 1, centre[0] + 1, centre[1] - 0.5, centre[1] + 0.5, epsrel=1e-6)[0]
    chosen = (np.column_stack([bins.wind_speed, bins.hs, bins.tp]) == centre).all(axis=1)
    assert bins.probability[chosen] == approx([exact], rel=1e-5, abs=0)


def test_every_bin_is_kept_and_nothing_is_rescaled(bins, site14):
    assert len(bins) == 25 * 20 * 12
    assert bins.lower.min(axis=0).tolist() == [0, 0, 0]
    assert bins.probability.sum() + bins.beyond == approx(1, abs=1e-12)
    assert bins.beyond_by_axis["wind_speed"] == approx(
        np.exp(-((51 / site14.to_hub / 9.409) ** 2.029)), abs=0, rel=1e-9
    )


@pytest.mark.parametrize("seed", range(12))
def test_any_grid_has_edges_at_cut_in_and_cut_out(seed):
    random = np.random.default_rng(seed)
    climate = climate_of(str(random.choice(["site14", "site15", "dogger_bank"])), 90, 0.1)
    axis = (random.integers(0, 12), 45, random.choice([1, 2.5, 4, 7]))
    bins = make_bins(climate, TURBINE, axis, (0, 24, 4), (5, 40, 5))
    assert ((bins.lower[:, WIND_AXIS] <= bins.wind_speed) & (bins.wind_speed < bins.upper[:, WIND_AXIS])).all()
    assert (bins.operating == ((bins.lower[:, WIND_AXIS] >= 3) & (bins.upper[:, WIND_AXIS] <= 25))).all()
    assert bins.probability[bins.operating].sum() == approx(climate.wind_cdf(25) - climate.wind_cdf(3), rel=1e-9)


@pytest.mark.parametrize("name", ["site14", "site15", "dogger_bank"])
def test_default_axes_cover_the_tail(name):
    assert make_bins(climate_of(name, 150), TURBINE).beyond < exceedance(50) / 100


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"hs": (1, 20, 1e-9)}, "hs: .* check its step"),
        ({"wind_speed": (2, 50, 0.1), "hs": (1, 20, 0.1), "tp": (2, 24, 0.1)}, "more than 2,000,000"),
        ({"tp": (0, 24, 2)}, "centres from 1 to 40"),
    ],
)
def test_an_absurd_grid_is_refused(site14, axes, message):
    with pytest.raises(WindtailError, match=message):
        make_bins(site14, TURBINE, **axes)


def test_on_land_only_wind_varies():
    bins = make_bins(climate_of(Site(height="hub", wind={"shape": 2, "scale": 10}), 90), TURBINE, *LI_GRID)
    assert len(bins) == 25 and not bins.hs.any()
    assert bins.probability[1] == approx(np.exp(-0.09) - np.exp(-0.25))


def test_a_scatter_table_gives_its_own_bins_split_at_the_cuts():
    climate = climate_of(Site(height="hub", scatter=SCATTER), 90)
    bins = make_bins(climate, TURBINE)
    assert bins.wind_speed.tolist() == [1.5, 6.5, 15, 22.5, 27.5]
    assert bins.probability == approx([0.15, 0.35, 0.2, 0.15, 0.15])
    assert bins.tp.tolist() == [6, 6, 6, 10, 10]
    assert make_bins(climate, TURBINE, (2.5, 17.5, 5)).beyond == approx(0.3)
    assert "no tail" in climate.notices()[0].text
    with pytest.raises(WindtailError, match="scatter table"):
        contour(climate, 50)


def test_a_scatter_table_is_taken_to_hub_height():
    climate = climate_of(Site(height=10, scatter=SCATTER), 90, 0.1)
    assert climate.wind_cdf(10 * 9**0.1) == approx(0.5)
