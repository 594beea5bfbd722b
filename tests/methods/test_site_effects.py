"""The site's uncertainty and its impossible seas, against exact sums under each of its fits."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from tests.support.in_memory import TURBINE, drive, published
from tests.support.known_problems import KnownProblem, KnownResponse, Weibull
from tests.support.short_runs import known_subset
from windtail.config.loading.study_file import study_from
from windtail.config.site import Site, read_site
from windtail.methods.base import Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.metocean.distributions import steepness
from windtail.stats.fitting import fit_sample

FACTORS = np.linspace(0.88, 1.12, 10)
AXES = (1, 53, 2), (0.25, 23.75, 0.5), (20, 20, 40)
WAVE_LOAD = {"load": KnownResponse(lambda u, hs, tp, operating: (0.02 * u, 0.2 + hs, 2.0), Weibull())}


def fit_with(factor):
    keys = read_site("site14").model_dump(include={"wind", "hs", "tp"})
    a, b, c = keys["hs"]["scale"]["power"]
    keys["hs"]["scale"]["power"] = a * factor, b * factor, c
    keys["tp"]["mean"]["power"] = 8 * factor, 1.938, 0.486
    return keys


RESAMPLED = Site(height=10, tp_limits={}, **fit_with(1), resampled=[fit_with(factor) for factor in FACTORS])


@cache
def exact_reach():
    values = [KnownProblem(Site(height=10, **fit_with(each)), WAVE_LOAD).truth(axes=AXES)["load"] for each in FACTORS]
    return 1.96 * np.std(values, ddof=1)


def result_of(problem, site, methods, extreme="max", **fields):
    responses = {name: {"channel": name, "extreme": extreme} for name in problem.distributions}
    study = study_from({"name": "a", "site": site, "turbine": TURBINE, "responses": responses, "methods": methods}, ".")
    method = make_method(next(iter(methods)), Problem(study, load_climates(study)[0], fit_sample, **fields))
    return drive(method, problem.runs(1))[0]


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize(("method", "tolerance"), [("flta", 0.1), ("subset", 0.25), ("ecm", 0.25)])
def test_the_site_s_uncertainty_is_the_scatter_of_the_exact_values(method, tolerance):
    problem = KnownProblem(RESAMPLED, WAVE_LOAD)
    if method == "subset":
        results = [known_subset(problem, 300, seed) for seed in (1, 2, 3)]
    else:
        grid = dict(zip(("wind_speed", "hs", "tp"), ((2, 50, 4), (0.5, 20.5, 1), (20, 20, 40)), strict=True), seeds=3)
        results = [result_of(problem, RESAMPLED, {method: grid if method == "flta" else {"seeds": 10}})]
    low, value, high = np.mean([each.tables["site_uncertainty"][["low", "value", "high"]] for each in results], (0, 1))
    assert (high - value, value - low) == approx([exact_reach()] * 2, rel=tolerance)
    assert value == approx(np.mean([each.estimates[0].value for each in results]))
    assert "uncertain-site" in codes(results[-1])


def test_a_contour_on_land_gives_no_figure():
    fits = [{"wind": {"shape": 2, "scale": 9 * factor}} for factor in FACTORS]
    result = result_of(
        KnownProblem("", WAVE_LOAD), {"height": 10, **fits[5], "resampled": fits}, {"ecm": {"seeds": 10}}
    )
    assert "site_uncertainty" not in result.tables and "site-uncertainty-unknown" in codes(result)


def test_the_contours_of_sub_populations_keep_to_the_limits():
    site = {"like": "site15", "tp_limits": {"steepness": 0.03}}
    result = result_of(KnownProblem("", WAVE_LOAD), site, {"subpopulations": {"seeds": 10}})
    assert steepness(result.estimates[0].condition.hs, result.estimates[0].condition.tp) == approx(0.03, rel=0.05)


def resonance(u, hs, tp, operating):
    return 0 * u, 0.1 + hs * np.exp(-(((tp - 2.5) / 1.5) ** 2)), 2.0


def test_a_resonance_takes_its_load_from_breaking_seas_until_the_site_is_limited():
    problem = KnownProblem("site15", {"load": KnownResponse(resonance, Weibull())})
    grid = {"wind_speed": [4, 32, 7], "hs": [0.25, 4.25, 0.5], "tp": [1.5, 7.5, 0.5], "seeds": 4}
    free, limited = (result_of(problem, site, {"flta": grid}) for site in (published("site15"), "site15"))
    assert free.tables["impossible_seas"].breaking[0] > 0.9 and "impossible-seas" in codes(free)
    assert limited.estimates[0].value < 0.7 * free.estimates[0].value
    assert limited.tables["impossible_seas"].breaking[0] == 0 and "impossible-seas" not in codes(limited)
    assert "site_uncertainty" not in free.tables and free.tables["impossible_seas"].too_long[0] == 0


def test_seas_that_are_too_high_for_the_depth_count_as_breaking():
    problem = KnownProblem("site15", WAVE_LOAD)
    shares = [
        result_of(problem, "site15", {"ecm": {"seeds": 10}}, water_depth=depth).tables["impossible_seas"].breaking[0]
        for depth in (10, 200)
    ]
    assert shares == [1, 0]
