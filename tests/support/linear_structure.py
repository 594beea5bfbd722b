"""A linear structure, whose long-term extreme Rice's formula gives."""

import numpy as np
from scipy.optimize import brentq

from tests.support.gaussian_processes import STEP, band, gaussian_records
from tests.support.series_runs import SeriesRuns, problem_of
from windtail.core.series import Series
from windtail.methods.binned.superposition import Superposition
from windtail.metocean.contours import exceedance

GRAVITY = 50.0
WIND_BAND, WAVE_BAND = (0.1, 0.06), (0.12, 0.04)


def parts_of(condition):
    """The mean of the linear structure's load, and its standard deviations from wind and from waves."""
    thrust = condition.wind_speed * (1 if condition.state == "operating" else 0.2)
    return GRAVITY + thrust, 0.25 * thrust, 0.8 * condition.hs


def linear_structure(run):
    mean, by_wind, by_waves = parts_of(run.condition)
    load = np.full(round(600 / STEP), mean)
    for size, shape, seed in ((by_wind, WIND_BAND, run.wind_seed), (by_waves, WAVE_BAND, run.wave_seed)):
        if size:
            load += size * gaussian_records(band(*shape), 1, 600, np.random.default_rng(seed))[0][0]
    return Series(60 + STEP * np.arange(len(load)), ("load",), ("kN",), load[None])


def rice_long_term(conditions, weights, period=50):
    mean, *sizes = np.array([parts_of(condition) for condition in conditions]).T
    rates = [gaussian_records(band(*shape), 1, 600, np.random.default_rng(0))[1] for shape in (WIND_BAND, WAVE_BAND)]
    std = np.hypot(*sizes)
    per_hour = 3600 * np.hypot(sizes[0] * rates[0], sizes[1] * rates[1]) / std

    def excess(level):
        crossings = per_hour * np.exp(-0.5 * (np.maximum(level - mean, 0) / std) ** 2)
        return weights @ -np.expm1(-crossings) / exceedance(period) - 1

    return brentq(excess, GRAVITY, 10 * GRAVITY)


def linear_study(grid, base_seed=1):
    problem = problem_of({"superposition": grid}, {"load": {"channel": "load"}}, simulation={"base_seed": base_seed})
    return Superposition(problem), SeriesRuns(linear_structure, problem.study.simulation)
