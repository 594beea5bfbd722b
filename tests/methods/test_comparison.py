from dataclasses import replace

import numpy as np
import pytest

from tests.support.in_memory import TURBINE, estimate_of
from tests.support.series_runs import SeriesRuns, problem_of
from windtail.core.conditions import Condition
from windtail.core.runs import seeds
from windtail.core.series import Series
from windtail.methods.base import MethodResult
from windtail.methods.comparison import compare_variants, comparison_bound, comparison_requests, paired_ratio

LOW, HIGH = Condition.of(16, 5.5, 10, "operating"), Condition.of(22, 7.5, 12, "operating")
TIME = np.arange(0, 661.0, 10)


def variant(responses=None, **changes):
    return problem_of({"iform": {}}, responses or {"load": {"channel": "load"}}, **changes)


def results_with(value, condition, unit="kN", response="load"):
    low, high = sorted([value / 1.03, value * 1.03])
    return {"iform": MethodResult([estimate_of(response, value, low, high, condition, unit)])}


def solver(gain):
    def simulate(run):
        noise = np.random.default_rng([run.wind_seed, run.wave_seed]).normal(size=len(TIME))
        return Series(TIME, ("load",), ("kN",), gain(run) * noise[None]) if gain(run) else None

    return simulate


def compare(other, results, gain=lambda run: 1.1, first=None):
    problems = {"a": first or variant(), "b": other}
    requests, bound = comparison_requests(problems, results), comparison_bound(problems)
    for request in requests.values():
        assert len(request) <= bound.conditions and sum(request.values()) <= bound.runs
    solvers = {"a": solver(lambda run: 1), "b": solver(gain)}
    runs = {name: SeriesRuns(solvers[name], problems[name].study.simulation, requests[name]) for name in problems}
    return compare_variants(problems, results, runs), requests


def test_variants_run_at_each_others_conditions_and_the_move_is_shown():
    results = {"a": results_with(100, LOW), "b": results_with(110, HIGH)}
    result, requests = compare(variant(), results, lambda run: 1.16 if run.condition == HIGH else 1.01)
    assert requests == {"a": {LOW: 20, HIGH: 20}, "b": {LOW: 20, HIGH: 20}}
    short = result.tables["short_term_ratios"]
    assert short[["ratio", "low", "high"]].to_numpy() == pytest.approx(np.array([[1.01] * 3, [1.16] * 3]))
    assert short.governs.tolist() == ["a (iform)", "b (iform)"]
    (long,) = result.tables["long_term_ratios"].itertuples()
    assert (long.ratio, long.high, long.moved) == (pytest.approx(1.1), pytest.approx(1.1 * 1.03**2**0.5), True)
    assert HIGH.label in result.notices[0].text


def test_a_nudge_is_no_move():
    result, _ = compare(variant(), {"a": results_with(100, LOW), "b": results_with(100, replace(LOW, hs=5.6))})
    assert not result.tables["long_term_ratios"].moved.any() and not result.notices


def test_minima_in_another_unit():
    first, other = (variant({"load": {"channel": "load", "extreme": "min", "unit": unit}}) for unit in ("kN", "MN"))
    result, _ = compare(other, {"a": results_with(-100, LOW), "b": results_with(-0.11, LOW, "MN")}, first=first)
    for table in result.tables.values():
        (row,) = table.itertuples()
        assert (row.ratio, row.unit) == (pytest.approx(1.1), "kN")
        assert row.value < 0 and row.low <= row.ratio <= row.high


@pytest.mark.parametrize("changes", [{"turbine": TURBINE | {"cut_out": 20}}, {"simulation": {"base_seed": 9}}])
def test_seeds_stay_paired_when_the_state_or_base_seed_differs(changes):
    other = variant(**changes)
    result, requests = compare(other, {"a": results_with(100, HIGH), "b": results_with(100, LOW)})
    assert {c.state for c in requests["b"] if c.wind_speed == 22} == {other.study.turbine.state_at(22)}
    assert np.array_equal(seeds(1, requests["a"]), seeds(other.study.simulation.base_seed, requests["b"]))
    assert result.tables["short_term_ratios"].low.to_numpy() == pytest.approx(1.1)


def test_a_failed_run_drops_its_pair():
    result, _ = compare(
        variant(), {"a": results_with(1, LOW), "b": results_with(1, LOW)}, lambda run: 1.1 * (run.wind_seed % 3 > 0)
    )
    (row,) = result.tables["short_term_ratios"].itertuples()
    assert 2 < row.pairs < 20 and row.high == pytest.approx(1.1)


def test_a_response_of_one_variant_costs_no_runs():
    other = variant({"surge": {"channel": "load"}})
    result, requests = compare(other, {"a": results_with(1, LOW), "b": results_with(1, HIGH, response="surge")})
    assert requests == {"a": {}, "b": {}} and not result.tables
    assert "surge" in result.notices[0].text


def test_no_seeds_leaves_the_long_term_ratios():
    first = variant(comparison={"seeds": 0})
    result, requests = compare(variant(), {"a": results_with(1, LOW), "b": results_with(2, HIGH)}, first=first)
    assert requests == {"a": {}, "b": {}} and list(result.tables) == ["long_term_ratios"]


def test_paired_intervals_cover():
    rng = np.random.default_rng(1)
    shared = rng.gumbel(5, 1, (2000, 10))
    top, bottom = 1.3 * (shared + rng.normal(0, 0.5, shared.shape)), shared + rng.normal(0, 0.3, shared.shape)
    _, low, high = np.array([paired_ratio(*pair) for pair in zip(top, bottom, strict=True)]).T
    assert np.mean((low < 1.3) & (high > 1.3)) == pytest.approx(0.95, abs=0.015)


def test_fiellers_ends_are_where_the_paired_t_test_turns():
    from scipy.stats import ttest_rel

    top, bottom = np.array([1.9, 0.8, 1.1, 0.1, 4.4, 5.5]), np.array([0.7, 1.6, 0.9, 1.2, 3.1, 3.4])
    for end in paired_ratio(top, bottom)[1:]:
        assert ttest_rel(top, end * bottom).pvalue == pytest.approx(0.05)


def test_a_divisor_that_could_be_zero_gives_no_interval():
    assert np.isnan(paired_ratio(np.array([1.0, 2, 3]), np.array([-1.0, 2, 0.1]))[1:]).all()
