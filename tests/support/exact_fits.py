"""Methods driven with the stand-in solver's exact distribution in place of a fit, or with its noisy runs."""

from dataclasses import replace

import numpy as np

from tests.support import stand_in_solver
from tests.support.in_memory import GRID as GRID
from tests.support.in_memory import TURBINE, DrawnRuns, condition_arrays, drive, published
from tests.support.known_problems import PROBLEMS
from windtail.config.loading.study_file import study_from
from windtail.methods.base import Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.stats.base import Distributions, Fit, Interval
from windtail.stats.fitting import fit_sample

NAMES = list(stand_in_solver.SHAPES)
TRUTH = {"blade": 28.987, "tower": 117.49, "mudline": 181.46, "shear": 6.7937}
PEAKS_PER_HOUR = 120


def stand_in(name, wind, hs, tp, operating):
    return PROBLEMS["known-truth"].distributions[name.split(".")[0]].surface(wind, hs, tp, operating)


class ExactDistributions(Distributions):
    """The largest of an hour's Weibull peaks, each of which exceeds a level with probability exp(-hazard)."""

    def __init__(self, base, spread, shape):
        self.base, self.spread, self.shape = base[None], spread[None], shape

    def log_cdf(self, level):
        hazard = np.maximum((level - self.base) / self.spread, 1e-9) ** self.shape
        return PEAKS_PER_HOUR * np.log1p(-np.exp(-np.maximum(hazard, 1e-12)))

    def quantile(self, log_cdf):
        hazard = -np.log(-np.expm1(np.asarray(log_cdf) / PEAKS_PER_HOUR))
        return self.base + self.spread * hazard ** (1 / self.shape)


class ExactFit(Fit):
    interpolates = True

    def __init__(self, name, surface):
        self.name, self.surface = name, surface

    def distributions(self, conditions):
        return ExactDistributions(*self.surface(self.name, *condition_arrays(conditions)))

    def estimate(self, conditions, statistic):
        value = statistic(self.distributions(conditions))[0]
        return Interval(value, value, value)


class NamedRuns(DrawnRuns):
    """Dummy runs, whose `unit` tells the exact fit which response it is for."""

    def sample(self, response):
        return replace(super().sample(response), unit=response.name)


def make_study(methods, names=NAMES, turbine=None, folder=".", **changes):
    mapping = {
        "name": "test",
        "site": published("site14"),
        "turbine": TURBINE | (turbine or {}),
        "responses": {name: {"channel": name} for name in names},
        "methods": methods,
    }
    return study_from(mapping | changes, folder)


def method_of(study, key, fitter=fit_sample):
    return make_method(key, Problem(study, load_climates(study)[0], fitter))


def exactly(key, settings=None, surface=stand_in, others=None, **changes):
    study = make_study({key: settings or {}} | (others or {}), **changes)
    method = method_of(study, key, lambda sample, kind: ExactFit(sample.unit, surface))
    return drive(method, NamedRuns(lambda response, condition, count: np.ones((count, 2))))


def noisily(key, settings=None, seed=0, others=None, **changes):
    study = make_study({key: settings or {}} | (others or {}), **changes)
    return drive(method_of(study, key, remembering()), PROBLEMS["known-truth"].runs(seed))


_FITS = {}


def remembering():
    def fitter(sample, kind):
        key = (kind, sample.conditions, sample.maxima.tobytes())
        if key not in _FITS:
            _FITS[key] = fit_sample(sample, kind)
        return _FITS[key]

    return fitter


def values(result, period=50):
    return {e.response: e.value for e in result.estimates if e.return_period == period}


def warnings(result):
    return [notice for notice in result.notices if notice.level == "warning"]
