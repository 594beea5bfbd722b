"""The CPU time of one 660 s run, with its post-processing: the built-in solver against OpenFAST with TurbSim.

    python -m scripts.benchmarks.builtin --model MODEL.fst [--controller LIBRARY] [--condition 5 1 6 operating]

It needs `windtail setup`. The built-in solver is timed while OpenFAST and TurbSim run, on the same machine under the
same load. OpenFAST's statistics are then compared with the spread of the built-in solver's seeds.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from scripts.benchmarks.measuring import children_seconds
from tests.support.builtin_statistics import AIMS, CHANNELS, builtin_study, statistics
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.core.series import Series
from windtail.postprocess.summary import summarise
from windtail.solvers.base import RunDirectory, Solver
from windtail.solvers.registry import make_solver

TARGET = 20_000
BURST = 25


def summarised_run(solver: Solver, run: Run, directory: RunDirectory | None = None) -> Series:
    series = solver.simulate(run, directory)
    summarise(series, solver.simulation.transient, solver.simulation.duration)
    return series


def race(builtin: Solver, openfast: Solver, condition: Condition) -> tuple[float, float, Series]:
    """The mean CPU seconds of a built-in run, those of the OpenFAST run, and its output."""
    summarised_run(builtin, Run(condition, 1, 1))
    seconds, runs, before = 0.0, 0, children_seconds()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        real = pool.submit(
            summarised_run, openfast, Run(condition, 1, 2), RunDirectory(Path(folder), dict(os.environ), 7200)
        )
        while not runs or wait([real], timeout=5).not_done:
            start = time.thread_time()
            for seed in range(runs + 1, runs + BURST + 1):
                summarised_run(builtin, Run(condition, seed, seed))
            seconds, runs = seconds + time.thread_time() - start, runs + BURST
        return seconds / runs, children_seconds() - before, real.result()


def agreement(builtin: Solver, condition: Condition, real: Series) -> str:
    """For each statistic: OpenFAST's one seed, then the built-in solver's mean and its spread between seeds."""
    ours = statistics(builtin, condition, 200).groupby("channel")
    real = real.window(builtin.simulation.transient, builtin.simulation.end)
    lines = [f"| Channel | {' | '.join(f'{name}: OpenFAST, built-in' for name in AIMS)} |", "|---" * 4 + "|"]
    for channel in CHANNELS:
        runs = ours.get_group(channel)
        cells = [f"{getattr(real[channel], s)():.3g}, {runs[s].mean():.3g} ± {runs[s].std():.2g}" for s in AIMS]
        lines.append(f"| {channel} ({real.unit(channel)}) | {' | '.join(cells)} |")
    return "\n".join(lines)


def main(argv: Sequence[str] | None = None) -> float:
    """Prints the comparison and returns the ratio of the CPU times."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--model", type=Path, required=True, help="the .fst file of the NREL 5 MW on the OC3 monopile")
    parser.add_argument("--controller", default="rosco", help="the ROSCO library; left out, the installed package's")
    parser.add_argument("--condition", nargs=4, default=[5, 1, 6, "operating"], metavar=("WIND", "HS", "TP", "STATE"))
    arguments = parser.parse_args(argv)
    *point, state = arguments.condition
    condition = Condition.at(map(float, point), state)
    settings = {"kind": "openfast", "model": arguments.model, "controller": arguments.controller, "output_step": 0.1}
    builtin = make_solver(builtin_study())
    its_waves = {"stretching": "none", "second_order": False}
    ours, theirs, real = race(builtin, make_solver(builtin_study(solver=settings, simulation=its_waves)), condition)
    print(f"{condition.label}\n\n{agreement(builtin, condition, real)}\n")
    print(f"OpenFAST and TurbSim {theirs:.0f} s, built-in {1e3 * ours:.2f} ms: ", end="")
    print(f"{theirs / ours:,.0f} times faster (target {TARGET:,})")
    return theirs / ours


if __name__ == "__main__":
    main()
