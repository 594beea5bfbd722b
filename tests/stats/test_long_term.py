import numpy as np
import pytest
from scipy.optimize import brentq

from windtail.stats.long_term import return_values, shares
from windtail.stats.per_bin import GevDistributions


def gumbel(location, scale):
    location, scale = np.broadcast_arrays(np.atleast_2d(location).astype(float), np.asarray(scale, float))
    return GevDistributions(location, scale, np.zeros_like(location), 1.0)


def test_return_values_match_a_plain_root_search():
    generator = np.random.default_rng(0)
    distributions = gumbel(generator.normal(-100, 10, (3, 500)), generator.uniform(0.1, 3, (3, 500)))
    weights = generator.dirichlet(np.full(500, 0.1))
    targets = [0.3, 1e-4, 2e-6]

    def miss(level, draw, target):
        return weights @ -np.expm1(distributions.log_cdf(level)[draw]) - target

    expected = [[brentq(miss, -200, 100, (draw, target)) for target in targets] for draw in range(3)]
    assert return_values(distributions, weights, targets) == pytest.approx(np.array(expected), abs=1e-4)


def test_log_form_has_a_closed_form_for_one_scale():
    location, weights = np.array([10.0, 14, 30]), np.array([0.9, 0.1, 1e-7])
    expected = 2 * np.log(weights @ np.exp(location / 2) / -np.log1p(-1e-3))
    assert return_values(gumbel(location, 2), weights, [1e-3], log_form=True)[0, 0] == pytest.approx(expected)


def test_conditions_that_are_each_rarer_than_the_target():
    distributions = gumbel([0.0] * 10 + [-np.inf], [1.0] * 10 + [0.0])
    values = return_values(distributions, [1e-6] * 10 + [0.5], [5e-6, 2e-5])[0]
    assert values == pytest.approx([-np.log(np.log(2)), -np.inf])


def test_a_constant_can_set_the_return_value():
    distributions, weights = gumbel([0, 90], [1, 0]), [0.99, 0.01]
    level = return_values(distributions, weights, [1e-6])[:, 0]
    assert level == pytest.approx([90])
    assert shares(distributions, weights, level)[0] == pytest.approx([0, 1])
