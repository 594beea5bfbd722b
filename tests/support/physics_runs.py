"""Runs of the built-in solver, made when first asked for and kept in memory."""

import numpy as np

from tests.support.in_memory import DrawnRuns
from tests.support.series_runs import block_maxima
from windtail.core.runs import Run, Sample, expand, seeds
from windtail.solvers.builtin.solver import BuiltinSolver


class Simulations:
    """The block maxima of a study's responses."""

    def __init__(self, study, base_seed):
        self.solver, self.simulation, self.responses = BuiltinSolver(study), study.simulation, study.response_list
        self.base_seed, self.made = base_seed, {}

    def blocks(self, run):
        if run not in self.made:
            start, duration = self.simulation.transient, self.simulation.duration
            series = self.solver.simulate(run, None).window(start, start + duration)
            signals = np.array([response.as_maximum(series) for response in self.responses])
            self.made[run] = block_maxima(signals, series.time, start, duration)
        return self.made[run]


class PhysicsRuns(DrawnRuns):
    """Runs of the built-in solver. `draw` is a `Simulations`."""

    def sample(self, response):
        conditions, (position, replicate) = tuple(self.request), expand(self.request)
        runs = zip(position, *seeds(self.draw.base_seed, self.request), strict=True)
        row = self.draw.responses.index(response)
        blocks = np.array([self.draw.blocks(Run(conditions[at], int(wind), int(wave)))[row] for at, wind, wave in runs])
        unknown = np.full(len(blocks), np.nan)
        return Sample(conditions, position, replicate, blocks.max(1), blocks, unknown, unknown, self.duration)
