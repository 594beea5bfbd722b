import numpy as np
import pytest
from scipy.stats import t as student

from tests.support.exact_fits import ExactFit
from tests.support.in_memory import drive
from tests.support.linear_structure import linear_study, rice_long_term
from tests.support.series_runs import SeriesRuns, problem_of
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.runs import Sample, expand
from windtail.core.series import Series
from windtail.methods.binned.superposition import STILL, Superposition, summed_samples, thinned, waves_only, wind_only
from windtail.stats.fitting import ReplicateFit, fit_sample

TIME = np.arange(0, 660.1, 0.5)
BINS = [Condition.of(u, hs, 8, "operating" if u else "parked") for u in (0, 10, 20) for hs in (0, 2, 5)]
RESPONSES = {
    "x": {"channel": "x", "extreme": "both", "unit": "MN"},
    "size": {"channel": "y", "extreme": "abs"},
    "resultant": {"resultant": ["x", "y"]},
    "worst": {"worst_of": ["x", "y"], "extreme": "min"},
}


def linear(run):
    """Gravity with a start-up swing, plus wind, plus waves. Its two channels differ in unit."""
    gravity = 7 + np.exp(-TIME / 100) * np.sin(TIME)
    wind, waves = run.condition.wind_speed * np.sin(TIME / 7), run.condition.hs * np.sin(TIME / 1.3)
    return Series(TIME, ("x", "y"), ("kN", "N"), np.array([gravity + wind + waves, 1e3 * (wind - 3 * waves - gravity)]))


def runs_of(simulate, study):
    parts = [*map(wind_only, BINS), *map(waves_only, BINS)]
    return SeriesRuns(simulate, study.simulation, {**dict.fromkeys(parts, 3), STILL: 1})


def test_sums_equal_the_coupled_runs_of_a_linear_structure():
    study = problem_of({"superposition": {}}, RESPONSES).study
    runs = runs_of(linear, study)
    for response, summed in zip(study.response_list, summed_samples(runs, BINS, 3, study), strict=True):
        coupled = runs.only(dict.fromkeys(BINS, 3)).sample(response)
        assert summed.blocks == pytest.approx(coupled.blocks)
        assert (summed.position.tolist(), summed.unit) == (coupled.position.tolist(), coupled.unit)
        if response.name in ("x.max", "x.min", "resultant"):
            assert np.r_[summed.mean, summed.std] == pytest.approx(np.r_[coupled.mean, coupled.std])


def test_a_failed_run_takes_only_its_own_sums():
    study = problem_of({"superposition": {}}, RESPONSES).study
    failing = iter([None])
    runs = runs_of(lambda run: next(failing, linear(run)) if run.condition.hs == 5 else linear(run), study)
    sample = summed_samples(runs, BINS, 3, study)[0]
    assert np.bincount(sample.position).tolist() == [3, 3, 2] * 3


def test_the_still_run_is_needed():
    study = problem_of({"superposition": {}}, RESPONSES).study
    with pytest.raises(WindtailError, match="still air and still water"):
        summed_samples(runs_of(lambda run: None, study), BINS, 3, study)


def test_the_papers_grid_takes_wind_plus_wave_conditions():
    """Li, Gao and Moan's 25 winds and 180 seas; bin edges fall on cut-in and cut-out."""
    grid = {"wind_speed": [2, 50, 2], "hs": [1, 15, 1], "tp": [2, 24, 2], "min_probability": 0, "seeds": 90}
    method = Superposition(problem_of({"superposition": grid}, RESPONSES))
    assert method.replaces == 4500 * 90
    assert method.bound() == (25 + 180 + 1, (25 + 180) * 90 + 1, 1)


def test_return_values_meet_rices():
    method, source = linear_study({"wind_speed": [8, 32, 8], "hs": [2, 8, 3], "tp": [6, 12, 6], "seeds": 8})
    result, _ = drive(method, source)
    values = result.tables["loading"].set_index("loading").value
    for loading, alone in {"superposed": lambda c: c, "wind only": wind_only, "waves only": waves_only}.items():
        truth = rice_long_term([alone(condition) for condition in method.bins.conditions], method.bins.weights)
        assert values[loading] == pytest.approx(truth, rel=0.1)
    (estimate,) = result.estimates
    assert estimate.low < estimate.value == values["superposed"] < estimate.high
    assert estimate.condition.state == "operating"
    assert {"superposition-saving", "superposition-uncoupled"} <= {notice.code for notice in result.notices}


def test_each_run_carries_the_probability_of_the_bins_that_it_serves():
    """The notices on failed runs and breaking seas look up the conditions that were run."""
    method, source = linear_study({"wind_speed": [8, 32, 24], "hs": [2, 8, 6], "tp": [9, 9, 6], "seeds": 3})
    result, asked = drive(method, source)
    bins = method.bins
    high_sea = Condition.of(0, 8, 9, "parked")
    assert result.probabilities[high_sea] == pytest.approx(bins.weights[bins.points[:, 1] == 8].sum())
    winds = [condition for condition in asked if condition.wind_speed]
    assert sum(result.probabilities[wind] for wind in winds) == pytest.approx(bins.weights.sum())


def test_copies_of_a_replicate_do_not_narrow_the_interval():
    maxima = np.random.default_rng(1).gumbel(size=10)

    def width(copies):
        conditions = tuple(Condition.of(10, 1 + copy, 8, "operating") for copy in range(copies))
        values = np.tile(maxima, copies)
        runs = np.repeat(np.arange(copies), 10), np.tile(np.arange(10), copies)
        sample = Sample(conditions, *runs, values, values[:, None], values, values, 3600)
        fit = ReplicateFit(fit_sample(sample, "gumbel"), sample, lambda part: fit_sample(part, "gumbel"))
        _, low, high = fit.estimate(
            conditions, lambda distributions: distributions.quantile(-1.0).mean(axis=1, keepdims=True)
        )
        return (high - low)[0]

    assert width(30) == pytest.approx(width(1))


def test_the_interval_of_a_mean_is_students():
    """A mean is linear in the runs, so its variance for unit noise is the sum of those for one unit run at a time."""

    class MeanFit(ExactFit):
        def __init__(self, sample):
            super().__init__("", lambda *_: (sample.maxima.mean(keepdims=True), np.ones(1), 1))

    conditions, margins = (Condition.of(10, 1, 8, "operating"),), []
    for values in np.eye(10):
        sample = Sample(conditions, np.zeros(10, int), np.arange(10), values, values[:, None], values, values, 3600)
        fit = ReplicateFit(MeanFit(sample), sample, MeanFit)
        value, _, high = fit.estimate(conditions, lambda distributions: distributions.quantile(-1.0))
        margins.append((high - value)[0])
    # The ten overlapping halves have 125 / 17 degrees of freedom, by Satterthwaite's rule.
    assert np.linalg.norm(margins) == pytest.approx(student.ppf(0.975, 125 / 17) / np.sqrt(10))


def test_thinning_keeps_every_bin_and_every_series():
    conditions = tuple(Condition.of(u, hs, 8, "operating") for u in range(1, 21) for hs in range(1, 21))
    position, replicate = expand(dict.fromkeys(conditions, 10))
    kept = thinned(Sample(conditions, position, replicate, *np.zeros((4, 4000)), 600), 10)
    assert kept.position.tolist() == list(range(400))
    for series in divmod(kept.position, 20):
        assert np.bincount(10 * series + kept.replicate).tolist() == [2] * 200
