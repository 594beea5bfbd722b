"""Each notice of a method comes when it should, as a note, a warning or a stop."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.exact_fits import GRID, exactly, make_study, method_of, noisily
from tests.support.gaussian_processes import STEP, band, gaussian_records
from tests.support.in_memory import TURBINE, DrawnRuns, drive, estimate_of
from tests.support.known_problems import PROBLEMS
from tests.support.notices import NOTE, STOP, WARNING, kinds
from tests.support.series_runs import SeriesRuns, problem_of
from tests.support.synthetic_results import SyntheticRuns
from windtail.core.conditions import Condition
from windtail.core.series import Series
from windtail.methods.base import MethodResult
from windtail.methods.comparison import compare_variants, comparison_requests
from windtail.methods.estimates import add_estimate
from windtail.methods.registry import make_method
from windtail.stats.base import Interval

SEARCH = {"points": 8, "refinements": 0, "seeds": 4}
COARSE = {"wind_speed": [4, 44, 8], "hs": [1, 19, 3], "tp": [4, 22, 6], "seeds": 2}
LAND = {"name": "land", "height": "hub", "wind": {"shape": 2, "scale": 9}}
LOAD = {"load": {"channel": "load"}}
CASE = {"wind_speed": 12, "hs": 3, "tp": 8}


def unchanging(name, wind, hs, tp, operating):
    return np.full(len(wind), 10.0), np.ones(len(wind)), 2


@pytest.mark.parametrize(
    ("key", "settings", "changes", "code", "kind"),
    [
        ("flta", COARSE, {}, "grid-coverage", NOTE),
        ("flta", COARSE | {"min_probability": 1e-4}, {}, "rare-bins-left-out", WARNING),
        ("flta", COARSE | {"hs": [1, 4, 1]}, {}, "grid-ends-early", WARNING),
        ("flta", COARSE | {"hs": [1, 4, 1]}, {}, "grid-edge-governs", WARNING),
        ("flta", COARSE | {"tp": [8, 16, 8]}, {}, "few-bins", WARNING),
        ("flta", COARSE, {}, "coarse-bins", WARNING),
        ("slta", COARSE | {"bins": 1}, {"others": {"mecm": SEARCH}}, "slta-errs-low", NOTE),
        ("slta", GRID | {"bins": 1}, {"others": {"mecm": SEARCH}}, "slta-shortfall", WARNING),
        ("ecm", SEARCH, {"names": ["blade"]}, "operating-may-govern", WARNING),
        ("ecm", SEARCH, {"names": ["blade"], "others": {"flta": {}}}, "operating-may-govern", NOTE),
        ("iform", SEARCH, {}, "percentile-not-converged", WARNING),
        ("subpopulations", SEARCH, {"surface": unchanging, "site": LAND}, "population-curve-is-step", WARNING),
        ("cases", {"conditions": [CASE], "seeds": 1}, {}, "cases-conditional", NOTE),
        ("cases", {"conditions": [CASE], "seeds": 1}, {}, "cases-too-few-runs", NOTE),
    ],
)
def test_with_exact_distributions(key, settings, changes, code, kind):
    result, _ = exactly(key, settings, **{"names": ["shear"]} | changes)
    assert kinds(result.notices).get(code) == kind


def test_with_noisy_runs():
    small = noisily("adaptive", {"budget": 100}, names=["blade"], fit="gumbel", site=LAND)[0]
    assert kinds(small.notices).items() >= {"small-budget": WARNING, "adaptive-ignores-fit": NOTE}.items()
    capped = SEARCH | {"seeds": "auto", "tolerance": 1e-4, "max_seeds": 20}
    result = noisily("ecm", capped, names=["blade"], site=LAND)[0]
    assert kinds(result.notices)["max-seeds-reached"] == WARNING


@pytest.mark.parametrize(
    ("methods", "changes", "kind"),
    [
        (["mecm"], {}, STOP),
        (["iform", "ecm"], {}, STOP),
        (["ecm"], {}, NOTE),
        (["ecm", "subset"], {"design": {"method": "ecm"}}, STOP),
        (["mecm", "adaptive"], {}, NOTE),
        (["mecm"], {"recipe": "published"}, NOTE),
        (["mecm"], {"turbine": {"availability": 1}}, None),
    ],
)
def test_no_design_load_ignores_the_study_s_availability(methods, changes, kind):
    study = make_study({key: {} for key in methods}, **{"turbine": {"availability": 0.9}} | changes)
    assert kinds(method_of(study, methods[0]).plan_notices()).get("availability-ignored") == kind


def test_imported_runs_that_end_below_the_wind_that_governs():
    study = make_study({"imported": {}}, names=["blade"], site=LAND)
    imported = {Condition.of(wind, 0, 10, "operating"): 2 for wind in np.linspace(3, 8, 30)}
    method = make_method("imported", replace(method_of(study, "imported").problem, imported=imported))
    found = kinds(drive(method, PROBLEMS["known-truth"].runs(0))[0].notices)
    assert found["imported-coverage"] == found["imported-extrapolated"] == WARNING


def test_superposition():
    problem = problem_of({"superposition": COARSE | {"min_probability": 0.01, "seeds": 4}}, LOAD, fit="gumbel")
    result, _ = drive(make_method("superposition", problem), SyntheticRuns(None, problem.study.simulation))
    assert kinds(result.notices).items() >= {"superposition-uncoupled": WARNING, "superposition-saving": NOTE}.items()


def test_a_value_that_is_not_finite_is_left_out():
    result, (response,) = MethodResult(), make_study({"flta": {}}, names=["blade"]).response_list
    add_estimate(result, response, 50, Interval(np.nan, np.nan, np.nan), Condition.of(12, 2, 8, "operating"), "kN")
    assert not result.loads and kinds(result.notices) == {"no-return-value": WARNING}


def test_fatigue_without_cycles():
    responses = {"blade": {"channel": "blade", "wohler_exponent": 4}}
    result, _ = exactly("flta", COARSE, responses=responses)
    assert kinds(result.notices)["no-rainflow-counts"] == WARNING


def acer_of(shape=lambda noise, seed: noise, **settings):
    def simulate(run):
        (noise,), _ = gaussian_records(band(0.2, 0.05), 1, 600, np.random.default_rng(run.wave_seed))
        return Series(60 + STEP * np.arange(len(noise)), ("load",), ("kN",), shape(noise, run.wave_seed)[None])

    problem = problem_of({"acer": {"conditions": [CASE], "seeds": 4} | settings}, LOAD)
    return kinds(drive(make_method("acer", problem), SeriesRuns(simulate, problem.study.simulation))[0].notices)


def test_acer():
    few = {"acer-conditional": NOTE, "acer-few-records": WARNING, "acer-wide-interval": WARNING}
    assert acer_of().items() >= few.items()
    assert acer_of(tail_marker={"load": 9}).items() >= {"acer-no-tail": WARNING, "acer-no-result": WARNING}.items()


def test_acer_on_a_tail_of_the_wrong_form():
    def with_one_spike(noise, seed):
        return noise + 30 * (np.arange(len(noise)) == 100) * next(first)

    first = iter([1, *[0] * 1000])
    assert acer_of(with_one_spike, seeds=20)["acer-exceeded-by-run"] == WARNING
    bent = acer_of(lambda noise, seed: np.minimum(noise, 2 + (noise - 2) / 10), seeds=20)
    assert bent["acer-marker-sensitive"] == WARNING


def test_variants():
    calm, stormy = Condition.of(12, 2, 8, "operating"), Condition.of(22, 7, 12, "operating")
    problems = {
        "a": problem_of({"iform": {}}, LOAD),
        "b": problem_of({"iform": {}}, LOAD | {"other": {"channel": "load"}}, simulation={"duration": 300}),
    }
    results = {
        name: {"iform": MethodResult([estimate_of("load", 10, 9, 11, at, "MN-m")])}
        for name, at in {"a": calm, "b": stormy}.items()
    }
    asked = comparison_requests(problems, results)
    runs = {name: SyntheticRuns(None, problems[name].study.simulation, asked[name]) for name in problems}
    assert kinds(compare_variants(problems, results, runs).notices) == {
        "variant-not-compared": NOTE,
        "governing-condition-moves": NOTE,
        "variant-durations-differ": WARNING,
    }


def dlc_of(case, dlc=None, others=None, names=("load",), **changes):
    usual = {"turbine": TURBINE | {"wind_class": "I", "rotor_diameter": 126}, "simulation": {"turbulence": "B"}}
    methods = {"dlc": {"cases": [case], "every_case": {"seas": 1, "seeds": 1}} | (dlc or {})} | (others or {})
    return method_of(make_study(methods, names, **usual | changes), "dlc")


SEAS = [{"wind_speed": 5, "hs": 1, "tp": 6}, {"wind_speed": 15, "hs": 3, "tp": 8}]
CLASS_III = {"turbine": {"wind_class": "III"}}


@pytest.mark.parametrize(
    ("case", "dlc", "changes", "code", "kind"),
    [
        ("1.3", {}, {}, "dlc-not-checked", NOTE),
        ("1.3", {}, {"simulation": {"turbulence": 0.15}}, "dlc-turbulence-class", NOTE),
        ("1.3", {}, {}, "dlc-turbulence-class", None),
        ("1.3", {"sea_states": {"normal": SEAS}}, {}, "dlc-sea-table-ends", STOP),
        ("1.1", {}, {"others": {"adaptive": {}}}, "dlc-long-term", NOTE),
        ("1.2", {}, {}, "dlc-fatigue-unused", WARNING),
        ("6.1", {}, {}, "dlc-extreme-wind", NOTE),
        ("6.1", {}, CLASS_III, "dlc-site-exceeds-class", STOP),
        ("6.1", {"extreme_wind": "class"}, CLASS_III, "dlc-site-exceeds-class", WARNING),
        ("6.1", {"extreme_wind": "site"}, CLASS_III, "dlc-site-exceeds-class", None),
        ("6.1", {"every_case": {"duration": 600}}, {}, "dlc-short-sea-state", WARNING),
        ("6.1", {}, {}, "dlc-short-sea-state", None),
        ("1.4", {}, {"names": ["RootMyb1"]}, "dlc-azimuths", NOTE),
        ("1.4", {"every_case": {"azimuth": [0, 30]}}, {"names": ["RootMyb1"]}, "dlc-one-blade", WARNING),
    ],
)
def test_the_plan_of_design_load_cases(case, dlc, changes, code, kind):
    assert kinds(dlc_of(case, dlc, **changes).plan_notices()).get(code) == kind


def test_the_results_of_design_load_cases():
    def found(method, level):
        runs = DrawnRuns(lambda response, condition, count: np.full((count, 2), level))
        return kinds(method.cross_check(drive(method, runs)[0], {}).notices)

    assert found(dlc_of("6.3"), 1.0)["dlc-no-series"] == NOTE
    assert found(dlc_of("6.3"), np.nan)["dlc-without-runs"] == WARNING
    both = dlc_of("1.1", {"cases": ["1.1", "6.3"]}, {"adaptive": {}})
    assert found(both, 1.0)["dlc-no-long-term"] == WARNING
