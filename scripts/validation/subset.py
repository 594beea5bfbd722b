"""Score subset simulation on the built-in turbine, or on the problems whose return values are known exactly.

    python -m scripts.validation.subset FOLDER [--budget B] [--repeats N] [--problem NAME] [--site S] [--turbulence T]

FOLDER keeps the built-in turbine's loads, so the same command continues, and is quick after a change that makes the
same runs. Errors are in per cent of the reference value. Where there is none, they are from the mean of the repeats.
"""

import argparse
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.validation.physics_reference import BY_SUBSET, PERIODS
from scripts.validation.physics_runs import PhysicsRuns, Simulations
from tests.support.in_memory import TURBINE, published
from tests.support.known_problems import PROBLEMS
from tests.support.short_runs import drive_chains, known_subset, subset_of
from windtail.core.conditions import RunKind
from windtail.core.hashing import digest
from windtail.core.runs import Run
from windtail.solvers.registry import make_solver

RESPONSES = {
    "blade": {"channel": "RootMyb1"},
    "tower": {"channel": "TwrBsMyt"},
    "mudline": {"channel": "-ReactMYss"},
    "acceleration": {"channel": "YawBrTAxp", "extreme": "abs"},
    "shear": {"channel": "-ReactFXss"},
}


def on_builtin(arguments: argparse.Namespace, seed: int):
    keys = {
        "site": published(arguments.site),
        "turbine": TURBINE,
        "solver": {"kind": "builtin"},
        "return_periods": PERIODS,
    }
    keys |= {"responses": {name: RESPONSES[name] for name in arguments.only or RESPONSES}}
    keys |= {"simulation": {"base_seed": seed, "turbulence": arguments.turbulence}}
    method = subset_of(keys | {"methods": {"subset": {"budget": arguments.budget}}})
    solver = make_solver(method.study.of_kind(RunKind(method.length, from_noise=True)))
    path = arguments.folder / f"{arguments.site}-{arguments.turbulence}-{arguments.budget}-{seed}.pickle"
    known = pickle.loads(path.read_bytes()) if path.exists() else {}

    def load(response, condition):
        key = digest(solver.fingerprint(condition, {}), condition.noise.text)
        if response.name not in known.get(key, ()):
            record = solver.simulate(Run(condition, 1, 1), None).window(
                solver.simulation.transient, solver.simulation.end
            )
            known[key] = {each.name: each.as_maximum(record).max() for each in method.study.response_list}
        return known[key][response.name]

    result = drive_chains(method, load, PhysicsRuns(Simulations(method.study, seed)))
    path.write_bytes(pickle.dumps(known))
    return result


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
    parser.add_argument("--budget", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--problem", choices=list(PROBLEMS), help="in place of the built-in turbine")
    parser.add_argument("--site", default="site15")
    parser.add_argument("--turbulence", type=float, default=0.15)
    parser.add_argument("--only", nargs="+", help="these responses")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    problem, truth, rows = PROBLEMS.get(arguments.problem), {}, []
    if problem:
        truth = {(name, 50): value for name, value in problem.truth().items()}
    elif (arguments.site, arguments.turbulence) == ("site15", 0.15):
        truth = {
            (name, years): value
            for name, keys in RESPONSES.items()
            for years, value in zip(PERIODS, BY_SUBSET[keys["channel"]], strict=True)
        }
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.repeats):
        result = (
            known_subset(problem, arguments.budget, seed, arguments.only) if problem else on_builtin(arguments, seed)
        )
        warned = {notice.response for notice in result.notices if notice.level == "warning"}
        for each in result.estimates:
            row = {name: getattr(each, name) for name in ("response", "return_period", "value", "low", "high")}
            row |= {"truth": truth.get((each.response, each.return_period), np.nan)}
            rows.append(row | {"warned": 100 * (each.response in warned)})
        print(f"seed {seed}:", *(f"{e.value:.4g}" for e in result.estimates if e.return_period == 50), flush=True)
    print(scores(pd.DataFrame(rows)).sort_index(level=0, sort_remaining=False).round(3).to_string())


if __name__ == "__main__":
    main()
