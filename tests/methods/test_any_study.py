"""What holds for every method: signs, sites of each kind, small searches, and the tables' columns."""

import pickle

import numpy as np
import pytest

from tests.support.exact_fits import exactly, make_study, method_of, stand_in, values
from windtail.config.turbine import Turbine
from windtail.core.errors import WindtailError
from windtail.methods.contour.candidates import inside_contour, on_contour
from windtail.methods.tables import TABLES
from windtail.metocean.climate import climate_of

GRID = {"wind_speed": [4, 44, 4], "hs": [1, 19, 3], "tp": [4, 22, 6]}
SEARCH = {"points": 12, "refinements": 1}
SETTINGS = {"flta": GRID, "slta": GRID, "cases": {}} | dict.fromkeys(("ecm", "mecm", "iform", "subpopulations"), SEARCH)
LAND = {"name": "land", "height": "hub", "wind": {"shape": 2, "scale": 10}}


@pytest.mark.parametrize("key", SETTINGS)
def test_a_minimum_is_the_mirror_image_of_a_maximum(key):
    responses = {"mudline": {"channel": "mudline", "extreme": "both"}}
    result, _ = exactly(key, SETTINGS[key], responses=responses, return_periods=[50, 1])
    for period in (1, 50):
        assert values(result, period)["mudline.min"] == -values(result, period)["mudline.max"] < -100
    assert values(result, 1)["mudline.max"] <= values(result, 50)["mudline.max"]
    for name, table in pickle.loads(pickle.dumps(result)).tables.items():
        assert list(table) == list(TABLES[name].columns)
        for column in {"value", "level", "median", "fitted"} & set(table):
            assert not (table.query("response == 'mudline.min'")[column] > 0).any()


def test_on_land_the_contour_is_the_extreme_wind():
    result, asked = exactly("ecm", site=LAND, names=["blade"])
    (condition,) = asked
    assert condition.wind_speed == pytest.approx(10 * np.sqrt(np.log(50 * 8766)), abs=0.06)
    assert condition.hs == 0
    assert "known to come out too low" in result.notices[0].text


@pytest.mark.parametrize(
    ("key", "settings"), [("mecm", {}), ("mecm", {"form": "cut-out"}), ("iform", {}), ("slta", {})]
)
def test_on_land_the_other_methods_come_near_flta(key, settings):
    case = {"site": LAND, "names": ["blade", "tower"]}
    result, asked = exactly(key, settings, **case)
    assert values(result) == pytest.approx(values(exactly("flta", **case)[0]), rel=0.11)
    assert not any(condition.hs for condition in asked)


def test_on_land_subpopulations_search_every_operating_wind():
    result, _ = exactly("subpopulations", site=LAND, names=["tower"])
    assert result.estimates[0].condition.wind_speed == pytest.approx(14.5, abs=1)


def test_a_scatter_table_serves_flta_alone(tmp_path):
    (tmp_path / "scatter.csv").write_text("wind_speed,hs,tp,probability\n10,2,8,0.75\n20,4,10,0.25\n")
    case = {"site": "scatter.csv", "folder": tmp_path, "names": ["mudline"], "turbine": {"cut_in": 5}}
    result, asked = exactly("flta", **case)
    base, spread, _ = stand_in("mudline", *np.array([[10, 20], [2, 4], [8, 10]], float), True)
    value = values(result)["mudline"]
    assert len(asked) == 2
    assert 120 * np.exp((base - value) / spread) @ [0.75, 0.25] == pytest.approx(1 / (50 * 8766), rel=1e-3)
    for key in set(SETTINGS) - {"flta"}:
        with pytest.raises(WindtailError, match="scatter table"):
            method_of(make_study({key: {}}, **case), key).bound()


@pytest.mark.parametrize("key", ["ecm", "mecm", "iform"])
def test_full_availability_is_said_to_be_assumed(key):
    result, _ = exactly(key, SEARCH, names=["shear"], turbine={"availability": 0.9})
    assert any("ignores the availability of 0.9" in notice.text for notice in result.notices)


def test_a_factor_scales_the_median_outward():
    def lowered(name, *condition):
        base, spread, shape = stand_in(name, *condition)
        return base - 1000, spread, shape

    for surface, ratio in ((stand_in, 1.25), (lowered, 0.75)):
        median, scaled = (
            values(exactly("ecm", SEARCH | keys, surface, names=["tower"])[0])["tower"]
            for keys in ({"fractile": 0.5}, {"factor": 1.25})
        )
        assert scaled == pytest.approx(ratio * median)


@pytest.mark.parametrize("site", ["site14", "site15", "dogger_bank"])
def test_snapped_points_stay_on_the_contour_and_on_their_side_of_cut_out(site):
    climate = climate_of(site, 90, 0.1)
    turbine = Turbine(hub_height=90, cut_in=3.3, rated=11.4, cut_out=24.8)
    surface, interior = on_contour(climate, turbine, 4.58), inside_contour(climate, turbine, 4.58)
    wind, hs, tp = surface.physical.T
    free = (hs > 0) & (tp > 2) & (tp < 40)  # not held at a limit of the site's model
    assert np.linalg.norm(climate.to_normal(surface.physical[free]), axis=1) == pytest.approx(4.58, abs=0.0101)
    operating = np.array([condition.state == "operating" for condition in surface.conditions])
    true_wind = climate.wind_at(surface.normal[:, 0]).round(6)
    assert (operating == ((true_wind >= 3.3) & (true_wind <= 24.8))).all()
    assert {24.8, 24.9} <= set(wind) & set(interior.physical[:, 0])
    assert any(c.wind_speed % 2 == c.hs % 0.5 == c.tp % 2 == 0 for c in surface.conditions)  # a default bin
