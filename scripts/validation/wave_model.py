"""The default waves against linear, unstretched ones on both example monopiles: the tables of docs/solvers.md.

python -m scripts.validation.wave_model [loads] [start]

It needs `windtail setup`. The loads take about 5 minutes, and the times of the start about 4.
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from scripts.benchmarks.measuring import children_seconds
from windtail.config.loading.study_file import read_study, study_from
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.solvers.base import RunDirectory, Solver
from windtail.solvers.environment import use_one_thread
from windtail.solvers.registry import make_solver
from windtail.starter.examples import FIRST_STUDY, STUDY, write_turbine

STORM = Condition.of(38, 9.5, 13, "parked")
STARTS = [(660, 9.5, 13), (660, 2.5, 7), (660, 1, 4), (1500, 9.5, 13), (1500, 2.5, 7), (3660, 9.5, 13)]
LINEAR = {"stretching": "none", "second_order": False}
CHANNELS = {"-ReactMYss": 1e6, "-ReactFXss": 1e6, "TwrBsMyt": 1e3, "Wave1Elev": 1}  # to MN-m, MN and m


def solver_of(path: Path, simulation: dict[str, Any], **keys: Any) -> Solver:
    study = read_study(path)
    study["simulation"] |= simulation
    study["solver"] |= keys
    solver = make_solver(study_from(study, path.parent))
    assert solver is not None
    return solver


def loads(folder: Path) -> None:
    """windtail's own weather gives the seed the same wind and the same linear sea in both models."""
    for name, waves in ("linear", LINEAR), ("default", {}):
        solver = solver_of(folder / FIRST_STUDY, {"duration": 240, **waves}, weather="windtail")
        series = solver.simulate(Run(STORM, 1, 1), RunDirectory(folder / name, os.environ, 3600))
        record = series.window(solver.simulation.transient, solver.simulation.end)
        for channel, unit in CHANNELS.items():
            values = record[channel] / unit
            print(f"{folder.name:15} {name:8} {channel:11} max {values.max():7.2f} std {values.std():6.2f}", flush=True)


def start(folder: Path) -> None:
    """The CPU time that second order adds to a run of 0.1 s which has the sea of a whole one."""
    for record, hs, tp in STARTS:
        seconds = []
        for second_order in False, True:
            brief = {"transient": 0, "duration": 0.1, "second_order": second_order}
            solver = solver_of(folder / STUDY, brief, wave_record=record, weather="turbsim")
            run, before = Run(Condition.of(0, hs, tp, "operating"), 1, 1), children_seconds()
            solver.simulate(run, RunDirectory(folder / "start", os.environ, 3600))
            seconds.append(children_seconds() - before)
        print(f"{folder.name:15} {record:5} s, Hs {hs:3} m, Tp {tp:2} s: {seconds[1] - seconds[0]:.1f} s", flush=True)


def main() -> None:
    use_one_thread()
    for name in "oc3-monopile", "iea15-monopile":
        with tempfile.TemporaryDirectory() as scratch:
            write_turbine(name, Path(scratch, name))
            for measure in loads, start:
                if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
                    measure(Path(scratch, name))


if __name__ == "__main__":
    main()
