"""Score `subset` or `guided` on the built-in turbine, or on a problem whose value is known.

    python -m scripts.validation.short_runs FOLDER [--method M] [--budget B] [--repeats N] [--problem NAME] [--site S]

FOLDER keeps each repeat's result, so the same command continues. Errors are in per cent of the reference value. Where
there is none, they are from the mean of the repeats.
"""

import argparse
import gc
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support.in_memory import TURBINE, published
from tests.support.known_problems import PROBLEMS
from tests.support.misleading_loads import MISLEADING, result_on
from tests.support.physics_reference import BY_SUBSET, PERIODS
from tests.support.short_runs import drive_solver, known_subset, subset_of
from tests.support.slow_modes import MODES, subset_on
from windtail.solvers.registry import make_solver

RESPONSES = {
    "blade": {"channel": "RootMyb1"},
    "tower": {"channel": "TwrBsMyt"},
    "mudline": {"channel": "-ReactMYss"},
    "acceleration": {"channel": "YawBrTAxp", "extreme": "abs"},
    "shear": {"channel": "-ReactFXss"},
}


def whole_budget(arguments: argparse.Namespace) -> dict:
    return {"tolerance": 0} if arguments.method == "guided" else {}


def on_builtin(arguments: argparse.Namespace, seed: int):
    keys = {
        "site": published(arguments.site),
        "turbine": TURBINE,
        "solver": {"kind": "builtin"},
        "return_periods": PERIODS if arguments.method == "subset" else [50],
    }
    keys |= {"responses": {name: RESPONSES[name] for name in arguments.only or RESPONSES}}
    keys |= {"simulation": {"base_seed": seed, "turbulence": arguments.turbulence}}
    method = subset_of(keys | {"methods": {arguments.method: {"budget": arguments.budget, **whole_budget(arguments)}}})
    solver_for = cache(lambda kind: make_solver(method.study.of_kind(kind)))
    return drive_solver(method, lambda run: solver_for(run.condition.kind).simulate(run, None))


def repeat(arguments: argparse.Namespace, seed: int) -> pd.DataFrame:
    if mode := MODES.get(arguments.problem):
        result = subset_on(mode, arguments.budget, seed, arguments.method, **whole_budget(arguments))
        truth = {("x", 50): mode.truth}
    elif load := MISLEADING.get(arguments.problem):
        result = result_on(load, arguments.budget, seed, arguments.method, **whole_budget(arguments))
        truth = {("x", 50): load.truth()}
    elif problem := PROBLEMS.get(arguments.problem):
        result = known_subset(problem, arguments.budget, seed, arguments.only)
        truth = {(name, 50): value for name, value in problem.truth().items()}
    else:
        result = on_builtin(arguments, seed)
        truth = {
            (name, years): value
            for name, keys in RESPONSES.items()
            for years, value in zip(PERIODS, BY_SUBSET[keys["channel"]], strict=True)
            if (arguments.site, arguments.turbulence) == ("site15", 0.15)
        }
    warned = {each.response for each in result.notices if each.level == "warning" and each.code != "impossible-seas"}
    return pd.DataFrame(
        {name: getattr(each, name) for name in ("response", "return_period", "value", "low", "high")}
        | {"truth": truth.get((each.response, each.return_period), np.nan), "warned": 100 * (each.response in warned)}
        for each in result.estimates
    )


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    truth = rows.truth.fillna(rows.groupby(["response", "return_period"]).value.transform("mean"))
    rows = rows.assign(
        error=100 * (rows.value - truth) / truth.abs(),
        covered=100.0 * truth.between(rows.low, rows.high),
        width=100 * (rows.high - rows.low) / truth.abs(),
    )
    return rows.groupby(["return_period", "response"], sort=False).agg(
        repeats=("error", "size"),
        mean=("value", "mean"),
        bias=("error", "mean"),
        rms=("error", lambda errors: np.sqrt(np.mean(errors**2))),
        covered=("covered", "mean"),
        width=("width", "median"),
        warned=("warned", "mean"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", choices=["subset", "guided"], default="subset")
    parser.add_argument("--budget", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--problem", choices=[*MODES, *MISLEADING, *PROBLEMS], help="in place of the built-in turbine")
    parser.add_argument("--site", default="site15")
    parser.add_argument("--turbulence", type=float, default=0.15)
    parser.add_argument("--only", nargs="+", help="these responses")
    arguments = parser.parse_args()
    gc.set_threshold(50_000)  # as in a job
    arguments.folder.mkdir(parents=True, exist_ok=True)
    parts = (
        arguments.method,
        arguments.problem,
        arguments.site,
        arguments.turbulence,
        arguments.budget,
        *(arguments.only or ()),
    )
    repeats = []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.repeats):
        if not (path := arguments.folder / f"{'-'.join(map(str, parts))}-{seed}.csv").exists():
            repeat(arguments, seed).to_csv(path, index=False)
        repeats.append(pd.read_csv(path))
        print(f"seed {seed}:", *repeats[-1].query("return_period == 50").value.map("{:.4g}".format), flush=True)
    print(scores(pd.concat(repeats, ignore_index=True)).sort_index(level=0, sort_remaining=False).round(3).to_string())


if __name__ == "__main__":
    main()
