import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.exact_fits import GRID, TRUTH, ExactFit, exactly, make_study, method_of, stand_in, values, warnings
from tests.support.in_memory import TURBINE, DrawnRuns, drive, estimate_of
from tests.support.known_problems import PROBLEMS, KnownProblem
from windtail.config.loading.study_file import study_from
from windtail.core.errors import WindtailError
from windtail.methods.base import MethodResult, Problem
from windtail.methods.binned.long_term_sum import add_coverage, bin_errors
from windtail.methods.populations import populations
from windtail.methods.weighted_bins import weighted_bins
from windtail.metocean.climate import load_climates

SMALL = {"wind_speed": [4, 44, 4], "hs": [1, 19, 2], "tp": [4, 22, 6], "min_probability": 1e-7}


def texts(result):
    return " ".join(notice.text for notice in warnings(result))


def test_unavailable_time_goes_to_the_parked_state():
    result, asked = exactly("flta", GRID, turbine={"availability": 0.8}, names=["mudline", "shear"])
    truth = KnownProblem("site14", PROBLEMS["known-truth"].distributions, 0.8).truth(axes=GRID.values())
    assert values(result) == pytest.approx({name: truth[name] for name in ("mudline", "shear")}, rel=1e-3)
    rated = dict.fromkeys(("operating", "parked"), 0.0)
    for condition in asked:
        rated[condition.state] += result.probabilities[condition] * (condition.wind_speed == 12)
    assert rated["operating"] == pytest.approx(4 * rated["parked"], rel=1e-4)
    shares = result.tables["population_shares"].groupby("response")["share"].sum()
    assert shares.to_numpy() == pytest.approx(1)


def test_every_bin_is_kept_on_request_and_its_probability_adds_up():
    axes = {"wind_speed": [2, 50, 2], "hs": [1, 15, 1], "tp": [2, 24, 2], "seeds": 90, "min_probability": 0}
    method = method_of(make_study({"flta": axes}, site="site15"), "flta")
    assert method.bound() == (4500, 405_000, 1)
    assert method.bins.weights.sum() + method.bins.grid.beyond == pytest.approx(1, abs=1e-9)


def test_still_water_bins_are_one_condition():
    bins = method_of(make_study({"flta": GRID | {"hs": [0, 20, 1], "min_probability": 0}}), "flta").bins
    assert len(set(bins.conditions)) == len(bins) == 25 * (20 * 12 + 1)
    assert bins.weights.sum() + bins.grid.beyond == pytest.approx(1, abs=1e-9)


def test_log_form_against_its_definition():
    result, _ = exactly("flta", SMALL | {"log_form": True}, names=["shear"])
    conditions, weights = zip(*result.probabilities.items(), strict=True)
    distributions = ExactFit("shear", stand_in).distributions(conditions)
    value = brentq(lambda x: distributions.log_cdf(x)[0] @ weights - np.log1p(-1 / (50 * 8766)), 3, 20)
    assert values(result)["shear"] == pytest.approx(value, rel=1e-4)
    assert value > 1.005 * values(exactly("flta", SMALL, names=["shear"])[0])["shear"]


@pytest.mark.parametrize(
    ("key", "settings", "changes", "message"),
    [
        ("flta", GRID | {"seeds": 10**6}, {}, "limit is 10,000,000"),
        ("ecm", {"screening_seeds": 10**6}, {}, "limit is 10,000,000"),
        ("slta", {"seeds": 10**6}, {}, "limit is 10,000,000"),
        (
            "cases",
            {"seeds": 10**6, "conditions": [{"wind_speed": wind} for wind in range(11)]},
            {},
            "limit is 10,000,000",
        ),
        ("flta", {"min_probability": 0.9}, {}, "min_probability"),
        ("flta", {"seeds": 3}, {"fit": "gev"}, "gev fit needs"),
        ("superposition", {"seeds": 3}, {"fit": "gev"}, "gev fit needs"),
        ("iform", {"seeds": 3}, {"recipe": "published"}, "weibull fit needs"),
    ],
)
def test_refusals_come_before_any_run(key, settings, changes, message):
    with pytest.raises(WindtailError, match=message):
        method_of(make_study({key: settings}, **changes), key).checked_bounds()


def test_a_grid_that_stops_short_is_reported():
    result, _ = exactly("flta", GRID | {"wind_speed": [2, 20, 2]}, names=["blade", "tower"])
    assert "The grid ends at wind speed 21 m/s" in texts(result)
    assert [notice.response for notice in warnings(result) if "edge of the grid" in notice.text] == ["blade"]


@pytest.mark.parametrize("selection", ["neighbours", "rank"])
def test_slta_reports_a_grid_that_stops_short_of_the_storms(selection):
    settings = GRID | {"hs": [1, 4, 1], "selection": selection}
    result, _ = exactly("slta", settings, others={"mecm": {"points": 12}}, names=["shear"])
    assert values(result)["shear"] < 0.9 * TRUTH["shear"]
    assert "The grid ends at Hs 4.5 m" in texts(result)
    assert "from the highest Hs, 4 m" in texts(result)


@pytest.mark.parametrize("selection", ["neighbours", "rank"])
def test_slta_sums_each_return_period_s_own_bins(selection):
    settings = GRID | {"selection": selection, "bins": 27}
    alone, _ = exactly("slta", settings, names=["shear"])
    among_others, _ = exactly("slta", settings, names=["shear"], return_periods=[0.1, 50, 1])
    conditions, weights = zip(*alone.probabilities.items(), strict=True)
    assert len(conditions) == 27 < len(among_others.probabilities)
    distributions = ExactFit("shear", stand_in).distributions(conditions)
    value = brentq(lambda x: -np.expm1(distributions.log_cdf(x)[0]) @ weights - 1 / (50 * 8766), 3, 20)
    assert values(among_others)["shear"] == pytest.approx(value, rel=1e-4)
    last = among_others.tables["bins"].query("return_period == 50").iloc[-1]
    assert (last.bins, last.value) == (27, pytest.approx(value, rel=1e-4))


def test_a_grid_that_starts_late_is_reported():
    result, _ = exactly("flta", GRID | {"wind_speed": [16, 50, 2]}, names=["tower"])
    assert "from the lowest wind speed, 16 m/s" in texts(result)


def test_pruning_too_much_is_reported():
    result, _ = exactly("flta", GRID | {"min_probability": 1e-6}, names=["shear"])
    assert "bins that were not simulated" in texts(result)
    coverage = result.tables["coverage"].iloc[0]
    assert sum(result.probabilities.values()) + coverage.left_out + coverage.beyond == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "axis", "coarse", "tolerance"),
    # The shear's resonance is narrower than half a bin, so its error does not quite go as the square of the step.
    [("blade", 0, {"wind_speed": [5, 53, 8]}, 0.03), ("shear", 2, {"tp": [5, 25, 5]}, 0.2)],
)
def test_coarse_bins_are_reported_with_about_their_true_error(name, axis, coarse, tolerance):
    result, _ = exactly("flta", GRID | coarse, names=[name])
    assert "too coarse for this response" in texts(result)
    errors = bin_errors(method_of(make_study({"flta": GRID | coarse}), "flta").bins, ExactFit(name, stand_in), 50)
    assert np.argmax(np.abs(errors)) == axis
    assert errors.sum() == pytest.approx(1 - TRUTH[name] / values(result)[name], rel=tolerance)


def test_the_error_of_coarse_bins_is_four_thirds_of_the_change_from_halving_them():
    coarse, halved = SMALL | {"wind_speed": [5, 53, 8]}, SMALL | {"wind_speed": [3, 55, 4]}
    value, finer = (values(exactly("flta", grid, names=["blade"])[0])["blade"] for grid in (coarse, halved))
    errors = bin_errors(method_of(make_study({"flta": coarse}), "flta").bins, ExactFit("blade", stand_in), 50)
    assert errors[0] == pytest.approx(4 / 3 * (1 - finer / value), rel=0.01)


def test_bins_rarer_than_the_return_period_give_no_number():
    result, _ = exactly("flta", {"wind_speed": [2, 2, 2], "hs": [0.01, 0.01, 0.01], "tp": [9, 9, 1]}, names=["blade"])
    assert not result.estimates
    assert "There is no 50-year value" in texts(result)


@pytest.mark.parametrize(
    ("extreme", "shift", "warned"),
    [("max", 3, True), ("max", 1, False), ("max", -3, False), ("min", -3, True), ("min", 3, False)],
)
def test_flta_warns_where_adaptive_is_clearly_more_severe(extreme, shift, warned):
    study = make_study({"flta": SMALL}, responses={"load": {"channel": "load", "extreme": extreme}})
    own, other = (MethodResult([estimate_of("load", x, x - 1, x + 1)]) for x in (10, 10 + shift))
    checked = method_of(study, "flta").cross_check(own, {"adaptive": other})
    assert not own.notices
    assert [notice.code for notice in warnings(checked)] == ["flta-below-adaptive"] * warned


class Fatigued(DrawnRuns):
    """Ranges of 2 and 4 by turns while operating, and of 1 when parked."""

    def equivalent_ranges(self, response):
        sample = self.sample(response)
        operating = np.array([condition.state == "operating" for condition in sample.conditions])[sample.position]
        return np.where(operating, 2.0 + 2 * (sample.replicate % 2), 1.0)


def test_lifetime_damage_equivalent_load():
    responses = {"load": {"channel": "load", "wohler_exponent": 4}}
    study = make_study({"flta": SMALL | {"seeds": 2}}, responses=responses, fit="gumbel", design={"lifetime": 20})
    source = Fatigued(lambda response, condition, count: np.random.default_rng(0).gumbel(size=(count, 20)))
    row = drive(method_of(study, "flta"), source)[0].tables["fatigue"].iloc[0]
    below_cut_in, below_cut_out = 1 - np.exp(-((np.array([3, 25]) / 9**0.1 / 9.409) ** 2.029))
    operating = below_cut_out - below_cut_in
    damage_a_second = operating * (2**4 + 4**4) / 2 + (1 - operating)
    assert row.value == pytest.approx((damage_a_second * 20 * 365.25 * 86400 / 1e7) ** 0.25, rel=1e-3)
    assert 0.8 * row.value < row.low < row.value < row.high < 1.2 * row.value


def test_the_hours_that_a_scatter_table_lacks_are_reported_as_outside_its_bins():
    site = {"height": "hub", "scatter": [[10, 1, 6, 0.5], [14, 2, 8, 0.41]]}
    keys = {"site": site, "turbine": TURBINE, "responses": {"load": {"channel": "x"}}, "methods": {"flta": {}}}
    study = study_from(keys, ".")
    problem, result = Problem(study, load_climates(study)[0], None), MethodResult()
    add_coverage(result, problem, weighted_bins(problem, study.methods.flta))
    assert result.tables["coverage"].beyond.item() == pytest.approx(0.09)
    assert "absent from the table 0.09" in result.notices[0].text
    assert [(each.name, each.weight) for each in populations(problem)] == [("operating", pytest.approx(0.91))]
