"""Runs that are whole time series, without a store, for tests and validation."""

import numpy as np

from tests.support.in_memory import TURBINE, DrawnRuns
from windtail.config.loading.study_file import study_from
from windtail.core.runs import Run, Sample, expand, seeds
from windtail.methods.base import Problem
from windtail.metocean.climate import load_climates
from windtail.postprocess.summary import block_starts
from windtail.stats.fitting import fit_sample


def problem_of(methods, responses, **changes) -> Problem:
    keys = {"name": "series", "site": "site15", "turbine": TURBINE, "solver": {"kind": "builtin"}}
    study = study_from(keys | {"responses": responses, "methods": methods} | changes, ".")
    return Problem(study, load_climates(study)[0], fit_sample)


def block_maxima(values, time, start, duration):
    """Each block's maximum, from (..., time) to (..., blocks). Times are in seconds, and hold no transient."""
    return np.maximum.reduceat(values, block_starts(time, start, duration), axis=-1).astype(np.float64)


class SeriesRuns(DrawnRuns):
    """Runs from `simulate(run)`, which gives a `Series`, or None for a run that failed."""

    def __init__(self, simulate, simulation, request=None) -> None:
        self.simulate, self.simulation, self.request = simulate, simulation, request or {}

    def only(self, request):
        return type(self)(self.simulate, self.simulation, request)

    def series_with_transient(self, condition, replicate):
        assert replicate < self.request[condition], "a method may only read the runs that it asked for"
        wind, wave = seeds(self.simulation.base_seed, {condition: replicate + 1})
        return self.simulate(Run(condition, int(wind[-1]), int(wave[-1])))

    def series(self, condition, replicate):
        series, simulation = self.series_with_transient(condition, replicate), self.simulation.of_kind(condition.kind)
        return series and series.window(simulation.transient, simulation.end)

    def sample(self, response):
        conditions = tuple(self.request)
        start, duration = conditions[0].length or (self.simulation.transient, self.simulation.duration)
        rows = []
        for position, replicate in zip(*expand(self.request), strict=True):
            if series := self.series(conditions[position], replicate):
                signal, unit = response.as_maximum(series), response.unit_in(series)
                blocks = block_maxima(signal, series.time, start, duration)
                rows.append((position, replicate, signal.max(), blocks, signal.mean(), signal.std()))
        return Sample(conditions, *(np.array(column) for column in zip(*rows, strict=True)), duration, unit)
