"""windtail's own share of the CPU time of a cluster job of real OpenFAST runs.

python -m scripts.benchmarks.job MODEL.fst

The model is an NREL 5 MW with ROSCO. One full run is made.
"""

import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import yaml

from scripts.benchmarks.measuring import SNAKEMAKE, children_seconds, measure
from tests.support.in_memory import published
from windtail.cli.step import simulate
from windtail.execution.rounds import Round
from windtail.execution.snakemake.wiring import Shared
from windtail.execution.work_folder import publish
from windtail.planning.batching import Machine
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner


def main(model: Path) -> None:
    study = {
        "site": published("site15"),
        "turbine": {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25},
        "solver": {"kind": "openfast", "model": str(model.absolute()), "controller": "rosco"},
        "simulation": {"turbulence": 0.15},
        "responses": {"tower": {"channel": "TwrBsMyt", "wohler_exponent": 4}},
        "methods": {"cases": {"conditions": [{"wind_speed": 14, "hs": 3, "tp": 9}], "seeds": 1}},
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.yaml").write_text(yaml.safe_dump(study))
        planner = Planner(open_campaign(folder / "study.yaml", folder / "results"))
        Round(planner, planner.statuses(), Machine(1, cluster=True)).write(folder / "work/round-1")
        publish([asdict(Shared("results", "work", ["cases"], {}, 1))])
        own, solver = time.process_time(), children_seconds()
        simulate(folder / "work/round-1/0_0.done")
        own, solver = time.process_time() - own, children_seconds() - solver
        # The same job again finds its run stored, which leaves its start-up. Slurm's plugin starts Snakemake twice.
        job = [
            "--mode",
            "remote",
            "--target-jobs",
            "simulate:round=1,batch=0_0",
            "--force",
            "--cores",
            "1",
            "--no-hooks",
        ]
        start_up = 2 * measure([*SNAKEMAKE, *job], folder).cpu
    print(f"a run: OpenFAST and TurbSim {solver:.0f} CPU s, windtail {own:.2f} s; a job's start-up: {start_up:.1f} s")
    for minutes in (10, 60):
        runs = max(1, round(60 * minutes / solver))
        print(f"a job of {runs} runs: {100 * (start_up + runs * own) / (runs * solver):.2f} % is not the solver's")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
