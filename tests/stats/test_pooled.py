import pickle
from dataclasses import replace

import numpy as np
import pytest

from tests.support.known_problems import Clustered, SecondMechanism, Slow
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.runs import Sample, expand
from windtail.core.variables import WIND_AXIS
from windtail.stats.fitting import fit_sample

pytestmark = pytest.mark.filterwarnings("error")
RATED = Condition.of(12, 2, 8, "operating")
WINDS = [Condition.of(wind, 0, 10, "operating") for wind in range(4, 25)]
HAZARD = 12.0
"""The level that is estimated is exceeded with probability exp(-HAZARD): by one block in 160,000."""


def rising(condition, hazard):
    return 3 * condition.wind_speed + (1 + condition.wind_speed / 10) * hazard**0.6


def sample_of(request, load=rising, seed=0, blocks=20, dependence=None):
    generator = np.random.default_rng(seed)
    hazards = (dependence or Clustered()).hazards
    rows = np.concatenate([load(c, hazards(generator.normal(size=(n, blocks)))) for c, n in request.items()])
    unknown = np.full(len(rows), np.nan)
    return Sample(tuple(request), *expand(request), rows.max(axis=1), rows, unknown, unknown, 30.0 * blocks)


def without_blocks(sample, runs=slice(None)):
    blocks = sample.blocks.copy()
    blocks[runs] = np.nan
    return replace(sample, blocks=blocks)


def rare(distributions):
    return distributions.quantile(-120 * np.exp(-HAZARD))


def estimate(sample, conditions):
    return fit_sample(sample, "pooled").estimate(conditions, rare)


def warnings_of(sample, conditions):
    notices = fit_sample(sample, "pooled").notices(conditions, np.ones(len(conditions)))
    return " ".join(notice.text for notice in notices if notice.level == "warning")


@pytest.mark.parametrize("power", [0.4, 1.0, 1.2, 1.4])
def test_the_tail_is_learnt(power):
    value, low, high = estimate(sample_of({RATED: 2000}, lambda _, hazard: hazard**power), [RATED])
    assert low[0] < HAZARD**power < high[0]
    assert value[0] == pytest.approx(HAZARD**power, rel=0.06)


@pytest.mark.parametrize(("runs", "blocks"), [(2, 2), (6, 20), (30, 1), (90, 20)])
def test_intervals_of_one_condition_cover(runs, blocks):
    results = [estimate(sample_of({RATED: runs}, seed=seed, blocks=blocks), [RATED]) for seed in range(60)]
    _, low, high = np.array(results)[..., 0].T
    assert np.mean((low < rising(RATED, HAZARD)) & (rising(RATED, HAZARD) < high)) >= 0.9


@pytest.mark.parametrize("seed", range(6))
def test_exponential_peaks_do_not_get_a_heavy_shape(seed):
    sample = sample_of(dict.fromkeys(WINDS, 20), lambda c, hazard: c.wind_speed * (3 + hazard), seed)
    assert fit_sample(sample, "pooled").diagnostics()["shape"]["shape"].mean() == pytest.approx(1, abs=0.15)


def test_more_runs_narrow_the_interval():
    samples = (sample_of({RATED: runs}, lambda _, hazard: hazard**0.6) for runs in (300, 1000, 1200, 4000, 16000))
    widths = np.array([np.ptp(estimate(sample, [RATED])) for sample in samples])
    assert (np.diff(widths) < 0).all() and widths[-1] < 0.25 * widths[0]


def test_the_shape_is_uncertain_only_beyond_the_data():
    """Of 40,000 blocks, 50 exceed the hazard 6.7. Beyond it the exponent s = 0.6 may be 1.96 * 0.2 more or less."""
    ends = fit_sample(sample_of({RATED: 2000}, lambda _, hazard: hazard**0.6)).extrapolations([RATED])
    assert np.ptp(ends.quantile(-120 * np.exp(-6))) == 0
    shapes, end = 0.6 + np.array([-0.392, 0.392]), np.log(40_000 / 50)
    expected = end**0.6 * (1 + 0.6 * ((HAZARD / end) ** shapes - 1) / shapes)
    assert np.ptp(rare(ends)) == pytest.approx(np.ptp(expected), rel=0.15)
    assert ends.log_cdf(rare(ends)) == pytest.approx(-120 * np.exp(-HAZARD))


@pytest.mark.parametrize("bend", [3, 4.5])
def test_a_second_mechanism_is_followed_and_named(bend):
    sample = sample_of({RATED: 1000}, lambda _, hazard: SecondMechanism().level(hazard, bend))
    _, low, high = estimate(sample, [RATED])
    assert low[0] < SecondMechanism().level(HAZARD, bend) < high[0]
    assert "bent-tail" in {notice.code for notice in fit_sample(sample).notices([RATED], np.ones(1))}


def test_gumbel_maxima_lie_within_the_family():
    samples = (sample_of({RATED: 800}, lambda _, h: -np.log(-np.log1p(-np.exp(-h))), seed) for seed in range(20))
    value, low, high = np.array([estimate(sample, [RATED]) for sample in samples])[..., 0].T
    assert np.mean((low < HAZARD) & (high > HAZARD)) >= 0.9
    assert value.mean() == pytest.approx(HAZARD, rel=0.03)


def test_rare_events_in_mild_conditions_leave_the_governing_tail_alone():
    def load(condition, hazard):
        return 0.1 * hazard**0.6 + 3 * (hazard > 4.5) if condition.wind_speed < 9 else 3 * hazard**0.6

    samples = [sample_of(dict.fromkeys(WINDS, 40), load, seed) for seed in range(4)]
    values = np.array([rare(fit_sample(sample, "pooled").distributions(WINDS[6:]))[0] for sample in samples])
    assert values.mean() == pytest.approx(3 * HAZARD**0.6, rel=0.05)
    assert values.max(axis=1).mean() < 1.25 * 3 * HAZARD**0.6
    assert estimate(samples[0], WINDS[:2]).value == pytest.approx(load(WINDS[0], HAZARD), rel=0.1)


def test_a_few_runs_of_a_second_mechanism_are_not_taken_for_a_trend():
    samples = (sample_of({RATED: 100}, lambda _, h: SecondMechanism().level(h, 3), seed) for seed in range(12))
    values = [rare(fit_sample(sample).distributions([RATED]))[0, 0] for sample in samples]
    assert np.mean(values) == pytest.approx(SecondMechanism().level(HAZARD, 3), rel=0.1)


def test_a_stop_in_mild_conditions_does_not_shorten_a_heavy_tail_elsewhere():
    def load(condition, hazard):
        return 10 + np.minimum(hazard**1.4, 2 if condition.wind_speed < 8 else np.inf)

    samples = (sample_of(dict.fromkeys(WINDS, 50), load, seed) for seed in range(8))
    _, _, high = np.array([estimate(sample, WINDS[-4:-3]) for sample in samples])[..., 0].T
    assert np.count_nonzero(high > 10 + HAZARD**1.4) >= 6


def test_the_shape_can_differ_between_conditions():
    def load(condition, hazard):
        return 10 + hazard ** (0.2 + 0.04 * (condition.wind_speed - 4))

    ends = [WINDS[1], WINDS[-2]]
    value, _, _ = estimate(sample_of(dict.fromkeys(WINDS, 150), load), ends)
    assert value - 10 == pytest.approx([load(condition, HAZARD) - 10 for condition in ends], rel=0.1)


def test_a_condition_with_many_runs_departs_from_its_neighbours():
    def load(condition, hazard):
        return (1.5 if condition.wind_speed == 14 else 1) * hazard**0.6

    value, _, _ = estimate(sample_of(dict.fromkeys(WINDS, 10) | {WINDS[10]: 90}, load), WINDS)
    assert value[[5, 10]] == pytest.approx(np.array([1, 1.5]) * HAZARD**0.6, rel=0.07)


def test_the_largest_of_equal_conditions_is_not_inflated():
    conditions = [Condition.of(5 + wind, 1 + hs, 8, "operating") for wind in range(10) for hs in range(5)]
    samples = [sample_of(dict.fromkeys(conditions, 6), lambda _, hazard: hazard**0.6, seed) for seed in range(10)]
    pooled, per_bin = (
        np.array([rare(fit_sample(sample, kind).distributions(conditions))[0] for sample in samples])
        for kind in ("pooled", "gumbel")
    )
    assert np.mean(pooled.max(axis=1) - pooled.mean(axis=1)) < 0.2 * np.mean(per_bin.max(axis=1) - per_bin.mean(axis=1))
    assert pooled.mean() == pytest.approx(HAZARD**0.6, rel=0.04)


@pytest.mark.parametrize(("factor", "offset"), [(1e6, 0), (1e-6, 0), (1, -500), (1, 1e7)])
def test_unit_and_offset_change_nothing(factor, offset):
    sample = sample_of(dict.fromkeys(WINDS, 3))
    other = replace(sample, maxima=factor * sample.maxima + offset, blocks=factor * sample.blocks + offset)
    assert (np.array(estimate(other, WINDS)) - offset) / factor == pytest.approx(
        np.array(estimate(sample, WINDS)), 1e-6
    )


def test_clustered_peaks_get_longer_blocks():
    sample = sample_of({RATED: 3000}, lambda _, hazard: hazard, dependence=Clustered(0.7))
    fit = fit_sample(sample, "pooled")
    assert fit.distributions([RATED]).quantile(np.log(0.5))[0, 0] == pytest.approx(
        np.log(6 * 6.7 / np.log(2)), rel=0.06
    )
    assert fit.diagnostics()["blocks"].block_seconds[0] >= 150
    assert fit_sample(sample_of({RATED: 300}), "pooled").diagnostics()["blocks"].block_seconds[0] == 30


def test_runs_shorter_than_the_memory_are_warned_of():
    assert "halves of a run" in warnings_of(sample_of({RATED: 300}, dependence=Slow(0.97)), [RATED])


def test_a_second_mechanism_far_in_the_tail_is_warned_of():
    def load(_, hazard):
        return hazard**0.5 + 1.5 * (hazard > 6.5)

    assert "fits poorly" in warnings_of(sample_of({RATED: 1000}, load), [RATED])
    assert not warnings_of(sample_of({RATED: 1000}), [RATED])


@pytest.mark.parametrize("lacking", [slice(None), slice(None, None, 2), slice(300)], ids=["all", "half", "low winds"])
def test_runs_with_only_a_maximum_give_wider_intervals(lacking):
    sample = sample_of(dict.fromkeys(WINDS, 30))
    truth = np.array([rising(condition, HAZARD) for condition in WINDS])
    full, (value, low, high) = estimate(sample, WINDS), estimate(without_blocks(sample, lacking), WINDS)
    assert np.mean((low < truth) & (truth < high)) >= 0.9
    assert value == pytest.approx(truth, rel=0.06)
    assert high[0] - low[0] > (0.9 if lacking.step else 1.2) * (full.high[0] - full.low[0])


@pytest.mark.parametrize("blocks", [True, False])
def test_single_runs_at_distinct_conditions(blocks):
    points = np.random.default_rng(0).uniform([4, 0.5, 4], [25, 6, 14], (400, 3))
    sample = sample_of({Condition.at(point, "operating"): 1 for point in points})
    value, low, high = estimate(sample if blocks else without_blocks(sample), [RATED])
    assert low[0] < rising(RATED, HAZARD) < high[0]
    assert value[0] == pytest.approx(rising(RATED, HAZARD), rel=0.04)


def test_constant_empty_and_unrun_conditions():
    def pitch(condition, hazard):
        return rising(condition, hazard) * (11 < condition.wind_speed < 26)

    idle, empty = Condition.of(30, 0, 10, "parked"), Condition.of(18.5, 0, 10, "operating")
    sample = sample_of(dict.fromkeys(WINDS, 10) | {empty: 0, idle: 2}, pitch)
    fit = pickle.loads(pickle.dumps(fit_sample(sample, "pooled")))
    conditions = [WINDS[0], Condition.of(5.5, 0, 10, "operating"), idle, Condition.of(40, 3, 9, "parked"), empty]
    value, low, high = fit.estimate(conditions, rare)
    assert not np.any([value[:4], low[:4], high[:4]])
    assert low[4] < rising(empty, HAZARD) < high[4] < 1.1 * low[4]
    assert rare(fit_sample(sample_of({RATED: 2}), "pooled").distributions([idle]))[0, 0] == -np.inf


def test_one_maximum_is_a_clear_error_and_one_in_a_state_a_warning():
    with pytest.raises(WindtailError, match="at least 2 runs"):
        fit_sample(without_blocks(sample_of({RATED: 1})), "pooled")
    idle = Condition.of(30, 0, 10, "parked")
    assert "too few runs" in warnings_of(without_blocks(sample_of({RATED: 200, idle: 1})), [RATED, idle])


@pytest.mark.parametrize("seed", range(40))
def test_odd_small_samples_give_ordered_finite_intervals(seed):
    generator = np.random.default_rng(seed)
    points = generator.uniform([0, 0, 2], [40, 12, 20], (generator.integers(2, 12), 3)).round()
    request = {
        Condition.at(p, "parked" if p[WIND_AXIS] > 25 else "operating"): int(generator.integers(1, 4)) for p in points
    }
    loads = [
        lambda c, hazard: np.round(hazard),
        lambda c, hazard: np.maximum(hazard - 3, 0) * c.hs,
        lambda c, hazard: np.minimum(5000, 400 * c.wind_speed * hazard),
        lambda c, hazard: -np.exp(c.wind_speed / 3 - hazard),
        lambda c, hazard: c.wind_speed + 0 * hazard,
    ]
    sample = sample_of(request, loads[seed % 5], seed, int(generator.choice([1, 2, 3, 7, 20, 120])))
    fit = fit_sample(sample, "pooled")
    value, low, high = fit.estimate(sample.conditions, rare)
    assert np.isfinite([low, high]).all() and (low <= value).all() and (value <= high).all()
    fit.notices(sample.conditions, np.ones(len(request)))
    assert all(len(table) for table in fit.diagnostics().values())


@pytest.mark.parametrize("request_", [{RATED: 30}, dict.fromkeys(WINDS, 3)])
@pytest.mark.parametrize("rounding", [0, 1e-12])
def test_blocks_that_are_equal_within_each_run_are_fitted_by_the_runs_maxima(request_, rounding):
    sample = sample_of(request_)
    flat = replace(sample, blocks=sample.maxima[:, None] - rounding * np.arange(20))
    conditions = list(request_)
    np.testing.assert_array_equal(estimate(flat, conditions), estimate(without_blocks(sample), conditions))


@pytest.mark.parametrize(("runs", "last"), [(3, [4000, 4100, 4300]), (1, [4000]), (1, [5000])])
def test_runs_that_all_reach_one_limit_beside_a_condition_without_blocks(runs, last):
    """Most conditions' maxima then have a scale of 0."""
    sample = sample_of(dict.fromkeys(WINDS[:4], runs))
    blocks = sample.blocks * 100
    blocks[:, 0], maxima = 5000, np.r_[np.full(3 * runs, 5000.0), last]
    value, low, high = estimate(
        without_blocks(replace(sample, blocks=blocks, maxima=maxima), slice(-runs, None)), WINDS[:4]
    )
    assert (low <= value).all() and (value <= high).all()
    assert max(last) <= value[3] < 20_000
