import numpy as np
import pytest

from tests.support.gaussian_processes import STEP, YEAR, band, gaussian_records, rice_level
from tests.support.in_memory import drive
from tests.support.series_runs import SeriesRuns, problem_of
from windtail.core.errors import WindtailError
from windtail.core.series import Series
from windtail.methods.load_cases.acer import Acer

CASES = [{"wind_speed": 8, "hs": 1, "tp": 8}, {"wind_speed": 12, "hs": 3, "tp": 8}]
LOAD = {"load": {"channel": "load", "extreme": "both", "unit": "MN"}}


def gaussian(run):
    """A load of 100 MN whose standard deviation is Hs, and the power."""
    (noise,), _ = gaussian_records(band(0.2, 0.05), 1, 600, np.random.default_rng(run.wave_seed))
    values = np.array([1e3 * (100 + run.condition.hs * noise), 10 * run.condition.wind_speed + 2 * noise, 0 * noise])
    return Series(60 + STEP * np.arange(len(noise)), ("load", "GenPwr", "flat"), ("kN", "kW", "m"), values)


def analyse(responses=LOAD, simulate=gaussian, recipe="windtail", **settings):
    problem = problem_of({"acer": {"conditions": CASES} | settings}, responses, return_periods=[1, 5], recipe=recipe)
    return drive(Acer(problem), SeriesRuns(simulate, problem.study.simulation))[0]


@pytest.fixture(scope="module")
def result():
    return analyse(seeds=40)


def test_estimates_are_the_governing_cases_with_sign_and_unit(result):
    assert len(result.estimates) == 4
    for estimate in result.estimates:
        swing = 3 * rice_level(np.hypot(0.2, 0.05), estimate.return_period * YEAR)
        truth = 100 + swing if estimate.response == "load.max" else 100 - swing
        assert estimate.low < truth < estimate.high
        assert estimate.value == pytest.approx(truth, abs=0.2 * swing)
        assert (estimate.condition.hs, estimate.unit) == (3, "MN")
    assert "conditional on the load case" in result.notices[0].text


def test_tables_hold_every_case_and_k_with_gumbel_beside(result):
    rates, values = result.tables["acer_rates"], result.tables["acer_levels"]
    assert rates.groupby(["response", "case"]).k.agg(set).tolist() == [set(range(1, 7))] * 4
    assert len(values) == 8
    beyond = (values.gumbel - 100) / (values.largest - 100)
    assert ((beyond > 1) & (beyond < 2.2) & (values.gumbel_low < values.gumbel)).all()
    tail = result.tables["acer_tails"].groupby(["response", "case"]).rate.last()
    assert tail.to_numpy() == pytest.approx(1 / (5 * 8766), rel=1e-3)


def test_power_and_spectra(result):
    power = result.tables["acer_statistics"].query("response == 'power'")
    assert power[["mean", "std"]].to_numpy() == pytest.approx(np.array([[80, 2], [120, 2]]), rel=0.03)
    spectrum = result.tables["acer_spectra"].query("response == 'load.min' and case.str.startswith('12')")
    assert np.trapezoid(spectrum.density, spectrum.frequency) == pytest.approx(9, rel=0.05)
    assert np.average(spectrum.frequency, weights=spectrum.density) == pytest.approx(0.2, abs=0.02)


def test_tail_markers_are_in_the_responses_unit_and_sign():
    values = analyse(tail_marker={"load.min": [98, 94]}).tables["acer_levels"]
    assert values.query("response == 'load.min'").tail_marker.tolist() == [98, 98, 94, 94]


def test_a_constant_response_has_a_warning_and_no_estimate():
    result = analyse({"flat": {"channel": "flat"}}, seeds=3)
    assert not result.estimates
    assert any(notice.response == "flat" and "no return value" in notice.text for notice in result.notices)


def test_a_milder_case_does_not_stand_in_for_one_without_a_return_value():
    result = analyse(tail_marker={"load.max": [102, 200]})
    assert {estimate.response for estimate in result.estimates} == {"load.min"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tail_marker": {"lod": 1}}, "'lod' is none of load.max, load.min"),
        ({"tail_marker": {"load.max": [1, 2, 3]}}, "one for each of 2 cases"),
        ({"simulate": lambda run: None}, "needs the time series"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(WindtailError, match=message):
        analyse(**options)


def test_the_spectrum_of_a_resultant_has_the_frequency_and_variance_of_its_channels():
    spectra = analyse({"sum": {"resultant": ["x", "y"]}}, reversing, seeds=3).tables["acer_spectra"]
    spectrum = spectra[spectra.case == spectra.case.iloc[0]]
    assert np.average(spectrum.frequency, weights=spectrum.density) == pytest.approx(0.2, rel=0.1)
    assert np.trapezoid(spectrum.density, spectrum.frequency) == pytest.approx(3**2 + 4**2, rel=0.2)


def reversing(run):
    (noise,), _ = gaussian_records(band(0.2, 0.05), 1, 600, np.random.default_rng(run.wave_seed))
    return Series(60 + STEP * np.arange(len(noise)), ("x", "y"), ("N", "N"), np.array([3 * noise, 4 * noise]))


@pytest.mark.parametrize("markers", [{}, {"load.max": [104.5]}, {"load.max": [104, 104.5, 104]}])
def test_rows_that_differ_only_in_their_seeds_are_one_case(markers):
    rows = [CASES[1] | {"wind_seed": seed, "wave_seed": seed} for seed in (1, 2, 3)]
    result = analyse(conditions=rows, seeds=8, tail_marker=markers)
    assert set(result.tables["acer_statistics"].records) == {24}
    row = result.tables["acer_levels"].query("response == 'load.max' and return_period == 1").squeeze()
    assert row.low < 100 + 3 * rice_level(np.hypot(0.2, 0.05), YEAR) < row.high
    assert not markers or row.tail_marker == pytest.approx(104.5)


def changed(change):
    def simulate(run):
        series = gaussian(run)
        return Series(series.time, series.names, series.units, change(series.values, run))

    return simulate


HIGHEST = {"load": {"channel": "load", "unit": "MN"}}


@pytest.mark.parametrize(("limit", "cases"), [(105, CASES), (101, CASES[1:])])
def test_a_load_that_stops_at_a_limit_has_that_value(limit, cases):
    """No run of the milder case reaches 105, but its tail would pass it. Every block of the other reaches 101."""
    result = analyse(HIGHEST, changed(lambda values, _: np.minimum(values, 1e3 * limit)), conditions=cases)
    assert [estimate.value for estimate in result.estimates] == pytest.approx([limit, limit])
    assert "acer-at-limit" in {notice.code for notice in result.notices}


def test_the_published_recipe_knows_no_limit():
    result = analyse(HIGHEST, changed(lambda values, _: np.minimum(values, 109e3)), "published", seeds=5)
    assert result.estimates[-1].value > 110


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        (lambda values, _: (values / 1e3 - 100) ** 3, {"acer-few-records", "acer-wide-interval"}),
        (lambda values, _: values + 3 * np.maximum(values - 105e3, 0), {"acer-marker-sensitive"}),
        (
            lambda values, run: values + 1e5 * (values == values.max()) * (run.wave_seed % 8 == 0),
            {"acer-exceeded-by-run"},
        ),
        (lambda values, _: 0 * values, {"acer-no-tail", "acer-no-result"}),
    ],
    ids=["heavy tail", "bend", "spikes", "constant"],
)
def test_doubtful_tails_are_warned_of(change, codes):
    result = analyse(HIGHEST, changed(change), conditions=CASES[1:], seeds=8)
    assert codes <= {notice.code for notice in result.notices if notice.level == "warning"}
