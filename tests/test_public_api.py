"""The public API by its released spellings, argument names included. Expected values are those of version 0.1.0."""

import inspect

import numpy as np
import pytest
from pytest import approx

import windtail


@pytest.fixture(scope="module")
def climate():
    return windtail.load_site(site="site14", hub_height=90, shear=0.1, published=True)


def close_to(*expected, rel=1e-6):
    return approx(list(expected), rel=rel)


def flat(*values):
    return [float(number) for value in values for number in np.ravel(value)]


def test_the_names_are_offered():
    readers = ["read_extremes", "read_hindcast", "read_runs", "read_series"]
    for name in ["WindtailError", "acer", "contour", "fit_maxima", "fit_site", "load_site", "plan", *readers]:
        assert name in windtail.__all__ and callable(getattr(windtail, name))


def test_a_climates_attributes(climate):
    assert (climate.name, climate.source) == (climate.site.name, climate.site.source)
    assert climate.has_waves and climate.has_tail and climate.notices() == []
    assert climate.within(low=4, high=25).wind_range == (4, 25)
    assert flat(climate.to_hub, climate.longest_period, climate.water_depth) == close_to(1.2457309, 50, 200)


def test_a_climates_transforms(climate):
    assert flat(climate.to_physical(u=[1, 2, -1])) == close_to(15.834449, 6.2224605, 11.410023)
    assert flat(climate.to_normal(x=[20, 5, 11])) == close_to(1.6260122, 0.17539181, -0.12270381)
    values = flat(climate.wind_cdf(wind=20), climate.wind_sf(wind=20), climate.wind_pdf(wind=20))
    assert values == close_to(0.94802647, 0.051973534, 0.015591527)
    values = flat(climate.wind_at(u=3), climate.hs_at(u=3), climate.hs_sf(hs=8))
    assert values == close_to(29.725785, 9.4051519, 0.0053067042)
    values = flat(climate.tp_given_hs(hs=5, u=1), climate.within(4, 25).tp_given_hs(hs=5, u=1))
    assert values == close_to(14.289336, 14.094912)
    assert flat(climate.median_sea(wind=20)) == close_to(4.7374264, 10.967572)
    assert flat(climate.expected_tp(wind=20), climate.expected_wind(hs=5, tp=11)) == close_to(10.893228, 16.969289)
    values = flat(windtail.contour(site=climate, return_period=50, points=100).max()[["wind_speed", "hs", "tp"]])
    assert values == close_to(41.478676, 14.952537, 33.124511)


def test_a_sites_fields(climate):
    site = climate.site
    assert site.note == ""
    assert [site.record_years, site.expected_tp, site.scatter, site.hs.location] == [None] * 4
    assert flat(site.height, site.wind.shape, site.wind.scale, site.wind.location) == close_to(10, 2.029, 9.409, 0)
    values = flat(site.hs.shape.power, site.hs.scale(x=10), site.tp.variation.exponential)
    assert values == close_to(2.136, 0.013, 1.709, 3.2856409, -0.001, 0.316, -0.145)
    effect = site.tp.wind_effect
    values = flat(site.tp.mean(x=5), effect.theta, effect.gamma, effect.mean_wind(x=5))
    assert values == close_to(12.236949, -0.255, 1, 12.454023)
    assert flat(site.tp_given_hs.mean_ln(x=5), site.tp_given_hs.variance_ln(x=5)) == close_to(2.4890753, 0.029049207)


def test_a_scatter_table(tmp_path):
    (tmp_path / "table.csv").write_text("wind_speed,hs,tp,probability\n5,0.5,6,0.75\n15,1.5,8,0.25\n")
    table = windtail.load_site(tmp_path / "table.csv", 90)
    wind, _, tp = table.cells
    values = flat(wind.centres, tp.edges, table.probabilities[0, 0, 0], table.wind_cdf(wind=15))
    assert values == close_to(5, 15, 5, 7, 9, 0.75, 0.875)
    with pytest.raises(windtail.WindtailError, match="scatter table"):
        table.to_normal([10, 1, 8])


def test_a_hindcast_and_its_fit(climate, tmp_path):
    rows = climate.to_physical(np.random.default_rng(1).normal(size=(3000, 3)))
    np.savetxt(tmp_path / "data.csv", rows, "%.2f", ",", header="a,b,c", comments="")
    record = windtail.read_hindcast(
        paths=tmp_path / "data.csv",
        wind="a",
        hs="b",
        tp="c",
        time=None,
        height=90,
        step=3,
        tp_factor=1,
        missing=[-7],
        land=False,
    )
    assert (record.time, record.source, record.missing) == (None, "data.csv", {"a": 0, "b": 0, "c": 0})
    values = flat(record.wind[0], record.hs[0], record.tp[0], record.height, record.step_hours, record.years)
    assert values == close_to(11.77, 3.72, 12.49, 90, 3, 1.026694)
    (notice,) = record.notices
    assert (notice.level, notice.response) == ("note", "") and notice.text and notice.advice
    site = windtail.fit_site(hindcast=record, name="mine", water_depth=30)
    assert (site.name, site.water_depth, site.height) == ("mine", 30, 90)
    values = flat(site.wind.shape, site.wind.scale, site.hs.scale(10), site.tp.mean(3))
    assert values == close_to(2.029, 11.721, 2.808, 11.305, rel=0.07)  # those of the climate that was sampled
    assert flat(windtail.load_site(site, 90).median_sea(10)) == close_to(*flat(climate.median_sea(10)), rel=0.04)


def test_acer():
    records = np.random.default_rng(1).normal(size=(10, 2000))
    result = windtail.acer(records=records, duration=600, k=2, tail_marker=1.5, peaks=True, resamples=50)
    assert flat(result.k, result.tail_marker, result.exceedances, result.records) == close_to(2, 1.5, 903, 10)
    found = result.level(return_period=86400)
    assert flat(found.value, found.low, found.high) == close_to(4.8496627, 4.360238, 5.4796211)
    curve, tail = result.curves[2], result.tail
    values = flat(curve.level[20], curve.rate[20], curve.low[20], curve.high[20])
    assert values == close_to(1.8267508, 0.10416693, 0.098493503, 0.10984036)
    values = flat(tail.log_q, tail.a, tail.b, tail.c, result.resampled.c[0])
    assert values == close_to(-0.96567016, 1.7251709, 1.0147398, 1.3365947, 1.1403827)
    values = flat(tail.rate(levels=np.array([4.0])), tail.level(rates=np.array([1e-6])))
    assert values == close_to(0.00022314487, 5.50688)


def test_fit_maxima():
    maxima = np.random.default_rng(1).gumbel(100, 5, size=30)
    table = windtail.fit_maxima(maxima=maxima, duration=600, fractiles=[0.9], fit="gumbel")
    assert flat(table[["fractile", "value", "low", "high"]]) == close_to(0.9, 119.17172, 114.19114, 128.82374)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("plan", "study results cores"),
        ("read_extremes", "name results"),
        ("read_runs", "study results"),
        ("read_series", "study wind_speed hs tp state replicate variant wind_seed wave_seed results"),
    ],
)
def test_the_readers_of_a_study_keep_their_argument_names(name, arguments):
    released = arguments.split()
    assert list(inspect.signature(getattr(windtail, name)).parameters)[: len(released)] == released
