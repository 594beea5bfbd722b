"""Each notice of a hindcast and of a site comes when it should."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support.exact_fits import make_study
from tests.support.notices import NOTE, WARNING, kinds
from tests.support.synthetic_hindcast import sample
from windtail.metocean.climate import climate_of, load_climates
from windtail.metocean.hindcast import check_fit, read_hindcast

WIND = {"height": "hub", "wind": {"shape": 2, "scale": 9}}
SCATTER = {"height": "hub", "scatter": [[10, 1, 6, 0.5], [20, 4, 9, 0.5]]}
OF_SCATTER = {"scatter-without-tail": WARNING, "scatter-wind-height": NOTE}


def record(step="h", **columns):
    times = pd.date_range("2000", periods=48, freq=step)
    return pd.DataFrame({"time": times, "wind_100m": np.linspace(5, 15, 48), "hs": 2, "tp": 8} | columns)


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (record(), {}, {}),
        (record().drop(columns="time"), {}, {"hindcast-without-dates": WARNING}),
        (record(), {"wind": "wind_100m", "height": 90}, {"hindcast-height-given": WARNING}),
        (record(wind_10m=7), {}, {"hindcast-shear": NOTE, "hindcast-other-heights": NOTE}),
        (record().rename(columns={"wind_100m": "wind_10m"}), {}, {"hindcast-one-height": NOTE}),
        (record(wind_direction=270), {}, {"hindcast-directions": NOTE}),
        (pd.concat([record(), record()[:3]]), {}, {"hindcast-repeated-rows": NOTE}),
        (record("10min"), {}, {"hindcast-averaged": NOTE}),
        (record("3h"), {}, {"hindcast-long-step": NOTE}),
        (record("6h"), {}, {"hindcast-long-step": WARNING}),
    ],
)
def test_reading_a_hindcast(tmp_path, table, options, expected):
    table.to_csv(tmp_path / "a.csv", index=False)
    assert kinds(read_hindcast(tmp_path / "a.csv", **options).notices) == expected


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        (WIND | {"record_years": 20}, {}),
        (WIND | {"record_years": 5}, {"short-record": WARNING}),
        (WIND | {"note": "Measured on a mast."}, {"site-note": NOTE}),
        (SCATTER, OF_SCATTER),
        (SCATTER | {"scatter": [[10, 1, 6, 0.5], [20, 4, 9, 0.45]]}, OF_SCATTER | {"scatter-lacks-hours": WARNING}),
    ],
)
def test_a_site(site, expected):
    assert kinds(load_climates(make_study({"flta": {}}, site=site))[0].notices()) == expected


def test_a_fit_that_misses_the_storms_of_a_summer():
    climate = climate_of("site14", 10)
    hours = sample(climate, 1, seed=103)
    summer = np.datetime64("2020-06-01T00") + np.arange(len(hours.hs)) // 10
    assert kinds(check_fit(climate.site, replace(hours, time=summer)))["hindcast-uneven-seasons"] == WARNING
    found = kinds(check_fit(climate.site, replace(hours, hs=1.5 * hours.hs, time=None)))
    assert found["site-fit-below-record"] == found["site-fit-misses-storms"] == WARNING
