from dataclasses import replace

import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from tests.support.synthetic_hindcast import fifty_year_values, sample
from tests.support.virocon_site import virocon_model
from windtail.cli.fit_site import fit_site as command
from windtail.config.site import read_site
from windtail.core.errors import WindtailError
from windtail.metocean.climate import climate_of
from windtail.metocean.contours import exceedance, wind_hs_contour
from windtail.metocean.hindcast import Hindcast, check_fit, count_outside, fit_site, write_site
from windtail.metocean.hindcast.checks import storms_in, variables_of

SITE14 = climate_of("site14", 10)


@pytest.mark.parametrize("name", ["site14", "site15", "dogger_bank"])
def test_a_preset_is_recovered_from_its_samples(name):
    truth = climate_of(name, 10)
    site = fit_site(sample(truth, 30, seed=100))
    fitted, (wind, hs, tp) = climate_of(site, 10), fifty_year_values(truth)
    assert fifty_year_values(fitted)[:2] == approx([wind, hs], rel=0.04)
    assert np.exp(fitted.tp_distribution(wind, hs).mean_ln) == approx(tp, rel=0.05)
    assert ("site-periods-cut" in [notice.code for notice in fitted.notices()]) == (name == "dogger_bank")
    assert np.array(fitted.median_sea([12, 20])) == approx(np.array(truth.median_sea([12, 20])), rel=0.05)


def test_the_fit_agrees_with_virocons_where_the_models_coincide():
    virocon = pytest.importorskip("virocon")
    record, peer = sample(SITE14, 10, seed=101), virocon_model(2)
    peer.distributions[0] = virocon.WeibullDistribution(f_gamma=0)
    peer.interval_slicers[0] = virocon.WidthOfIntervalSlicer(1.0, min_n_points=100)
    peer.fit(np.maximum(np.column_stack([record.wind, record.hs]), 0.005))
    theirs = virocon.IFORMContour(peer, exceedance(50), 360).coordinates
    assert wind_hs_contour(climate_of(fit_site(record), 10), 50).max(axis=0)[:2] == approx(theirs.max(axis=0), rel=0.04)


def test_the_tail_outweighs_the_calm_hours():
    """Storms have a wider distribution than the other hours. Maximum likelihood follows those, and is further off."""
    from scipy.stats import weibull_min

    random = np.random.default_rng(1)
    wind = random.weibull(2.2, 100_000) * np.where(random.random(100_000) < 0.1, 13, 8)
    shape, _, scale = weibull_min.fit(wind, floc=0)
    fitted = climate_of(fit_site(Hindcast(wind, None, None, 10)), 10).wind_at(3.719)
    truth = 13 * np.log(0.1 / 1e-4) ** (1 / 2.2)
    assert abs(fitted - truth) < 0.6 * abs(weibull_min.isf(1e-4, shape, 0, scale) - truth)


def test_as_many_rows_lie_outside_the_true_contours_as_should():
    for count in count_outside(SITE14.site, sample(SITE14, 10, seed=102)):
        assert abs(count.rows - count.expected) < 4 * count.expected**0.5 + 1


def test_a_site_that_misses_the_storms_is_warned_of():
    record = sample(SITE14, 2, seed=103)
    summer = replace(record, hs=1.5 * record.hs, time=np.datetime64("2020-06-01T00") + np.arange(len(record.hs)) // 10)
    texts = " ".join(notice.text for notice in check_fit(SITE14.site, replace(summer, time=None)))
    assert "largest Hs" in texts and "lie outside" in texts
    assert "seasons" in check_fit(SITE14.site, summer)[0].text


@pytest.mark.parametrize(("wind", "message"), [(np.arange(20.0), "a fit needs"), (np.full(500, 7.0), "only 1 values")])
def test_too_little_data_is_refused(wind, message):
    with pytest.raises(WindtailError, match=message):
        fit_site(Hindcast(wind, None, None, 10))


@pytest.mark.parametrize("options", [[], ["--land"]])
def test_the_command_writes_a_site_that_a_study_can_use(tmp_path, options):
    record, app = sample(SITE14, 1, seed=104), typer.Typer()
    app.command()(command)
    data, out = tmp_path / "data.txt", tmp_path / "1e3.yaml"
    np.savetxt(data, np.column_stack([record.wind, record.hs, record.tp]), "%.2f", header="a hs tp")
    arguments = [str(data), "--out", str(out), "--wind", "A", "--height", "10", "--step", "3", *options]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    site = read_site(out)
    assert (site.name, site.record_years, site.wind.scale) == ("1e3", 3, approx(9.409, rel=0.03))
    assert (site.hs is None) == bool(options)
    assert "too few for a 50-year value" in result.output
    assert (tmp_path / "1e3.fit.png").read_bytes().startswith(b"\x89PNG")

    out.write_text("name: my study")
    assert "fit-site did not write it" in str(CliRunner().invoke(app, arguments).exception)
    assert out.read_text() == "name: my study"


@pytest.mark.parametrize(("slip", "words"), [({}, None), ({"wind": 1.944}, "mean wind"), ({"hs": 3.281}, "The seas")])
def test_knots_and_feet_are_warned_of(slip, words):
    record = sample(SITE14, 1, seed=104)
    record = replace(record, **{name: factor * getattr(record, name) for name, factor in slip.items()})
    found = [notice.text for notice in check_fit(SITE14.site, record) if "another unit" in notice.advice]
    assert [words in text for text in found] == [True] * len(slip)


def test_a_tail_that_is_too_high_or_too_low_is_warned_of():
    record = sample(SITE14, 10, seed=105)
    for factor, expected in (0.9, "site-tail-too-high"), (1.1, "site-tail-too-low"):
        notices = check_fit(SITE14.site, replace(record, hs=factor * record.hs), 30)
        assert [notice.code for notice in notices if "1-year Hs" in notice.text] == [expected]


def test_peaks_over_threshold_of_exponential_storms():
    """Each storm lasts three days, so counting its hours would give far more."""
    random = np.random.default_rng(1)
    values = np.zeros((400 * 20, 146))
    values[:, 60:84] = (3 + random.exponential(size=(len(values), 1))) * np.hanning(24) / np.hanning(24).max()
    storms = storms_in(values.ravel(), 3.0 * np.arange(values.size), 400)
    found = storms.return_value(50)
    assert found.low < 3 + np.log(20 * 50) < found.high < 1.15 * found.low and abs(storms.tail_shape.value) < 0.06


def test_the_resampled_years_scatter_as_the_records_of_one_site_do():
    """Whole years are stormier or calmer, which resampling hours would not show."""

    def site_of(seed):
        random = np.random.default_rng(seed)
        wind = random.weibull(2, (20, 2922)) * random.normal(9, 0.7, (20, 1))
        return climate_of(fit_site(Hindcast(wind.ravel().round(1), None, None, 10, 3)), 10)

    sites = [site_of(seed) for seed in range(12)]
    spreads = [np.std([each.wind_at(0) for each in site.resampled]) for site in sites]
    assert np.mean(spreads) == approx(np.std([site.wind_at(0) for site in sites], ddof=1), rel=0.35)


def test_a_site_file_keeps_its_limits_its_warnings_and_its_resampled_fits(tmp_path):
    record = sample(SITE14, 4.9993, seed=106)  # five calendar years
    site = fit_site(replace(record, wind=1.9 * record.wind), "mine")
    write_site(site, tmp_path / "mine.yaml")
    assert read_site(tmp_path / "mine.yaml") == site and len(site.resampled) == 40
    assert all(each.storms and each.recorded(1) > 0 for each in variables_of(site, record))
    assert site.tp_limits.longest == approx(record.tp[record.tp <= 30].max(), abs=0.02)
    assert "hindcast-unusual-values" in [notice.code for notice in climate_of(site, 90).notices()]


def test_a_fit_that_runs_out_of_evaluations_is_refused(monkeypatch):
    monkeypatch.setattr("windtail.metocean.hindcast.forms._EVALUATIONS", 2)
    with pytest.raises(WindtailError, match="the fit of wind speed did not converge"):
        fit_site(sample(SITE14, 1, seed=1))
