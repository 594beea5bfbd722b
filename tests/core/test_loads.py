from dataclasses import replace

import numpy as np
import pytest

from tests.support.in_memory import estimate_of
from windtail.analysis.notices import disagreements
from windtail.core.loads import CharacteristicLoad, FatigueLoad, compare, design_load, envelope
from windtail.core.responses import Response, Signal
from windtail.methods.base import MethodResult

FATIGUE = FatigueLoad(response="a", value=4, unit="kN", wohler_exponent=4, lifetime=25, cycles=1e7, probability=1)


def response(extreme="max", safety_factor=None):
    return Response("a", (Signal(("x",)),), extreme, safety_factor=safety_factor)


def of_case(dlc, value, factor):
    keys = {"response": "a", "unit": "kN", "statistic": "mean", "condition": None}
    return CharacteristicLoad(**keys, value=value, dlc=dlc, case_factor=factor)


def test_each_kind_of_load_takes_its_own_factor():
    loads = estimate_of("a", 100, 90, 110), of_case("6.2", 100, 1.1), FATIGUE
    assert [design_load(load, response(), 1.35).value for load in loads] == pytest.approx([135, 110, 4])
    assert [design_load(load, response("max", 1.5), 1.35).value for load in loads] == pytest.approx([150, 110, 4])


@pytest.mark.parametrize(("extreme", "sign"), [("max", 1), ("min", -1)])
def test_the_envelope_is_the_most_severe_load_after_its_factor(extreme, sign):
    loads = of_case("6.2", 110 * sign, 1.1), of_case("1.3", 100 * sign, 1.35), of_case("1.6", 100 * sign, 1.35)
    worst = envelope([design_load(load, response(extreme), 2) for load in loads], response(extreme))
    assert (worst.characteristic.dlc, worst.value) == ("1.3", pytest.approx(135 * sign))


def test_loads_are_compared_with_those_of_their_basis_in_its_unit():
    references = [estimate_of("a", 100, 90, 110), of_case("1.3", 50, 1.35), FATIGUE, estimate_of("b", 1, 1, 1)]
    loads = [
        replace(FATIGUE, value=6),
        replace(FATIGUE, wohler_exponent=10),
        of_case("1.3", 40, 1.35),
        of_case("6.1", 40, 1.35),
        estimate_of("a", 0.12, 0.1, 0.15, unit="MN"),
        replace(estimate_of("a", 1, 1, 1), return_period=1),
        estimate_of("b", 1, 1, 1, unit="m"),
    ]
    ratios = compare(loads, references)
    assert [(ratio.load.value, ratio.value) for ratio in ratios] == [(6, 1.5), (40, 0.8), (120, 1.2)]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ratio_keeps_the_skew_of_its_intervals(sign):
    top, bottom = (sign * value * np.exp([0, down, up]) for value, down, up in [(2, -0.03, 0.05), (1, -0.12, 0.04)])
    (ratio,) = compare(*([estimate_of("a", value, *sorted(ends))] for value, *ends in (top, bottom)))
    assert (ratio.low, ratio.value, ratio.high) == pytest.approx(2 * np.exp([-0.05, 0, 0.13]))


def test_a_divisor_that_could_be_zero_gives_no_interval():
    (ratio,) = compare([estimate_of("a", 1, 0.9, 1.1)], [estimate_of("a", 0.1, -0.1, 0.3)])
    assert ratio.value == 10 and np.isnan([ratio.low, ratio.high]).all()


@pytest.mark.parametrize(
    ("method", "value", "codes"),
    [
        ("flta", 104, []),
        ("flta", 108, ["differs-from-reference"]),
        ("flta", 89, ["disagrees-with-reference"]),
        ("cases", 89, []),
        ("guided", 108, []),
        ("guided", 111, ["disagrees-with-reference"]),
    ],
)
def test_a_long_term_method_is_held_against_the_one_that_simulates_the_event(method, value, codes):
    values = {method: value, "subset": 100}
    results = {key: MethodResult([estimate_of("a", x, x - 5, x + 5)]) for key, x in values.items()}
    assert [notice.code for notice in disagreements(method, results)] == codes
    assert not list(disagreements("subset", results))


def test_a_factor_acts_on_the_change_from_the_unloaded_value():
    tension = replace(response("min"), unloaded=2400)
    assert design_load(of_case("6.1", 1400, 1.35), tension, 2).value == pytest.approx(1050)
    clearance = replace(response("min"), unloaded=13.22, allowance=2.65)
    design = design_load(estimate_of("a", 9.108, 9, 9.2), clearance, 1.35)
    assert (design.factor, design.value) == (1.35, pytest.approx(5.02, abs=0.005))
    assert design_load(FATIGUE, clearance, 1.35).value == 4


@pytest.mark.parametrize(("channel", "factor"), [("RotSpeed", 1), ("GenPwr", 1), ("TipDxc1", 1.35), ("RotTorq", 1.35)])
def test_what_is_no_load_takes_only_its_own_factor(channel, factor):
    plain = Response("a", (Signal((channel,)),), "max")
    for load in estimate_of("a", 100, 90, 110), of_case("1.3", 100, 1.35):
        assert design_load(load, plain, 1.35).factor == factor
    assert design_load(estimate_of("a", 100, 90, 110), replace(plain, safety_factor=1.1), 1.35).factor == 1.1
