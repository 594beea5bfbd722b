"""Guided sampling on loads whose 50-year values are known, with good, poor and misled networks."""

from functools import cache

import numpy as np
import pytest

from tests.support.in_memory import TURBINE, published
from tests.support.misleading_loads import MISLEADING, result_on
from tests.support.physics_reference import BY_SUBSET
from tests.support.quick_network import predict_by, search_less, train_less
from tests.support.short_runs import drive_solver, subset_of
from tests.support.slow_modes import MODES, subset_on
from windtail.core.errors import WindtailError
from windtail.methods.subset.memory import Memory
from windtail.solvers.registry import make_solver

STUDY = {"site": published("site15"), "turbine": TURBINE, "responses": {name: {"channel": name} for name in "abc"}}


def warnings(result):
    return {notice.code for notice in result.notices if notice.level == "warning"} - {"impossible-seas"}


def test_a_good_network_gives_the_crest_of_rices_formula_and_stops_at_the_tolerance(monkeypatch):
    predict_by(monkeypatch, lambda gust, crest: crest, 0.1)
    search_less(monkeypatch, 3000)
    monkeypatch.setattr("windtail.methods.guided.method._FEW_STORMS", 1)
    result, truth = result_on(MISLEADING["crest"], 120, 1, tolerance=0.15), MISLEADING["crest"].truth()
    (estimate,) = result.estimates
    assert estimate.low < truth < estimate.high < 1.2 * estimate.low and not warnings(result)
    assert estimate.value == pytest.approx(truth, rel=0.05) and 70 < result.costs["x"] < 95
    runs = result.tables["predictions"]
    assert runs.groupby(["round", "band"]).ngroups == 3 * 4 and runs["share"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_a_network_that_is_sure_of_the_wrong_cause_gives_no_narrow_miss(monkeypatch):
    predict_by(monkeypatch, lambda gust, crest: gust, 0.05)
    search_less(monkeypatch)
    (estimate,) = result_on(MISLEADING["crest"], 120, 1, tolerance=0).estimates
    assert estimate.low < MISLEADING["crest"].truth() < estimate.high


def test_a_load_that_the_network_is_not_shown_has_a_wide_interval_and_a_warning(monkeypatch):
    predict_by(monkeypatch, lambda gust, crest: crest, 3)
    search_less(monkeypatch)
    result = result_on(MISLEADING["hidden"], 120, 1)
    (estimate,) = result.estimates
    assert estimate.low < MISLEADING["hidden"].truth() < estimate.high and "poor-network" in warnings(result)
    assert estimate.value == pytest.approx(MISLEADING["hidden"].truth(), rel=0.15)  # the largest run has 0.7 of it
    assert 110 < result.costs["x"] <= 120


@pytest.mark.slow
@pytest.mark.parametrize(("name", "steps"), [("crest", 1), ("partly hidden", 300), ("slam", 300), ("storm", 150)])
def test_a_crippled_or_misled_network_covers_the_truth(name, steps, monkeypatch):
    train_less(monkeypatch, steps, steps)
    search_less(monkeypatch, 3000)
    (estimate,), truth = result_on(MISLEADING[name], 300, 2, tolerance=0).estimates, MISLEADING[name].truth()
    assert estimate.low < truth < estimate.high
    assert 0.8 * truth < estimate.value < 2 * truth  # the allowance for a poor network's errors makes it err high


@pytest.mark.slow
def test_a_slow_mode_builds_up(monkeypatch):
    train_less(monkeypatch, 400, 200)
    search_less(monkeypatch, 8000)
    result = subset_on(MODES["resonance"], 300, 2, "guided")
    assert result.estimates[0].value == pytest.approx(MODES["resonance"].truth, rel=0.07)
    assert result.tables["bands"].query("state == 'parked'")["transient"].min() > 400


@pytest.mark.slow
def test_the_built_in_turbines_blade_and_tower_from_200_runs(monkeypatch):
    search_less(monkeypatch, 6000)
    keys = {"solver": {"kind": "builtin"}, "simulation": {"turbulence": 0.15}, "methods": {"guided": {"budget": 200}}}
    method = subset_of(STUDY | keys | {"responses": {name: {"channel": name} for name in ("RootMyb1", "TwrBsMyt")}})
    solver_for = cache(lambda kind: make_solver(method.study.of_kind(kind)))
    result = drive_solver(method, lambda run: solver_for(run.condition.kind).simulate(run, None))
    for estimate in result.estimates:
        assert estimate.value == pytest.approx(BY_SUBSET[estimate.response][-1], rel=0.05)
        events = result.tables["predictions"].query("response == @estimate.response")
        events = events[events["round"] >= 4]
        assert np.corrcoef(events["predicted"], events["simulated"])[0, 1] > 0.9


def test_responses_share_runs_unless_one_needs_over_twice_the_length():
    memories = [[None, None, None, memory] for memory in (None, Memory(290, 3.6, 180), Memory(470, 3.65, 300))]
    sampler = subset_of(STUDY | {"methods": {"guided": {}}})._sampler(memories)
    assert [tuple(own[-1].length) for own in sampler.spaces_of.values()] == [(60, 20), (480, 240), (480, 240)]
    assert len(sampler.spaces) == 5 and sampler.view.modes == [("parked", (3.65, 300))]


@pytest.mark.parametrize("key", ["guided", "subset"])
def test_a_response_that_it_does_not_work_on_changes_none_of_its_choices(key):
    more = {"responses": STUDY["responses"] | {"d": {"channel": "d", "extreme": "both"}}}
    few, many = (subset_of(STUDY | keys | {"methods": {key: {"responses": ["a"]}}}) for keys in ({}, more))
    assert few.inputs_digest() == many.inputs_digest() and few.bounds() == many.bounds()
    assert len(subset_of(STUDY | more | {"methods": {key: {"responses": ["d"]}}}).responses) == 2
    with pytest.raises(WindtailError, match=f"methods.{key}.responses: the study has no response 'e'"):
        subset_of(STUDY | {"methods": {key: {"responses": ["e"]}}})


@pytest.mark.parametrize(("budget", "message"), [(20, r"too small: \d+ is enough"), (50_000, "the limit is 200,000")])
def test_a_budget_that_cannot_work_is_refused(budget, message):
    with pytest.raises(WindtailError, match=message):
        subset_of(STUDY | {"methods": {"guided": {"budget": budget}}}).bounds()
