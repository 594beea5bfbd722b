"""Subset simulation on problems whose answers follow from a closed form or a sum."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from tests.support.in_memory import TURBINE, DrawnRuns
from tests.support.known_problems import PROBLEMS
from tests.support.short_runs import drive_chains, first_normal, known_subset, subset_of
from windtail.core.conditions import Condition, Length
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.runs import Sample
from windtail.methods.subset import storms
from windtail.methods.subset.chains import ShortRun
from windtail.methods.subset.weights import ExceedanceInChains, Pool, Weights

WINDY = {"name": "windy", "height": "hub", "wind": {"shape": 2, "scale": 10}}
STUDY = {"site": WINDY, "turbine": TURBINE, "responses": {"load": {"channel": "load"}}}
HOURLY = 1 / (50 * 8766)


def drawing(load):
    def draw(response, condition, count):
        normals = np.random.default_rng(list(condition.text.encode())).normal(size=(count, 20))
        return load(condition, normals) + 0 * normals

    return draw


def simple(load, block=None, budget=250, extreme="max", seed=1, **keys):
    """`load(condition, z)` is the maximum in 30 s, of a standard normal z."""
    study = {
        "site": WINDY,
        "turbine": TURBINE,
        "simulation": {"base_seed": seed},
        "responses": {"load": {"channel": "load", "extreme": extreme}},
        "methods": {"subset": {"budget": budget, "transient": 60, "duration": 30}},
    }
    method = subset_of(study | keys)
    return drive_chains(
        method, lambda _, condition: load(condition, first_normal(condition)), DrawnRuns(drawing(block or load))
    )


def codes(result):
    return {notice.code for notice in result.notices}


def test_noise_alone_gives_the_normal_quantile_of_each_period():
    result = simple(lambda condition, z: z, budget=500, return_periods=[0.1, 1, 50])
    for estimate in result.estimates:
        exact = -special.ndtri(1 / (120 * 8766 * estimate.return_period))
        assert estimate.low < exact < estimate.high < estimate.low + 1.3
        assert estimate.value == pytest.approx(exact, abs=0.3)
    assert codes(result) == {"event-without-series", "given-subset-transient"}
    curve = result.tables["levels"]
    assert len(curve) > 6 and curve["value"].is_monotonic_increasing


def test_weather_alone_counts_each_hour_once():
    """Every short run of a stormy hour exceeds. Counting each of them would give 42 m/s."""
    result = simple(lambda condition, z: condition.wind_speed + 0.01 * z)
    assert result.estimates[0].value == pytest.approx(10 * math.sqrt(-math.log(HOURLY)), rel=0.03)
    assert result.tables["diagnostics"]["extremal_index"][0] < 0.02
    assert result.estimates[0].condition.state == "parked"


def short(condition, duration):
    return replace(condition, length=Length(60, duration))


def gusty(condition, z):
    return condition.wind_speed**2 * (1 + 0.05 * z)


class GustyStorms:
    """The exact probabilities of `gusty`, as the levels would estimate them."""

    wind = np.arange(0.025, 60, 0.05)
    weights = 0.05 * stats.weibull_min.pdf(wind, 2, scale=10)
    bands = np.zeros(len(wind))
    runs = tuple(ShortRun(np.array([speed]), short(Condition.of(speed, 0, 10, "parked"), 30)) for speed in wind)

    def exceeding(self, load):
        return special.ndtr((1 - load / self.wind**2) / 0.05)

    def shares(self, load):
        return self.weights * self.exceeding(load) / (self.weights @ self.exceeding(load))

    def load_at(self, log_probability):
        return optimize.brentq(lambda x: np.log(self.weights @ self.exceeding(x)) - log_probability, 500, 3000)

    def fifty_years(self):
        return optimize.brentq(lambda x: self.weights @ (1 - (1 - self.exceeding(x)) ** 120) - HOURLY, 500, 3000)


def test_a_storm_with_gusts_agrees_with_the_integral_over_hours():
    values = [simple(gusty, seed=seed).estimates[0].value for seed in range(1, 7)]
    assert np.mean(values) == pytest.approx(GustyStorms().fifty_years(), rel=0.05)


def test_the_extremal_index_is_that_of_the_return_value():
    """At the load that an index of 1 would give, it is over twice as large."""
    exact, source = GustyStorms(), DrawnRuns(drawing(gusty))
    measuring = storms.measure(
        storms.StormPlan(4000, Length(60, 600), [50]), lambda: exact, None, 30, lambda _, __, make: make()
    )
    with pytest.raises(StopIteration) as end:
        request = next(measuring)
        while True:
            request = measuring.send(source.only(request))
    expected = HOURLY / (120 * exact.weights @ exact.exceeding(exact.fifty_years()))
    assert 0.9 < end.value.value.indexes[0].value / expected < 1.4


def test_a_minimum_is_the_maximum_of_its_negative(monkeypatch):
    monkeypatch.setattr(Response, "definition", "the same random numbers")
    highest, lowest = (simple(lambda condition, z: 3 + z, budget=60, extreme=kind) for kind in ("max", "min"))
    up, down = highest.estimates[0], lowest.estimates[0]
    assert (down.value, down.low, down.high) == (-up.value, -up.high, -up.low)
    assert (lowest.tables["events"]["value"] < -7).all()


def test_an_unavailable_turbine_is_parked_in_any_wind():
    def load(condition, z):
        return z * (2 if condition.state == "parked" and 5 < condition.wind_speed < 20 else 1)

    share = 0.02 * (math.exp(-0.25) - math.exp(-4))
    (estimate,) = simple(load, turbine=TURBINE | {"availability": 0.98}).estimates
    assert 7 < estimate.low < -2 * special.ndtri(HOURLY / 120 / share) < estimate.high  # other hours give 5.6
    assert estimate.condition.state == "parked" and 5 < estimate.condition.wind_speed < 20


def test_a_mild_kind_of_event_with_a_heavy_tail_is_not_lost():
    """Near rated wind the load is usually several times larger, but its tail is short."""

    def load(condition, z):
        wind, operating = condition.wind_speed, condition.state == "operating"
        return (
            17 * math.exp(-(((wind - 11) / 2.5) ** 2)) + 0.3 * z + operating * (wind > 18) * 2 * -special.log_ndtr(-z)
        )

    estimates = [simple(load, budget=400, seed=seed).estimates[0] for seed in (1, 2, 3)]
    z = -special.ndtri(HOURLY / 120 / (math.exp(-(1.8**2)) - math.exp(-(2.5**2))))
    assert np.mean([each.value for each in estimates]) == pytest.approx(0.3 * z - 2 * special.log_ndtr(-z), rel=0.15)
    assert all(each.condition.wind_speed > 18 for each in estimates)  # the other kind gives 18.5


def test_the_events_are_near_the_value_and_the_cost_is_within_the_budget():
    result = known_subset(PROBLEMS["known-truth"], 200, 1, ["tower", "blade"])
    for estimate in result.estimates:
        events = result.tables["events"].query("response == @estimate.response")
        assert len(events) > 1 and events["noise"].is_unique
        np.testing.assert_allclose(events["value"], estimate.value, rtol=0.03)
        assert events["wind_speed"].iloc[0] == estimate.condition.wind_speed and not estimate.condition.noise
        assert 170 < result.costs[estimate.response] <= 200
    shares = result.tables["shares"].groupby(["response", "variable"])["share"].sum()
    np.testing.assert_allclose(shares, 1)


def test_a_responses_chains_do_not_depend_on_the_others():
    alone, together = (known_subset(PROBLEMS["known-truth"], 40, 1, names) for names in (["tower"], ["blade", "tower"]))
    levels = together.tables["chains"].query("response == 'tower'")
    pd.testing.assert_frame_equal(alone.tables["chains"], levels.reset_index(drop=True))


def normal_loads(*channels, seed=1, budget=150):
    responses = {f"load {number}": {"channel": channel} for number, channel in enumerate(channels)}
    one_band = {"turbine": TURBINE | {"cut_in": 0, "rated": 80, "cut_out": 81}}
    return simple(lambda condition, z: z, budget=budget, seed=seed, responses=responses, **one_band).estimates


def test_loads_that_peak_together_share_their_runs():
    alone, shared = ([normal_loads(*channels, seed=seed)[0] for seed in range(2)] for channels in ("a", "abcd"))
    widths = [np.mean([each.high - each.low for each in estimates]) for estimates in (alone, shared)]
    assert 0.3 < widths[1] / widths[0] < 0.7
    assert np.mean([each.value for each in shared]) == pytest.approx(-special.ndtri(HOURLY / 120), abs=0.25)


def test_a_load_whose_chains_stop_in_a_dead_band_is_not_counted_as_one_storm():
    keys = {"simulation": {"base_seed": 1}, "methods": {"subset": {"budget": 200, "transient": 60, "duration": 30}}}
    method = subset_of(STUDY | keys | {"responses": {"z": {"channel": "z"}, "dead": {"channel": "dead"}}})

    def load(response, z):
        return np.maximum(z, 4.0) if response.name == "dead" else z

    source = DrawnRuns(lambda response, where, count: load(response, drawing(lambda _, z: z)(response, where, count)))
    result = drive_chains(method, lambda response, where: float(load(response, first_normal(where))), source)
    assert "chains-stopped" in codes(result)
    assert result.estimates[1].value == pytest.approx(result.estimates[0].value, abs=0.1)


def test_a_band_whose_runs_all_have_one_load_is_searched_further_and_named():
    def load(condition, z):
        is_flat = condition.state == "operating" and condition.wind_speed > 18
        return 0 * z if is_flat else z

    result = simple(load)
    (notice,) = (each for each in result.notices if each.code == "chains-stopped")
    runs = result.tables["bands"].set_index("band")["runs"]
    assert f"'up to cut-out' ({runs['up to cut-out']} runs)" in notice.text and notice.level == "warning"
    assert runs["up to cut-out"] > 0.05 * runs.sum()  # the first rounds alone give it 3 %


def test_a_load_that_the_first_rounds_miss_in_a_band_is_found_in_its_further_rounds():
    first_runs = set()

    def load(condition, z):
        if condition.state == "parked" or condition.wind_speed < 18.2:
            return z
        if condition.noise and len(first_runs) < 60:
            first_runs.add(condition)
        return 0 * z if condition in first_runs else 2 * z

    result = simple(load)
    exact = -2 * special.ndtri(HOURLY / 120 / (math.exp(-(1.82**2)) - math.exp(-(2.5**2))))
    assert "chains-stopped" not in codes(result) and result.estimates[0].value == pytest.approx(exact, rel=0.12)


def test_a_load_that_is_rarer_than_the_period_gives_the_one_that_all_other_runs_have():
    weights, loads = np.array([1e-9, 1e-9, *[0.2] * 5]), np.array([30.0, 20.0, *[0.0] * 5])
    found = ExceedanceInChains([(Pool([None] * 7, {"x": loads}, {}, {}), Weights("storm", ["x"], weights))], "x")
    assert [found.load_at(math.log(each)) for each in (1.5e-9, 3e-9, 0.1)] == pytest.approx([20, 0, 0])


def test_one_load_under_two_names_does_not_count_its_runs_twice():
    (once,), (_, twice) = normal_loads("a", budget=40), normal_loads("a", "a", budget=40)
    assert (once.value, once.low, once.high) == (twice.value, twice.low, twice.high)


def test_a_shorter_return_period_keeps_the_chains():
    designs = (
        subset_of(STUDY | {"return_periods": periods, "methods": {"subset": {"budget": budget}}}).plan
        for budget in (100, 300, 500)
        for periods in ([50], [1, 50])
    )
    assert all(one.seconds == other.seconds for one, other in zip(designs, designs, strict=True))


def test_without_storms_there_is_a_warning():
    result = simple(
        lambda condition, z: z,
        simulation={"duration": 6, "transient": 0},
        methods={"subset": {"budget": 200, "transient": 0}},
    )
    assert [notice.level for notice in result.notices if notice.code == "no-storm-runs"] == ["warning"]


def test_a_small_budget_warns_that_the_chains_have_collapsed():
    assert sum("few-ancestors" in codes(simple(lambda c, z: z, budget=20, seed=seed)) for seed in range(10)) >= 7


def test_a_load_with_a_limit_stops_at_it():
    result = simple(lambda condition, z: np.minimum(z, 2.0), budget=100)
    assert result.estimates[0].value == result.estimates[0].high == 2 and "response-has-limit" in codes(result)


def test_failed_runs_are_passed_over_with_a_warning():
    result = simple(lambda condition, z: math.nan if z > 4.5 else z, lambda condition, z: z, budget=100)
    assert result.estimates[0].value == pytest.approx(4.5, abs=0.1) and "failed-short-runs" in codes(result)
    assert result.tables["chains"]["failed"].sum() > 0


@pytest.mark.parametrize(("rate", "tolerance"), [(0.01, 0.01), (1, 0.06), (20, 0.006)])
def test_the_extremal_index_of_rayleigh_peaks(rate, tolerance):
    """Of a Gaussian process with 4 peaks in a block, at the load that an hour exceeds so often."""
    blocks = np.sqrt(2 * np.random.default_rng(1).gumbel(math.log(4), size=(100, 20)).clip(0))
    condition, zeros = Condition.of(30, 5, 10, "parked"), np.zeros(100, int)
    sample = Sample((condition,), zeros, np.arange(100), blocks.max(1), blocks, zeros, zeros + 1, 600)
    (index,) = storms.indexes_in(storms.Storms(math.sqrt(2 * math.log(480 / rate)), {short(condition, 20): 1}), sample)
    assert index == pytest.approx((1 - math.exp(-rate)) / 180 / (1 - math.exp(-rate / 180)), abs=tolerance)


def test_a_budget_that_cannot_fill_the_levels_is_refused():
    with pytest.raises(WindtailError, match=r"methods.subset.budget is too small: \d\d is enough"):
        simple(lambda condition, z: z, budget=20, simulation={"duration": 30})
