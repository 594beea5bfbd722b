"""Fits to long real records, against the values that come with them."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from windtail.metocean.contours import contour
from windtail.metocean.distributions import steepness
from windtail.metocean.hindcast import fit_site, read_hindcast
from windtail.metocean.hindcast.checks import own_climate, variables_of
from windtail.metocean.iec import severe_seas

OVER_THRESHOLD = {
    "nora10": ((27.2, 25.9, 28.9), (11.9, 10.6, 13.6)),
    "ndbc46026": ((23.0, 21.1, 25.4), (9.4, 8.3, 10.6)),
    "ndbc44005": ((24.9, 23.4, 26.6), (10.5, 9.1, 12.3)),
    "ndbc42040": ((30.4, 23.2, 40.4), (22.8, 13.7, 31.7)),
}
"""The 50-year wind and Hs with their 90 % intervals, by another program."""


@pytest.mark.slow
@pytest.mark.parametrize("name", OVER_THRESHOLD)
def test_a_real_record(reference, name):
    record = read_hindcast(reference / f"metocean/long/{name}.csv.gz")
    site = fit_site(record)
    has_hurricanes, climate = name == "ndbc42040", own_climate(site)
    for variable, (value, low, high) in zip(variables_of(site, record), OVER_THRESHOLD[name], strict=True):
        assert variable.over_threshold(50) == approx((value, low, high), rel=0.07)
        assert low < variable.value(50) < high
        assert has_hurricanes or variable.value(1) == approx(np.quantile(variable.rows, 1 - 1 / 8766), rel=0.05)
    assert ("site-heavy-tail" in {notice.code for notice in climate.notices()}) == has_hurricanes
    assert bool(site.warnings) == (name in ("nora10", "ndbc42040"))
    swell = record.hs[(record.wind >= 4) & (record.wind <= 8)].max()
    assert has_hurricanes or swell < severe_seas(climate, 8, 1)[0].hs < 1.35 * swell
    _, hs, tp = contour(climate, 50).T
    assert steepness(hs, tp).max() <= steepness(record.hs, record.tp).max() + 1e-4
    assert tp[hs <= record.hs.max()].max() <= record.tp.max() + 0.02


def test_hurricanes_show_in_the_wind_alone(reference):
    record = read_hindcast(reference / "metocean/long/ndbc42040.csv.gz", land=True)
    early = record.time < np.datetime64("2011")
    site = fit_site(replace(record, wind=record.wind[early], time=record.time[early]))
    assert "site-heavy-tail" in [warning.code for warning in site.warnings]
