import numpy as np
import pytest
from scipy import stats

from tests.support.gaussian_processes import PROCESSES, YEAR, gaussian_records, rice_level, trial
from windtail.core.errors import WindtailError
from windtail.solvers.outputs import read_output
from windtail.stats.acer import NoTail, acer, excursion_peaks, fit_tails


@pytest.fixture(scope="module")
def waves():
    return gaussian_records(PROCESSES["waves"][0], 40, 3600, np.random.default_rng(1))


def rate_at(curve, level):
    return np.exp(np.interp(level, curve.level, np.log(np.maximum(curve.rate, 1e-300))))


def test_a_peak_is_the_largest_value_of_an_excursion():
    record = np.array([2, 1, -1, 1, 3, 2, 4, -2, -1, 5.0])
    assert excursion_peaks(record, 0).tolist() == [2, 4, 5]


def test_second_curve_of_the_samples_is_rices_crossing_rate(waves):
    records, crossing_rate = waves
    curve = acer(records, 3600, k=2, peaks=False, resamples=1).curves[2]
    for level in (1.5, 2.0, 2.5):
        rice = crossing_rate * np.exp(-(level**2) / 2) / stats.norm.cdf(level)
        assert rate_at(curve, level) == pytest.approx(rice, rel=0.08)


def test_extrapolation_meets_rices_level(waves):
    records, crossing_rate = waves
    value, low, high = acer(records, 3600).level(YEAR)
    truth = rice_level(crossing_rate, YEAR)
    assert value[0] == pytest.approx(truth, rel=0.07)
    assert low[0] < truth < high[0] < 1.3 * truth


def test_intervals_cover_rices_level():
    rng = np.random.default_rng(2)
    _, low, high = np.stack([trial("waves", 20, 600, rng, resamples=200) for _ in range(40)], axis=1)
    assert np.mean((low <= 1) & (high >= 1)) >= 0.85
    assert np.median(high - low) < 0.6


def test_k_undoes_strong_dependence():
    """A moving maximum of 4 repeats each large value 4 times: its extremal index is 1/4."""
    draws = np.random.default_rng(3).exponential(size=(30, 5003))
    records = np.lib.stride_tricks.sliding_window_view(draws, 4, axis=1).max(axis=2)
    curves = acer(records, 5000, peaks=False, resamples=1).curves
    assert rate_at(curves[1], 5) == pytest.approx(4 * np.exp(-5), rel=0.1)
    for k in range(2, 7):
        assert rate_at(curves[k], 5) == pytest.approx(np.exp(-5), rel=0.1)


def test_convergence_waits_for_the_k_that_spans_the_dependence():
    """Each value returns 3 steps later, which only k of 4 and up can see."""
    draws = np.random.default_rng(4).exponential(size=(30, 5003))
    curves = acer(np.maximum(draws[:, 3:], draws[:, :-3]), 5000, peaks=False, resamples=1).curves
    rates = [rate_at(curves[k], 5) / np.exp(-5) for k in range(1, 7)]
    assert rates == pytest.approx([2, 2, 2, 1, 1, 1], rel=0.1)


def test_band_is_students():
    records = np.random.default_rng(5).normal(size=(4, 500))
    curve = acer(records, 50, peaks=False, resamples=1).curves[1]
    rates = (records > curve.level[20]).sum(axis=1) / 50
    expected = stats.t.interval(0.95, 3, rates.mean(), stats.sem(rates))
    assert (curve.low[20], curve.high[20]) == pytest.approx(expected)


def test_tail_fit_recovers_an_exact_curve():
    levels = np.linspace(3, 6, 40)
    rates = 7 * np.exp(-0.4 * (levels - 1.3) ** 1.7)[None]
    tail = fit_tails(levels, rates, np.ones_like(rates), lowest=0)
    assert tail.level(np.array([1e-9]))[0, 0] == pytest.approx(1.3 + (np.log(7e9) / 0.4) ** (1 / 1.7), rel=0.02)


def test_unit_and_offset_change_nothing(waves):
    records = waves[0][:6]
    plain, scaled = (np.array(acer(values, 3600).level(YEAR)) for values in (records, 1e6 * records - 3e7))
    assert scaled == pytest.approx(1e6 * plain - 3e7, rel=1e-6)


def test_tail_marker_can_be_set(waves):
    result = acer(waves[0][:10], 3600, k=1, tail_marker=2.0)
    assert result.tail_marker == 2.0
    assert result.exceedances == pytest.approx(36000 * waves[1] * np.exp(-2), rel=0.15)


@pytest.mark.parametrize(
    ("records", "options", "error", "message"),
    [
        (np.arange(100.0), {}, WindtailError, "at least 3 records"),
        (np.ones((2, 100)), {}, WindtailError, "at least 3 records"),
        ([[1.0, 2], [1, np.nan], [1, 2]], {}, WindtailError, "record 2"),
        (np.ones((5, 100)), {}, NoTail, "different peaks"),
        (np.random.default_rng(6).normal(size=(5, 500)), {"tail_marker": 9}, NoTail, "has 0 exceedances"),
        (np.ones((5, 100)), {"k": 0}, WindtailError, "above 0"),
    ],
)
def test_unusable_input_is_refused(records, options, error, message):
    with pytest.raises(error, match=message):
        acer(records, 600, **options)


@pytest.mark.parametrize(
    "run", ["U18_Hs4_Tp9_oper", "U24_Hs5p5_Tp10_oper", "U16_Hs3_Tp4p5_parked", "U34_Hs8_Tp12_parked"]
)
def test_one_real_run_predicts_the_maxima_of_other_seeds(reference, run):
    import pandas as pd

    folder = reference / "openfast" / "reference"
    series = read_output(folder / f"{run}_s1.outb")
    table = pd.read_csv(folder / "stats.csv").set_index("run").loc[[f"{run}_s{seed}" for seed in (2, 3, 4)]]
    result = acer(series["-ReactMYss"][:6000].reshape(5, -1), 120, k=2)
    others = table[table.channel == "-ReactMYss"]
    assert result.level(600 / np.log(2)).value[0] == pytest.approx(others["max"].mean(), abs=others["std"].mean())


def test_a_real_resonance_has_too_few_independent_peaks_in_one_run(reference):
    moment = read_output(reference / "openfast/reference/U16_Hs3_Tp4p5_parked_s1.outb")["TwrBsMyt"][:6000]
    curves = acer(moment.reshape(5, -1), 120, k=1).curves
    level = moment.mean() + moment.std()
    assert rate_at(curves[2], level) < 0.5 * rate_at(curves[1], level)
    with pytest.raises(NoTail, match="a fit needs 20"):
        acer(moment.reshape(5, -1), 120, k=2)
