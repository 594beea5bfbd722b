"""windtail's own wind and waves against TurbSim's and SeaState's, through the same OpenFAST decks.

    python -m scripts.validation.own_weather fields --model MODEL.fst [--seeds 200]
    python -m scripts.validation.own_weather loads --model MODEL.fst [--seeds 12] [--keep FILE]

`fields` compares the wind's spectra, coherence and sigma with each other and with IEC 61400-1. `loads` compares the
statistics of real runs; FILE keeps the finished ones, so the same command continues.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support.builtin_statistics import CHANNELS, builtin_study
from tests.support.weather_files import band_means, read_bts
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.solvers.base import RunDirectory
from windtail.solvers.process import run_commands
from windtail.solvers.registry import make_solver

MAKERS = ("turbsim", "windtail")
EDGES = np.array([0.001, 0.01, 0.03, 0.1, 0.3, 1, 1.99])
CONDITIONS = (Condition.of(14, 2.5, 8, "operating"), Condition.of(34, 8, 12, "parked"))


def solver_of(model: Path, maker: str, grid: dict, **simulation: float):
    settings = {"kind": "openfast", "model": model, "controller": "rosco", "weather": maker, "wind_grid": grid}
    settings["keywords"] = {"OpenFAST": {"ConvTol": 0.01}}  # for speed, with both makers
    linear = {"stretching": "none", "second_order": False}  # their loads scatter less, so fewer seeds show a difference
    return make_solver(builtin_study(solver=settings, simulation=linear | simulation))


def compare_fields(model: Path, seeds: int) -> None:
    condition, speed = CONDITIONS[0], CONDITIONS[0].wind_speed
    for maker in MAKERS:
        solver, amplitudes, sigmas = solver_of(model, maker, {"points": 9, "time_step": 0.25}), [], []
        for seed in range(1, seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                if commands := solver.write_deck(Run(condition, seed, seed), Path(folder))[:-1]:
                    run_commands(commands, RunDirectory(Path(folder), dict(os.environ), 600))
                field = read_bts(Path(folder, "wind.bts"))
            row = field.grid[:, 4]
            amplitudes.append(np.fft.rfft(row, axis=0, norm="forward")[1:].astype(np.complex64))
            sigmas.append(row[240:, 4].std(axis=0) / (0.15 * speed * np.array([1, 0.8, 0.5])))
        amplitudes, frequency = np.array(amplitudes), np.fft.rfftfreq(len(row), field.step)[1:]
        print(f"\n{maker}: the hub's sigma of u, v and w over the standard's is {np.mean(sigmas, axis=0).round(3)},")
        print(f"and scatters between seeds by {np.std(sigmas, axis=0).round(3)}. In bands between {EDGES} Hz:")
        power = (np.abs(amplitudes) ** 2).mean(axis=(0, 2))
        for component, (ratio, length) in enumerate(zip((1, 0.8, 0.5), (340.2, 113.4, 27.72), strict=True)):
            kaimal = 4 * (0.15 * speed * ratio) ** 2 * length / speed / (1 + 6 * frequency * length / speed) ** (5 / 3)
            found = band_means(2 * 660 * power[:, component] / kaimal, EDGES, frequency)
            print(f"  spectrum of {'uvw'[component]} over Kaimal's", found.round(3))
        for apart in (1, 4):
            distance = field.y[apart] - field.y[0]
            cross = (amplitudes[:, :, apart:, 0] * amplitudes[:, :, :-apart, 0].conj()).real.mean(axis=(0, 2))
            excess = cross / power[:, 0] - np.exp(-12 * distance * np.hypot(frequency / speed, 0.12 / 340.2))
            print(
                f"  coherence of u at {distance:.0f} m, less the standard's",
                band_means(excess, EDGES, frequency).round(3),
            )


def compare_loads(model: Path, seeds: int, keep: Path | None) -> None:
    rows = json.loads(keep.read_text()) if keep and keep.exists() else []
    solvers = {maker: solver_of(model, maker, {"points": 15, "time_step": 0.1}, time_step=0.02) for maker in MAKERS}
    for seed, condition, maker in ((s, c, m) for s in range(1, seeds + 1) for c in CONDITIONS for m in MAKERS):
        names = {"seed": seed, "state": condition.state, "maker": maker}
        if any(names.items() <= row.items() for row in rows):
            continue
        with tempfile.TemporaryDirectory() as folder:
            directory = RunDirectory(Path(folder), dict(os.environ), 36_000)
            series = solvers[maker].simulate(Run(condition, seed, seed), directory).window(60, 660)
        rows += [
            names | {"channel": channel, "statistic": name, "value": getattr(series[channel], name)()}
            for channel in (*CHANNELS, "Wave1Elev")
            for name in ("mean", "std", "max")
        ]
        if keep:
            keep.write_text(json.dumps(rows))
    runs = pd.DataFrame(rows).query("seed <= @seeds").groupby(["state", "channel", "statistic", "maker"]).value
    mean, error = runs.mean().unstack(), runs.sem().unstack()
    change, reach = mean.windtail - mean.turbsim, np.hypot(error.windtail, error.turbsim)
    print(mean.assign(percent=100 * change / mean.turbsim.abs(), standard_errors=change / reach).round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["fields", "loads"])
    parser.add_argument("--model", type=Path, required=True, help="the .fst file of the NREL 5 MW on the OC3 monopile")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    if arguments.what == "fields":
        compare_fields(arguments.model, arguments.seeds or 200)
    else:
        compare_loads(arguments.model, arguments.seeds or 12, arguments.keep)
