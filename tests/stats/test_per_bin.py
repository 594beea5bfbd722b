import pickle

import numpy as np
import pytest
from scipy import stats

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.runs import Sample, expand
from windtail.stats.fitting import fit_sample
from windtail.stats.long_term import return_values
from windtail.stats.per_bin import published_ci_percent

KINDS = ["gumbel", "gev", "least-squares", "weibull"]
VARIATE = np.log(6 * 50 / 0.0766)


def sample_of(*rows):
    request = {Condition.of(4 + i / 10, 1, 8, "operating"): len(row) for i, row in enumerate(rows)}
    maxima = np.concatenate(rows).astype(float)
    unknown = np.full(len(maxima), np.nan)
    return Sample(tuple(request), *expand(request), maxima, np.full((len(maxima), 20), np.nan), unknown, unknown, 600)


def extrapolated(distributions):
    return distributions.quantile(-6 * np.exp(-VARIATE)).max(axis=1, keepdims=True)


def run_quantile(kind, maxima, probability):
    sample = sample_of(maxima)
    return fit_sample(sample, kind).distributions(sample.conditions).quantile(6 * np.log(probability))[0, 0]


def test_gumbel_matches_scipy():
    maxima = np.random.default_rng(1).gumbel(1e6, 3, 25)
    expected = stats.gumbel_r.ppf(0.999, *stats.gumbel_r.fit(maxima - 1e6))
    assert run_quantile("gumbel", maxima, 0.999) - 1e6 == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "distribution"),
    [("least-squares", stats.gumbel_r(5, 2)), ("weibull", stats.weibull_min(7, scale=30)),
     ("weibull", stats.gumbel_l(-50, 2))],
)  # fmt: skip
def test_straight_line_fits_return_the_distribution_from_its_plotting_positions(kind, distribution):
    assert run_quantile(kind, distribution.ppf(np.arange(1, 21) / 21), 0.9999) == pytest.approx(
        distribution.ppf(0.9999)
    )


@pytest.mark.parametrize("shape", [-0.2, 0.15])
def test_gev_finds_the_shape(shape):
    distribution = stats.genextreme(-shape, 10, 2)
    assert run_quantile("gev", distribution.ppf((np.arange(5000) + 0.5) / 5000), 0.999) == pytest.approx(
        distribution.ppf(0.999), 0.01
    )


@pytest.mark.parametrize(
    ("kind", "runs"), [("gumbel", 10), ("gumbel", 20), ("gumbel", 90), ("least-squares", 10), ("weibull", 20)]
)
def test_interval_of_one_condition_covers_95_percent(kind, runs):
    distribution = stats.weibull_min(8, scale=20) if kind == "weibull" else stats.gumbel_r(20, 2)
    truth, covered = distribution.ppf(np.exp(-np.exp(-VARIATE))), []
    for maxima in distribution.rvs((500, runs), random_state=runs):
        sample = sample_of(maxima)
        _, low, high = fit_sample(sample, kind).estimate(sample.conditions, extrapolated)
        covered.append(low[0] <= truth <= high[0])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(("runs", "coverage"), [(10, 0.46), (20, 0.32), (90, 0.18)])
def test_published_interval_covers_far_less(runs, coverage):
    covered = []
    for maxima in np.random.default_rng(2).gumbel(20, 2, (1000, runs)):
        mode = run_quantile("least-squares", maxima, np.exp(-np.exp(-VARIATE)))
        covered.append(abs(mode - 20 - 2 * VARIATE) <= mode * published_ci_percent(maxima, VARIATE) / 200)
    assert np.mean(covered) == pytest.approx(coverage, abs=0.045)


@pytest.mark.parametrize("kind", ["gumbel", "least-squares"])
@pytest.mark.parametrize("summed", [False, True])
def test_interval_allows_for_the_bias_of_many_noisy_bins(kind, summed):
    locations = 20 - np.linspace(0, 2, 40) ** 2
    truth = 2 * (VARIATE + np.log(np.exp(locations / 2).mean())) if summed else 20 + 2 * VARIATE

    def total(distributions):
        return return_values(distributions, np.full(40, 1 / 40), 6 * np.exp(-VARIATE))

    results = []
    for rows in np.random.default_rng(3).gumbel(locations[:, None], 2, (20, 40, 10)):
        sample = sample_of(*rows)
        results.append(fit_sample(sample, kind).estimate(sample.conditions, total if summed else extrapolated))
    value, low, high = np.array(results)[..., 0].T
    assert value.mean() > 1.02 * truth
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_constant_short_and_empty_conditions_break_nothing(kind):
    sample = sample_of(np.random.default_rng(4).gumbel(20, 2, 30), np.zeros(30), [], [7.0])
    fit = pickle.loads(pickle.dumps(fit_sample(sample, kind)))
    conditions = [*sample.conditions, Condition.of(40, 1, 8, "parked")]
    value, low, high = fit.estimate(conditions, lambda distributions: distributions.quantile(-0.1))
    assert low[0] < value[0] < high[0]
    assert list(value[1:]) == list(low[1:]) == list(high[1:]) == [0, -np.inf, 7, -np.inf]
    assert fit.distributions(conditions).log_cdf(value[0])[0] == pytest.approx([-0.1, 0, 0, 0, 0])
    assert "1 conditions have fewer" in fit.notices(conditions, np.array([1.0, 0, 0, 0, 0]))[0].text


@pytest.mark.parametrize("kind", KINDS)
def test_too_few_runs_is_a_clear_error(kind):
    with pytest.raises(WindtailError, match=f"the {kind} fit needs at least"):
        fit_sample(sample_of([1.0], [2.0]), kind)
