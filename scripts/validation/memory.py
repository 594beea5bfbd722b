"""Show in OpenFAST that the runs which `subset` chooses for the OC3 monopile are long enough.

    python -m scripts.validation.memory FOLDER [--band NAME]

It measures each memory as a study does. It then makes events, in which a rare wave group drives the first mode, with
the chosen transient, with one twice as long, and with the study's own. FOLDER keeps the runs, so the same command
continues.
"""

import argparse
import pickle
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.support.short_runs import subset_of
from windtail.config.loading.study_file import read_study
from windtail.core.conditions import Length
from windtail.core.hashing import digest
from windtail.core.noise import MovedNoise
from windtail.core.runs import Run
from windtail.methods.subset.memory import lengthened, memory_of
from windtail.solvers.base import RunDirectory
from windtail.solvers.environment import solver_environment
from windtail.solvers.registry import make_solver

CASES = {"idling": ("fore-aft", "-ReactMYss", 2), "around rated": ("side to side", "-ReactMXss", 6)}
"""By band: a response, its channel, and its events. A turning rotor's azimuth adds scatter."""
EVENT = (1.0, 0.5, -2.5, 0.0, 3.5)
"""The normal variables of wind, Hs, Tp, the low-frequency wind and the wave group."""
RECORD = 3000
"""Seconds. All runs of an event must fit in one record of weather, so that they meet the same."""


def study_keys(folder: Path) -> dict:
    if not (folder / "study.yaml").exists():
        subprocess.run([sys.executable, "-m", "windtail", "example", "oc3-monopile", folder], check=True)
    keys = dict(read_study(folder / "study.yaml"))
    keys["solver"] |= {"model": folder.resolve() / keys["solver"]["model"], "wind_grid": {"time_step": 0.2}}
    keys["solver"] |= {"keywords": {"OpenFAST": {"ConvTol": 0.01}}}
    keys["simulation"] |= {"time_step": 0.02, "wave_direction": 30, "second_order": False}
    keys["responses"] = {name: {"channel": channel, "extreme": "abs"} for name, channel, _ in CASES.values()}
    return keys | {"methods": {"subset": {}}}


def record_of(study, condition, folder: Path):
    path = folder / f"{digest(repr(condition)).hex()[:16]}.pickle"
    if not path.exists():
        with tempfile.TemporaryDirectory() as place:
            directory = RunDirectory(Path(place), solver_environment([]), 7200)
            series = make_solver(study.of_kind(condition.kind)).simulate(Run(condition, 1, 1), directory)
        path.write_bytes(pickle.dumps(series.window(condition.length.transient, sum(condition.length))))
    return pickle.loads(path.read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--band", choices=CASES, help="only this one")
    arguments = parser.parse_args()
    folder, keys = arguments.folder, study_keys(arguments.folder)
    method = subset_of(keys)
    long_study = subset_of(keys | {"simulation": keys["simulation"] | {"duration": RECORD}}).study
    for space, pairs in zip(method.spaces, method.pairs, strict=True):
        if space.band.name not in ([arguments.band] if arguments.band else CASES):
            continue
        name, _, events = CASES[space.band.name]
        response = next(each for each in method.study.response_list if each.name == name)
        memory = memory_of(response, [[record_of(method.study, run, folder) for run in pair] for pair in pairs])
        chosen = lengthened(space, memory)
        transients = chosen.length.transient, 2 * chosen.length.transient, space.length.transient
        print(f"{name}: {memory}, {chosen.length}. The extremes after {transients} s:", flush=True)
        for seed in range(1, events + 1):
            event = chosen.condition(np.array(EVENT[: chosen.axes]), MovedNoise.root(seed))
            runs = (replace(event, length=Length(transient, chosen.length.duration)) for transient in transients)
            print(*(f"{response.as_maximum(record_of(long_study, run, folder)).max():.5g}" for run in runs), flush=True)


if __name__ == "__main__":
    main()
