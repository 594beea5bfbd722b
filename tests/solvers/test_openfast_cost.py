"""The assumed cost, against CPU times of OpenFAST and TurbSim 5.0.0."""

import pytest

from tests.support.solver_kit import LINEAR, PARKED, add_keywords, openfast_of, replace_in
from windtail.core.conditions import Condition
from windtail.solvers.openfast.cost import linear_sea_seconds, openfast_seconds, sea_seconds, turbsim_seconds


def jacket(model, divisions=1, strip=100, **subdyn):
    """As many joints and members as the OC4 jacket. A `strip` of 3 m adds the 160 nodes that 4 m adds there."""
    add_keywords(model / "sub.dat", 'NJoints=64 NMembers=112 NDiv=1 Nmodes=8 SDdeltaT="DEFAULT"')
    joints = "".join(f"{joint} 0 0 {-7.5 * (joint % 2)} 1 0\n" for joint in range(64))
    members = "".join(f"{member} 0 1 1 1 {strip if member < 80 else 100} 1 FALSE\n" for member in range(112))
    tables = f"64 NJoints - joints\n{joints}112 NMembers - members\n{members}"
    replace_in(model / "hydro.dat", "tests\n", f"tests\n{tables}")
    return openfast_of(model, {"time_step": 0.01}, keywords={"SubDyn": {"NDiv": divisions, **subdyn}})


@pytest.mark.parametrize(
    ("divisions", "strip", "start", "step"), [(1, 100, 3.3, 0.02), (1, 3, 21, 0.035), (2, 100, 18, 0.028)]
)
def test_a_jacket_s_start_and_steps(model, divisions, strip, start, step):
    deck = jacket(model, divisions, strip).model
    assert 0.9 * start < openfast_seconds(deck, 0.01, 0, starts=1) < 3 * start
    assert 0.9 * step < openfast_seconds(deck, 0.01, 0.01, starts=0) < 3 * step


@pytest.mark.parametrize("change", [{"NDiv": 2}, {"Nmodes": 40}, {"Nmodes": -1}, {"SDdeltaT": 0.001}])
def test_what_makes_a_jacket_dearer(model, change):
    monopile, plain = openfast_of(model, {"time_step": 0.01}), jacket(model)
    dearer = openfast_of(model, {"time_step": 0.01}, keywords={"SubDyn": change})
    assert 5 * monopile.assumed_seconds() < plain.assumed_seconds() < dearer.assumed_seconds()
    assert monopile.assumed_memory_mb < plain.assumed_memory_mb <= dearer.assumed_memory_mb


@pytest.mark.parametrize(("points", "samples", "measured"), [(21, 13200, 17), (45, 13200, 470)])
def test_turbsim_s_time(points, samples, measured):
    assert turbsim_seconds(points, samples) == pytest.approx(measured, rel=0.1)


def test_a_settling_run_counts(model):
    straight = openfast_of(model).assumed_seconds()
    sea = linear_sea_seconds(openfast_of(model).decks.as_model(PARKED))
    add_keywords(model / "elasto.dat", "PtfmSurge=0")
    assert openfast_of(model).assumed_seconds() - straight == pytest.approx(0.00176 * 30 / 0.0125 + sea)


@pytest.mark.parametrize(
    ("record", "hs", "tp", "measured"),
    [(660, 1, 4, 3.4), (1500, 2.5, 7, 13.2), (3660, 9.5, 13, 42)],
)
def test_second_order_waves_cost_the_square_of_their_record(oc3, record, hs, tp, measured):
    deck = openfast_of(oc3, {"duration": record - 60}).decks.as_model(Condition.of(12, hs, tp, "operating"))
    assert sea_seconds(deck) - linear_sea_seconds(deck) == pytest.approx(measured, rel=0.2)


def test_the_plan_counts_second_order(oc3):
    default, linear = (openfast_of(oc3, {"duration": 3600} | waves).assumed_seconds() for waves in ({}, LINEAR))
    assert 0.03 < default / linear - 1 < 0.1
