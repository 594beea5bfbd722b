"""The plan, the dry run and the analysis of Li's unpruned grid: 4,500 bins of so many seeds.

python -m scripts.benchmarks.scale [SEEDS]

The store is filled with draws from the stand-in solver's distribution, in the files that cluster jobs would leave.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import yaml

from scripts.benchmarks.measuring import SNAKEMAKE, WINDTAIL, measure
from tests.support import stand_in_solver
from tests.support.in_memory import published
from tests.support.stand_in_solver import SHAPES, distribution
from windtail.core import paths
from windtail.core.conditions import ORDINARY, named_columns, points_of
from windtail.core.runs import expand
from windtail.planning.batching import MOST_JOBS
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.planning.required_runs import RequiredRuns
from windtail.postprocess.measures import LEAD_PARTS, PARTS, SIGN_NAMES, SIGNS, envelope_column
from windtail.store.records import RUN, encode

BLOCKS, SECONDS_PER_RUN = 20, 150


def study(seeds: int) -> dict:
    arguments = ["{{ wind_speed }}", "{{ hs }}", "{{ tp }}", "{{ state }}", "{{ wind_seed }}", "60", "600", "out.csv"]
    grid = {"wind_speed": [2, 50, 2], "hs": [1, 15, 1], "tp": [2, 24, 2], "seeds": seeds, "min_probability": 0}
    return {
        "name": "scale",
        "site": published("site14"),
        "turbine": {"hub_height": 90, "shear": 0.1, "cut_in": 3, "rated": 11.4, "cut_out": 25},
        "solver": {
            "kind": "command",
            "inputs": [stand_in_solver.__file__],
            "run": ["python3", "stand_in_solver.py", *arguments],
            "output": "out.csv",
        },
        "responses": {name: {"channel": name, "extreme": "both"} for name in SHAPES},
        "methods": {"flta": grid},
        "execution": {"seconds_per_run": SECONDS_PER_RUN, "keep_series": False},
    }


def fill_store(folder: Path) -> None:
    campaign = open_campaign(folder / "study.yaml", folder / "results")
    planner = Planner(campaign)
    required = RequiredRuns(planner, planner.campaign.variants[0], ORDINARY, planner.statuses())
    position, chance = expand(required.request)[0], np.random.default_rng(1)
    runs = np.zeros(len(position), RUN)
    runs["key"], runs["seconds"], runs["memory_mb"] = required.keys, SECONDS_PER_RUN, 155
    for name, column in named_columns(points_of(required.request)).items():
        runs[name] = column[position]
    runs["operating"] = np.array([condition.state == "operating" for condition in required.request])[position]
    distributions = [distribution(c.wind_speed, c.hs, c.tp, c.state == "operating") for c in required.request]
    parameters = {name: np.array([each[name] for each in distributions]) for name in SHAPES}
    campaign.store.create()
    (campaign.store.runs / "drawn").mkdir()
    for job, rows in enumerate(np.array_split(np.arange(len(runs)), min(MOST_JOBS, len(runs)))):
        columns = {}
        for name, shape in SHAPES.items():
            base, spread = parameters[name][position[rows]].T[:, :, None]
            sides = np.repeat([1, -1], BLOCKS)
            peaks = base + sides * spread * chance.exponential(size=(len(rows), 2 * BLOCKS)) ** (1 / shape)
            columns[name] = "", np.column_stack([peaks.mean(1), peaks.std(1), peaks.min(1), peaks.max(1), peaks])
            ranges = np.ptp(peaks.reshape(len(rows), 2, PARTS, -1), axis=(1, 3))
            envelope = np.column_stack([ranges[:, :LEAD_PARTS], ranges, np.abs(peaks).max(1)])
            columns[envelope_column(name)] = "", envelope.astype(np.float32)
        columns[SIGNS] = "", np.full((len(rows), len(SIGN_NAMES)), np.nan, np.float32)
        (campaign.store.runs / "drawn" / f"{job}.runs").write_bytes(
            encode(required.runner.about(), runs[rows], columns)
        )


def main(seeds: int = 90) -> None:
    dry_run = [*SNAKEMAKE, "-n", "--profile", paths.ROOT / "slurm", "--configfile", "study.yaml"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.yaml").write_text(yaml.safe_dump(study(seeds)))
        print(f"{4500 * seeds:,} runs, 8 responses", flush=True)
        print("plan, empty store:", measure([*WINDTAIL, "plan", "study.yaml"], folder), flush=True)
        print("dry run for Slurm:", measure(dry_run, folder), flush=True)
        # In another process: a child's peak memory would otherwise start from this one's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(fill_store, folder).result()
        print("plan, full store: ", measure([*WINDTAIL, "plan", "study.yaml"], folder), flush=True)
        print("analysis, report: ", measure([*WINDTAIL, "run", "study.yaml"], folder), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
