"""Exact short-term distributions, which tell the fit's share of a method's error from the method's own."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from tests.support.exact_fits import NamedRuns
from tests.support.in_memory import condition_arrays, drive
from tests.support.known_problems import KnownProblem, KnownResponse
from windtail.core.noise import random_amplitudes
from windtail.core.runs import Run
from windtail.methods.registry import make_method
from windtail.solvers.builtin.solver import BuiltinSolver
from windtail.stats.base import Distributions, Fit, Interval

_HAZARDS = np.geomspace(1e-3, 60, 3000)
_RUNS_PER_HOUR = 6


class KnownDistributions(Distributions):
    def __init__(self, response: KnownResponse, conditions):
        self.tail, self.dependence = response.tail, response.dependence
        self.base, self.spread, self.shape = response.surface(*condition_arrays(conditions))

    def log_cdf(self, level):
        hazard = self.tail.hazard((level - self.base) / self.spread, self.shape)
        return np.atleast_2d(_RUNS_PER_HOUR * self.dependence.run_log_cdf(hazard))

    def quantile(self, log_cdf):
        variates = -np.log(-_RUNS_PER_HOUR * self.dependence.run_log_cdf(_HAZARDS))
        hazard = np.interp(-np.log(-np.asarray(log_cdf, float)), variates, _HAZARDS)
        return np.atleast_2d(self.base + self.spread * self.tail.level(hazard, self.shape))


@dataclass(frozen=True)
class KnownFit(Fit):
    response: KnownResponse
    interpolates = True

    def distributions(self, conditions):
        return KnownDistributions(self.response, conditions)

    def estimate(self, conditions, statistic):
        value = statistic(self.distributions(conditions))[0]
        return Interval(value, value, value)


def with_known_distributions(method, problem: KnownProblem) -> dict[str, float]:
    """The method's value of each response, with the problem's own distributions in place of every fit."""
    exact = replace(method.problem, fitter=lambda sample, kind: KnownFit(problem.distributions[sample.unit]))
    result, _ = drive(make_method(method.key, exact), NamedRuns(lambda response, condition, count: np.ones((count, 2))))
    return {estimate.response: estimate.value for estimate in result.estimates}


_SECONDS = 60.0
_LEVEL, _CHAIN = 300, 10
"""The runs of a level, and the moves of each chain."""


@dataclass(eq=False)
class _Noise:
    """The amplitudes of a `parent`, after a Crank-Nicolson step."""

    generator: np.random.Generator
    parent: dict
    step: float
    drawn: dict = field(default_factory=dict)
    text, low_frequency_wind, wave_group = "", None, None

    def white(self, stream, samples):
        return None

    def amplitudes(self, stream):
        calls = itertools.count()

        def draw(*shape):
            key, fresh = (stream, next(calls)), random_amplitudes(self.generator, *shape)
            moved = self.step * fresh + (1 - self.step**2) ** 0.5 * self.parent.get(key, 0)
            self.drawn[key] = moved
            return moved.copy()

        return draw


def simulated_level(study, response, conditions, weights, exceedance: float, seed: int) -> float:
    """The built-in turbine's load x at which the sum of weight (1 - F(x)) over some conditions is `exceedance`.

    It is found by plain subset simulation (Au and Beck, 2001) of runs of a minute, and so with no fitted tail.
    """
    simulation = study.simulation.model_copy(update={"duration": _SECONDS})
    solver, generator = BuiltinSolver(study.model_copy(update={"simulation": simulation})), np.random.default_rng(seed)
    shares = np.divide(weights, np.sum(weights))

    def any_condition():
        return conditions[generator.choice(len(conditions), p=shares)]

    def run(condition, parent, step):
        noise = _Noise(generator, parent, step)
        series = solver.simulate(Run(replace(condition, noise=noise), 1, 1), None)
        return response.as_maximum(series.window(simulation.transient, simulation.end)).max(), condition, noise.drawn

    level, step = [run(any_condition(), {}, 1.0) for _ in range(_LEVEL)], 0.6
    wanted = exceedance / np.sum(weights) * _SECONDS / 3600
    while wanted < 1 / _CHAIN:
        starts = sorted(level, key=lambda each: -each[0])[: _LEVEL // _CHAIN]
        threshold, level, taken = starts[-1][0], [], 0
        for state in starts:
            for move in range(_CHAIN):
                _, condition, noise = state
                proposed = run(condition if move % 3 else any_condition(), noise, step)
                if proposed[0] >= threshold:
                    state, taken = proposed, taken + 1
                level.append(state)
        step, wanted = min(0.9, 0.85 * step * float(np.exp(taken / _LEVEL - 1 / 3))), wanted * _CHAIN
    return float(np.quantile([load for load, *_ in level], 1 - wanted))
