"""Make reference runs of the OC3 monopile again through windtail, and compare their statistics.

    WINDTAIL_REFERENCE=FOLDER python -m scripts.validation.reproduce_reference [RUN ...]

It needs `windtail setup`, and takes about five minutes a run.
"""

import csv
import os
import sys
import tempfile
from pathlib import Path

from tests.support.in_memory import published
from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.core.series import Series
from windtail.solvers.base import RunDirectory
from windtail.solvers.openfast import OpenfastSolver

RUNS = ["U12_Hs2p5_Tp8_oper_s1", "U34_Hs8_Tp12_parked_s1"]
CHANNELS = ["RootMyb1", "TwrBsFxt", "TwrBsMyt", "-ReactFXss", "-ReactMYss"]
INITIAL_STATE = [(8, 9.16, 0), (12, 12.1, 3.83), (18, 12.1, 14.92), (24, 12.1, 22.35)]
# The reference runs asked TurbSim for the plain intensity, and kept the model's straight tower and its joints.
AS_THE_REFERENCE = {
    "TurbSim": {"IECturbc": "{{ 100 * turbulence }}"},
    "ElastoDyn": {"TTDspFA": 0},
    "HydroDyn": {"NJoints": 2},
}
SECOND_ORDER = {"SeaState": {"WvDiffQTF": True, "WvSumQTF": True}}  # with the model's own cut-offs
TOLERANCE = 0.03


def simulate(row: dict[str, str], model: Path) -> Series:
    study = {
        "name": "reference",
        "site": published("site14"),
        "turbine": {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25},
        "solver": {
            "kind": "openfast",
            "model": model,
            "wind_grid": {"points": 21, "width": 145, "height": 145, "time_step": 0.05},
            "wave_record": 660,
            "keywords": AS_THE_REFERENCE | (SECOND_ORDER if "2nd" in row["run"] else {}),
            "initial_state": [{"wind_speed": u, "rotor_speed": rpm, "pitch": pitch} for u, rpm, pitch in INITIAL_STATE],
        },
        "simulation": {
            "stretching": "none" if row["waves"] == "linear" else "vertical",
            "second_order": False,
        },
        "responses": {channel: {"channel": channel} for channel in CHANNELS},
        "methods": {"adaptive": {}},
    }
    state = "parked" if row["parked"] == "1" else "operating"
    condition = Condition.of(float(row["U"]), float(row["Hs"]), float(row["Tp"]), state)
    run = Run(condition, int(row["wind_seed"]), int(row["wave_seed"]))
    with tempfile.TemporaryDirectory() as folder:
        series = OpenfastSolver(Study.model_validate(study)).simulate(run, RunDirectory(Path(folder), os.environ, 3600))
    return series.window(60, 660)


def main(runs: list[str]) -> int:
    folder = Path(os.environ["WINDTAIL_REFERENCE"], "openfast")
    with open(folder / "reference" / "stats.csv", newline="") as file:
        stats = {(row["run"], row["channel"]): row for row in csv.DictReader(file)}
    worst = 0.0
    for run in runs:
        series = simulate(stats[run, CHANNELS[0]], folder / "oc3-monopile" / "main.fst")
        for channel in CHANNELS:
            row = stats[run, channel]
            mean = series[channel].mean() / float(row["mean"]) - 1
            std = series[channel].std() / float(row["std"]) - 1
            print(f"{run:28} {channel:12} mean {mean:+.3%}  standard deviation {std:+.3%}", flush=True)
            worst = max(worst, abs(mean), abs(std))
    print(f"largest difference {worst:.3%}; allowed {TOLERANCE:.0%}")
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or RUNS))
