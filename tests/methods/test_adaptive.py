from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.support.in_memory import GRID, TURBINE, DrawnRuns, drive, published, summed_return_values
from tests.support.known_problems import PROBLEMS, Clustered, Gev, KnownProblem, KnownResponse, Slow, bell
from windtail.config.loading.study_file import study_from
from windtail.methods.base import Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.stats.fitting import fit_sample

KNOWN = PROBLEMS["known-truth"]
TRUTH = {"blade": 28.987, "tower": 117.49, "mudline": 181.46, "shear": 6.7937}
"""From the stand-in solver's distribution, integrated without windtail."""
COARSE = {"wind_speed": [2, 46, 4], "hs": [1, 19, 2], "tp": [3, 24, 3]}


def method_of(settings, responses=("blade",), key="adaptive", **changes):
    responses = responses if isinstance(responses, dict) else {name: {"channel": name} for name in responses}
    keys = {
        "name": "test",
        "site": published("site14"),
        "turbine": TURBINE,
        "responses": responses,
        "methods": {key: settings},
    }
    study = study_from(keys | changes, ".")
    return make_method(key, Problem(study, load_climates(study)[0], fit_sample))


def requests_of(method, source):
    rounds, requests = method.rounds(), []
    try:
        requests.append(next(rounds))
        while True:
            requests.append(rounds.send(source.only(requests[-1])))
    except StopIteration:
        return requests


@cache
def coarse_requests(budget, tolerance=0):
    return requests_of(method_of(COARSE | {"budget": budget, "tolerance": tolerance}), KNOWN.runs(0))


def test_known_truth_in_a_few_repeats():
    method = method_of({"budget": 1000, "tolerance": 0}, list(TRUTH))
    rows = [row for seed in range(2) for row in summed_return_values(method, KNOWN.runs(seed))]
    value, low, high = np.array([np.divide(row[3:], TRUTH[row[0]]) for row in rows]).T
    assert np.sqrt(np.mean((value - 1) ** 2)) < 0.03
    assert np.count_nonzero((low < 1) & (high > 1)) >= 7
    assert np.median(high - low) < 0.2


def test_flta_of_the_known_truth_at_ten_seeds():
    method = method_of(GRID | {"seeds": 10}, ("blade", "tower", "mudline"), "flta")
    rows = [row for seed in range(3) for row in summed_return_values(method, KNOWN.runs(seed))]
    value, low, high = np.array([np.divide(row[3:], TRUTH[row[0]]) for row in rows]).T
    assert value.mean() == pytest.approx(1, abs=0.02)
    assert np.count_nonzero((low < 1) & (high > 1)) >= 7


def test_default_bins_are_fine_enough():
    bins = method_of({}).bins
    for name, distribution in KNOWN.distributions.items():
        value = distribution.long_term_level((*bins.points.T, bins.operating), bins.weights, 50)
        assert value == pytest.approx(TRUTH[name], rel=0.003)


@pytest.mark.parametrize("dependence", [Slow(0.6), Clustered(0.5)])
def test_dependent_problems_follow_their_stated_distributions(dependence):
    maxima = dependence.hazards(np.random.default_rng(0).normal(size=(40_000, 20))).max(axis=1)
    levels = np.array([2.0, 4, 6])
    assert np.mean(maxima[:, None] > levels, axis=0) == pytest.approx(-np.expm1(dependence.run_log_cdf(levels)), 0.06)


@pytest.mark.parametrize(("smaller", "larger"), [(50, 64), (64, 65), (131, 200), (201, 333), (333, 520), (50, 520)])
def test_a_larger_budget_keeps_every_run(smaller, larger):
    few, many = coarse_requests(smaller), coarse_requests(larger)
    assert (sum(few[-1].values()), sum(many[-1].values())) == (smaller, larger)
    assert few[:-1] == many[: len(few) - 1]
    assert all(count <= many[-1].get(condition, 0) for condition, count in few[-1].items())
    assert len(many) <= method_of(COARSE | {"budget": larger}).bound().rounds


def test_it_stops_at_the_tolerance():
    assert coarse_requests(5000, tolerance=0.5) == coarse_requests(200)


@pytest.mark.parametrize(
    ("tolerance", "code", "words"),
    [(0.1, "budget-spent", "The tolerance takes about"), (0.002, "tolerance-out-of-reach", "methods.subset")],
)
def test_it_says_what_the_tolerance_would_take(tolerance, code, words):
    result, _ = drive(method_of(COARSE | {"budget": 100, "tolerance": tolerance}), KNOWN.runs(0))
    (notice,) = (each for each in result.notices if "budget ran out" in each.text)
    assert notice.code == code and words in notice.advice


def test_runs_go_where_a_heavier_tail_would_govern():
    """Near rated wind the load is usually twice as large but bounded. Near cut-out it has Gumbel's tail."""

    def surface(u, hs, tp, operating):
        return 40 * bell(u, 11, 4), 1 + operating * (2 + 0.1 * u), -0.005 - 0.4 * bell(u, 11, 6)

    problem = KnownProblem("site14", {"blade": KnownResponse(surface, Gev())})
    method = method_of(COARSE | {"budget": 500, "tolerance": 0})
    *_, before, last = requests_of(method, problem.runs(0))
    added = Counter(last) - Counter(before)
    assert sum(count for where, count in added.items() if 17 < where.wind_speed < 25) > 0.5 * added.total()


def test_minima_availability_and_several_periods():
    class Mirrored(DrawnRuns):
        def sample(self, response):
            return KNOWN.runs(0).only(self.request).sample(replace(response, name="shear"))

    responses = {"low": {"channel": "shear", "extreme": "min"}}
    changes = {"turbine": TURBINE | {"availability": 0.5}, "return_periods": [50, 1]}
    method = method_of({"budget": 200, "tolerance": 0.001, "hs": [1, 19, 2], "tp": [2, 24, 1]}, responses, **changes)
    result, asked = drive(method, Mirrored(None))
    distribution, bins = KNOWN.distributions["shear"], method.bins
    for estimate in result.estimates:
        truth = distribution.long_term_level((*bins.points.T, bins.operating), bins.weights, estimate.return_period)
        assert estimate.low < -truth < estimate.high
    assert any(condition.state == "parked" and 5 < condition.wind_speed < 25 for condition in asked)
    table = result.tables["convergence"]
    assert list(table.runs) == [64, 64, 200, 200]
    assert list(table.value[-2:]) == [estimate.value for estimate in result.estimates]
    assert any("budget ran out" in notice.text for notice in result.notices)
    pd.testing.assert_frame_equal(table, drive(method, Mirrored(None))[0].tables["convergence"])


def test_a_land_site_with_a_constant_response():
    def draw(response, condition, count):
        peaks = np.random.default_rng(int(100 * condition.wind_speed)).exponential(size=(count, 20))
        return peaks * (condition.state == "operating" and response.name == "load")

    site = {"name": "land", "height": "hub", "wind": {"shape": 2, "scale": 9}}
    method = method_of({"budget": 300, "tolerance": 0}, ("load", "nothing"), site=site)
    (load, nothing), operating = drive(method, DrawnRuns(draw))[0].estimates, np.exp(-1 / 9) - np.exp(-625 / 81)
    assert load.low < np.log(120 * operating * 50 * 8766) < load.high
    assert (nothing.low, nothing.value, nothing.high) == (0, 0, 0)
