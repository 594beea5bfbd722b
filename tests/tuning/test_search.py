"""The criterion on signals of known statistics, and the search on a known law of error and cost."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.solver_kit import OPERATING, PARKED
from windtail.config.responses import ResponseSettings
from windtail.core.series import Series
from windtail.tuning import Options
from windtail.tuning.criterion import Measures, errors, measures_of
from windtail.tuning.numerics import Numerics
from windtail.tuning.search import Outcome, Search, Weather

TIME = np.linspace(0, 20, 4001)
WAVE = np.sin(2 * np.pi * TIME)
LOOSE, TIGHT = (Numerics(0.005, (("ModCoupling", kind),)) for kind in (1, 3))
WINDY, STORM = Weather(OPERATING, 1), Weather(PARKED, 1)
STEPS = [0.00125, 0.002, 0.0025, 0.004, 0.005, 0.00625, 0.008, 0.01, 0.0125, 0.016, 0.02, 0.025]


def measured(kind, extreme, *rows, exponent=None):
    names = tuple("abc"[: len(rows)])
    series = Series(TIME, names, ("kN",) * len(rows), np.array(rows))
    settings = ResponseSettings(
        **{kind: "a" if kind == "channel" else names}, extreme=extreme, unit="N", wohler_exponent=exponent
    )
    return measures_of(series, settings.responses("load"))


@pytest.mark.parametrize(
    ("kind", "extreme", "rows", "exponent", "expected"),
    [
        ("channel", "min", [5 + 2 * WAVE], None, (-3, 2**0.5, 7)),
        ("channel", "abs", [-1 + 2 * WAVE], 4, (3, 4, 3)),
        ("worst_of", "max", [9 + WAVE, 3 * WAVE], None, (10, 3 / 2**0.5, 10)),
        ("resultant", "max", [3 * (2 + WAVE), 4 * (2 + WAVE)], None, (15, 5 / 2**0.5, 15)),
        ("resultant", "max", [WAVE, np.cos(2 * np.pi * TIME)], 3, (1, 2, 1)),  # it circles, and so does damage
    ],
)
def test_a_response_is_measured_as_the_study_defines_it(kind, extreme, rows, exponent, expected):
    assert np.ravel(measured(kind, extreme, *rows, exponent=exponent)) / 1000 == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("extreme", "reference", "trial", "elsewhere", "expected"),
    [
        ("max", 10 + 10 * WAVE, 10 + 10.2 * WAVE, 0 * WAVE, (0.01, 0.02)),
        ("min", 10 + 10 * WAVE, 9.9 + 10 * WAVE, 0 * WAVE, (0.005, 0)),  # a minimum of zero
        ("max", 100 + 0 * WAVE, 100 + 0.01 * WAVE, 0 * WAVE, (1e-4, 0.01 / 2**0.5)),  # a load that hardly varies
        ("max", 0.01 * WAVE, 0.02 * WAVE, 100 * WAVE, (0.001, 0.001)),  # one that hardly occurs here
        ("max", 50 * WAVE, 51 * WAVE, 100 * WAVE, (0.02, 0.02)),  # one that is merely smaller here
        ("max", 0 * WAVE, 0 * WAVE, 0 * WAVE, (0, 0)),
    ],
)
def test_errors_do_not_blow_up_near_zero(extreme, reference, trial, elsewhere, expected):
    reference, trial, elsewhere = (measured("channel", extreme, each) for each in (reference, trial, elsewhere))
    assert errors(trial, reference, [reference, elsewhere])[0] == pytest.approx(expected, rel=1e-3, abs=1e-9)


def searched(error, at_once=1, halvings=2, schemes=(TIGHT, LOOSE), cost=lambda numerics: 1):
    """`error` gives a run's true error, or the cause of its failure."""

    def outcome(numerics, weather):
        if isinstance(found := error(numerics, weather), str):
            return Outcome(cause=found)
        return Outcome(Measures(*np.array([[1 + found], [0.3], [1 + found]])), cost(numerics) / numerics.step)

    numerics = SimpleNamespace(own=LOOSE, accurate=LOOSE, schemes=schemes, steps=lambda: STEPS)
    options = Options(halvings=halvings, cores=at_once)
    search = Search(lambda trials: [outcome(*trial) for trial in trials], [WINDY, STORM], numerics, options)
    return search, search.cheapest()


def second_order(at_1_percent):
    return lambda numerics, weather: 0.01 * (numerics.step / at_1_percent) ** 2 * (1 if weather == STORM else 0.2)


@pytest.mark.parametrize("at_once", [1, 4])
@pytest.mark.parametrize(("at_1_percent", "step"), [(0.009, 0.008), (0.013, 0.0125), (0.021, 0.02), (1, 0.025)])
def test_the_longest_step_that_holds_in_every_condition_is_found_in_few_runs(at_1_percent, step, at_once):
    search, best = searched(second_order(at_1_percent), at_once)
    assert best.step == step
    assert {reference.numerics.step for reference in search.references.values()} == {0.0025}
    assert len(search.outcomes) <= 14 < 2 * 2 * len(STEPS)


def test_a_coupling_with_dearer_steps_wins_if_they_are_long_enough():
    def error(numerics, condition):
        return second_order(0.022 if numerics.coupling == TIGHT.coupling else 0.009)(numerics, condition)

    for dearer, expected in (2, TIGHT.at(0.02)), (3, LOOSE.at(0.008)):
        costs = {TIGHT.coupling: dearer, LOOSE.coupling: 1}
        assert searched(error, cost=lambda numerics, costs=costs: costs[numerics.coupling])[1] == expected


def test_settings_that_miss_get_dearer_ones_and_only_that_condition_a_finer_reference():
    search, best = searched(second_order(0.0033))
    assert not search.row(LOOSE).passes
    assert best.step == 0.0025
    assert [search.references[each].numerics.step for each in (WINDY, STORM)] == [0.0025, 0.00125]
    assert search.is_converged(STORM)


def test_settings_that_diverge_get_a_reference_and_a_recommendation():
    search, best = searched(lambda numerics, _: "diverged" if numerics.step > 0.0045 else 0)
    assert search.row(LOOSE).causes == {WINDY: "diverged", STORM: "diverged"}
    assert best.step == 0.004


def test_a_small_saving_is_not_worth_repeating_runs():
    costs = {TIGHT.coupling: 0.95, LOOSE.coupling: 1}
    assert searched(lambda n, _: 0.1 * (n.step > 0.005), cost=lambda n: costs[n.coupling])[1] == LOOSE


@pytest.mark.parametrize(
    "error", [lambda n, _: 0.05 * (-1) ** round(np.log2(n.step)), lambda n, c: "NaN" if c == STORM else 0]
)
def test_nothing_is_recommended_without_a_reference_to_trust(error):
    search, best = searched(error, halvings=3)
    assert best is None
    assert not search.is_converged(STORM)
    assert min(numerics.step for numerics, _ in search.outcomes) == 0.005 / 8


def confirmed(first_limit, second_limit):
    """The error is 1 % at one step with the first seed, and at another with the second."""

    def error(numerics, weather):
        return 0.01 * (numerics.step / (first_limit if weather.base_seed == 1 else second_limit)) ** 2

    search, _ = searched(error, schemes=[LOOSE])
    before = len(search.outcomes)
    search.add_weather(2, [WINDY])
    return search, search.confirmed(), len(search.outcomes) - before


def test_settings_that_hold_with_another_seed_cost_two_more_runs():
    _, best, runs = confirmed(0.021, 0.022)
    assert (best.step, runs) == (0.02, 2)


@pytest.mark.parametrize(("second_limit", "step"), [(0.013, 0.0125), (0.0052, 0.005), (0.0033, 0.0025)])
def test_settings_that_miss_with_another_seed_give_way_to_the_cheapest_that_hold(second_limit, step):
    search, best, _ = confirmed(0.021, second_limit)
    assert best == LOOSE.at(step)
    assert search.row(LOOSE.at(0.02)).misses == [Weather(OPERATING, 2)]
    assert len(search.row(best).errors) == 3


def test_the_reference_s_own_settings_are_not_confirmed_by_themselves():
    assert confirmed(0.0033, 0.0033)[1].step == 0.0025
    assert confirmed(0.0033, 0.001)[1] is None
