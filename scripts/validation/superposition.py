"""Superposition's error, intervals and speed.

python -m scripts.validation.superposition error [SEEDS]       against coupled runs of the built-in solver
python -m scripts.validation.superposition coverage [REPEATS]  on a linear structure, against Rice's formula
python -m scripts.validation.superposition speed               4,500 bins of 10 replicates, one response
"""

import resource
import sys
import time

import numpy as np

from tests.support.in_memory import drive
from tests.support.linear_structure import linear_study, rice_long_term
from tests.support.series_runs import SeriesRuns, problem_of
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.methods.binned.long_term_sum import binned_return_values
from windtail.methods.binned.superposition import STILL, summed_samples, waves_only, wind_only
from windtail.methods.comparison import paired_ratio
from windtail.solvers.builtin.solver import BuiltinSolver

CHANNELS = ["RootMyb1", "TwrBsMyt", "-ReactMYss", "-ReactFXss", "YawBrTAxp"]
CONDITIONS = [
    Condition.of(14, 2.5, 7, "operating"),
    Condition.of(14, 2, 4, "operating"),
    Condition.of(24, 6, 10, "operating"),
    Condition.of(32, 9, 12, "parked"),
]


class PairedRuns(SeriesRuns):
    """One wind and one sea for each replicate, whether they act alone or together."""

    def series(self, condition, replicate):
        series = self.simulate(Run(condition, 2 * replicate + 1, 2 * replicate + 2))
        return series.window(self.simulation.transient, self.simulation.end)


def error(seeds=200):
    study = problem_of({"superposition": {}}, {name: {"channel": name} for name in CHANNELS}).study
    solver = BuiltinSolver(study)
    parts = [STILL, *map(wind_only, CONDITIONS), *map(waves_only, CONDITIONS)]
    runs = PairedRuns(lambda run: solver.simulate(run, None), study.simulation, dict.fromkeys(parts, seeds))
    print("Error of the mean 10-minute maximum, with the half-width of its 95 % interval")
    print(" " * 12, *(f"{condition.label:>38}" for condition in CONDITIONS))
    for response, summed in zip(study.response_list, summed_samples(runs, CONDITIONS, seeds, study), strict=True):
        coupled = runs.only(dict.fromkeys(CONDITIONS, seeds)).sample(response)
        pairs = zip(summed.maxima.reshape(-1, seeds), coupled.maxima.reshape(-1, seeds), strict=True)
        cells = (f"{r - 1:+.1%} +- {(high - low) / 2:.1%}" for r, low, high in (paired_ratio(*pair) for pair in pairs))
        print(f"{response.name:12}", *(f"{cell:>38}" for cell in cells))


def coverage(repeats=25):
    rows = []
    for repeat in range(repeats):
        method, source = linear_study({"wind_speed": [4, 36, 4], "hs": [1, 10, 1.5], "tp": [4, 16, 4]}, repeat)
        (estimate,) = drive(method, source)[0].estimates
        (sample,) = summed_samples(source.only(method.request), method.bins.conditions, 10, method.study)
        _, *own = np.ravel(binned_return_values(method.bins, method.problem.fit(sample), [50]))
        truth = rice_long_term(method.bins.conditions, method.bins.weights)
        rows.append(np.array([estimate.value, estimate.low, estimate.high, *own]) / truth - 1)
    value, *ends = np.array(rows).T
    print(f"{len(method.bins)} bins, 10 replicates: bias {value.mean():+.1%}, scatter {value.std():.1%}")
    for name, (low, high) in (("by replicates", ends[:2]), ("as if independent", ends[2:])):
        print(f"intervals {name}: cover {np.mean((low <= 0) & (high >= 0)):.0%}, width {np.median(high - low):.1%}")


def speed():
    method, source = linear_study({"wind_speed": [2, 50, 2], "hs": [1, 15, 1], "tp": [2, 24, 2], "min_probability": 0})
    start = time.process_time()
    drive(method, source)
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(method.bins)} bins from {method.bound().runs} series: {seconds:.1f} CPU s, {megabytes:.0f} MB")


if __name__ == "__main__":
    {"error": error, "coverage": coverage, "speed": speed}[sys.argv[1]](*map(int, sys.argv[2:]))
