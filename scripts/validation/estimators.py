"""Score every method against return values that are known exactly, or counted by brute force.

    python -m scripts.validation.estimators FOLDER [PROBLEM ...] [--only LABEL ...] [--budget N] [--repeats N]

FOLDER keeps each finished repeat, so the same command continues until the code changes. Errors are in per cent
of the true value. `fit` is the fit's share of the error of MECM and SLTA, against exact short-term distributions.
"""

import argparse
import json
import math
import time
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from scripts.validation.short_term import simulated_level, with_known_distributions
from tests.support import brute_force
from tests.support.hold_out import HOLD_OUT
from tests.support.in_memory import GRID, TURBINE, drive, published, summed_return_values
from tests.support.known_problems import PROBLEMS
from tests.support.physics_reference import physics_reference
from tests.support.physics_runs import PhysicsRuns, Simulations
from tests.support.score_folder import folder_of_this_code
from windtail.config.loading.study_file import study_from
from windtail.core.variables import WIND_AXIS
from windtail.methods.base import Problem
from windtail.methods.contour.candidates import median_seas
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.metocean.contours import exceedance
from windtail.stats.fitting import fit_sample

PHYSICS, ELSEWHERE = "physics", "physics-elsewhere"
"""The built-in turbine at site 15, and at site 14 with more turbulence, where only the fit's share can be scored."""
_BENT = ("TwrBsMyt", "-ReactMYss", "YawBrTAxp")
"""Its loads that have a second mechanism, whose exact short-term values are simulated."""
_NEAR_RATED = (10.5, 12, 13.5)
_APPORTIONED = ("mecm", "slta")
_FIRST_SEED = 100
"""Lower seeds were in view when the fit was made."""
DEVELOPMENT = [*PROBLEMS, PHYSICS]
"""The problems that were in view when the pooled fit's constants were chosen."""
KNOWN = PROBLEMS | HOLD_OUT
COMPARED = [PHYSICS, "emulator", *HOLD_OUT]
"""The problems on which every method is scored, with its default settings."""
_SOURCES = (Path(__file__).parent, Path(brute_force.__file__).parent)


@dataclass(frozen=True, eq=False)
class Trial:
    problem: str
    key: str
    repeats: int
    settings: dict = field(default_factory=dict)
    recipe: str = "windtail"

    @property
    def label(self) -> str:
        return self.key + (" (published)" if self.recipe == "published" else "")

    @property
    def size(self) -> int:
        return self.settings.get("budget") or self.settings.get("seeds", 0)


def trials(budget: int, repeats: int) -> list[Trial]:
    found = [Trial(problem, "adaptive", repeats, {"budget": budget, "tolerance": 0}) for problem in [*KNOWN, PHYSICS]]
    for problem in [*KNOWN, PHYSICS, ELSEWHERE]:
        for key in [*_APPORTIONED, *("flta", "ecm", "iform", "subpopulations") * (problem in COMPARED)]:
            found.append(Trial(problem, key, repeats, GRID if key in ("flta", "slta") else {}))
    found.append(Trial(PHYSICS, "flta", 1, GRID | {"seeds": 10}, "published"))
    return found


@cache
def method_of(trial: Trial):
    if trial.problem in KNOWN:
        known = KNOWN[trial.problem]
        responses = {name: {"channel": name} for name in known.distributions}
        keys = {"site": known.site, "turbine": known.turbine}
    else:
        responses = {name: {"channel": name, "extreme": extreme} for name, extreme in brute_force.RESPONSES.items()}
        site, turbulence = ("site15", 0.15) if trial.problem == PHYSICS else ("site14", 0.18)
        keys = {
            "site": published(site),
            "turbine": TURBINE,
            "solver": {"kind": "builtin"},
            "simulation": {"turbulence": turbulence},
            "return_periods": [0.1, 1, 50] if trial.key in ("flta", "adaptive") else [50],
        }
    keys |= {"name": "validation", "responses": responses, "recipe": trial.recipe}
    study = study_from(keys | {"methods": {trial.key: trial.settings}}, ".")
    return make_method(trial.key, Problem(study, load_climates(study)[0], fit_sample))


@lru_cache(2)
def source_of(problem: str, repeat: int):
    if problem in KNOWN:
        return KNOWN[problem].runs(_FIRST_SEED + repeat)
    return PhysicsRuns(Simulations(method_of(Trial(problem, "ecm", 0)).study, _FIRST_SEED + repeat))


@cache
def exact_values(problem: str, key: str) -> dict[str, float]:
    """What MECM or SLTA gives with exact short-term distributions."""
    method = method_of(Trial(problem, key, 0, GRID if key == "slta" else {}))
    if problem in KNOWN:
        return with_known_distributions(method, KNOWN[problem])
    values = {}
    for response in (each for each in method.study.response_list if each.name in _BENT):
        values[response.name], design_point = _design_point(problem, response)
        if key == "slta":
            bins = method.bins.take(method._around(design_point))
            values[response.name] = simulated_level(
                method.study, response, bins.conditions, bins.weights, exceedance(50), seed=0
            )
    return values


@cache
def _design_point(problem: str, response):
    """MECM's value and condition on the built-in turbine: the largest near rated wind, where its contour is small."""
    method = method_of(Trial(problem, "mecm", 0))
    line = median_seas(method.problem.climate, method.study.turbine, _NEAR_RATED)
    shares = ndtr(-line.normal[:, WIND_AXIS])
    loads = [
        simulated_level(method.study, response, [condition], [share], exceedance(50), seed)
        for seed, (condition, share) in enumerate(zip(line.conditions, shares, strict=True))
    ]
    return max(loads), line.conditions[int(np.argmax(loads))]


def one_repeat(trial: Trial, repeat: int) -> list[dict]:
    method, source = method_of(trial), source_of(trial.problem, repeat)
    if trial.key in ("flta", "adaptive"):
        rows = summed_return_values(method, source)
    else:
        result, asked = drive(method, source)
        rows = [(e.response, e.return_period, sum(asked.values()), e.value, e.low, e.high) for e in result.estimates]
    exact = exact_values(trial.problem, trial.key) if trial.key in _APPORTIONED else {}
    return [
        {"problem": trial.problem, "method": trial.label, "size": trial.size, "exact": exact.get(name, math.nan)}
        | {"response": name, "return_period": period, "runs": runs, "value": value, "low": low, "high": high}
        for name, period, runs, value, low, high in rows
    ]


def true_values(problem: str, folder: Path) -> pd.DataFrame:
    """`binned` is what the exact distribution gives on FLTA's bins."""
    if problem not in KNOWN:
        table = physics_reference()
        table = table if problem == PHYSICS else table.assign(truth=np.nan)
        return table.assign(problem=problem, binned=table.truth)
    path = folder / f"truth-{problem}.csv"
    if not path.exists():
        table = {"truth": KNOWN[problem].truth(), "binned": KNOWN[problem].truth(axes=tuple(GRID.values()))}
        pd.DataFrame(table).assign(problem=problem, return_period=50).to_csv(path, index_label="response")
    return pd.read_csv(path)


def scored(estimates: pd.DataFrame, truths: pd.DataFrame) -> pd.DataFrame:
    rows = estimates.merge(truths)
    return rows.assign(
        error=100 * (rows.value - rows.truth) / rows.truth.abs(),
        fit=100 * (rows.value - rows.exact) / rows.truth.fillna(rows.exact).abs(),
        beyond_bins=100 * (rows.value - rows.binned) / rows.truth.abs(),
        covered=100.0 * rows.truth.between(rows.low, rows.high),
        covered_binned=100.0 * rows.binned.between(rows.low, rows.high),
        width=100 * (rows.high - rows.low) / rows.value.abs(),
    )


def _rms(errors: pd.Series) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """By response, and over all responses together."""
    groups = pd.concat([rows, rows.assign(response="(all)")]).groupby(
        ["problem", "method", "size", "return_period", "response"]
    )
    return groups.agg(
        count=("error", "size"),
        runs=("runs", "median"),
        bias=("error", "mean"),
        fit=("fit", "mean"),
        fit_standard_error=("fit", "sem"),
        beyond_bins=("beyond_bins", "mean"),
        rms=("error", _rms),
        covered=("covered", "mean"),
        covered_binned=("covered_binned", "mean"),
        width=("width", "median"),
    )


def physics_table(rows: pd.DataFrame) -> str:
    """In Markdown: the mean error of each method, for every return value that the brute force resolves."""
    rows = rows.assign(column=rows.response + rows.return_period.map(", {:g} y".format))
    adaptive = rows[rows.method == "adaptive"].groupby("column")
    lines = {"reference's own 95 % interval": ("", rows.groupby("column").reach.first().map("±{:.1f}".format))}
    for method, own in rows.groupby("method"):
        lines[method] = (f"{own.runs.median():,.0f}", own.groupby("column").error.mean().map("{:+.1f}".format))
        if method == "adaptive":
            lines["adaptive, RMS"] = ("", adaptive.error.agg(_rms).map("{:.1f}".format))
            lines["adaptive, intervals that cover"] = ("", adaptive.covered.mean().map("{:.0f}".format))
    columns = sorted(rows.column.unique())
    cells = [["", "Runs", *columns], ["---"] * (2 + len(columns))]
    cells += [[name, runs, *values.reindex(columns, fill_value="")] for name, (runs, values) in lines.items()]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def trust_table(rows: pd.DataFrame) -> str:
    """In Markdown: each method's runs, the range of its responses' mean errors, its RMS error and its coverage."""
    rows = rows[rows.problem.isin(COMPARED) & (rows.return_period == 50) & ~rows.method.str.contains("published")]
    kinds = rows.problem.where(~rows.problem.isin(HOLD_OUT), "hold-out")
    lines = []
    for (method, kind), own in rows.groupby(["method", kinds]):
        bias = own.groupby("response").error.mean()
        errors = f"{bias.min():+.0f} to {bias.max():+.0f} | {_rms(own.error):.1f} | {own.covered.mean():.0f}"
        lines.append(f"| {method} | {kind} | {own.runs.median():,.0f} | {errors} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("problems", nargs="*", help=f"of {', '.join([*KNOWN, PHYSICS, ELSEWHERE])}; all if left out")
    parser.add_argument("--only", nargs="+", help="these methods, such as adaptive or 'flta (published)'")
    parser.add_argument("--budget", type=int, default=1000, help="the runs of adaptive")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--minutes", type=float, default=math.inf, help="stop after this long, and score what is done")
    arguments = parser.parse_args()
    folder = folder_of_this_code(arguments.folder, _SOURCES)
    folder.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + 60 * arguments.minutes
    chosen = [
        trial
        for trial in trials(arguments.budget, arguments.repeats)
        if trial.problem in (arguments.problems or [trial.problem]) and trial.label in (arguments.only or [trial.label])
    ]
    rows = []
    # In this order, any finished part has about the same share of each trial's repeats.
    work = sorted(((trial, repeat) for trial in chosen for repeat in range(trial.repeats)), key=_progress)
    for trial, repeat in work:
        path = folder / f"{trial.problem}-{trial.key}-{trial.recipe}-{trial.size}-{repeat}.json"
        if not path.exists() and time.monotonic() < deadline:
            path.write_text(json.dumps(one_repeat(trial, repeat)))
        rows += json.loads(path.read_text()) if path.exists() else []
    if not rows:
        raise SystemExit("no repeat is finished")
    estimates = pd.DataFrame(rows)
    estimates = scored(estimates, pd.concat(true_values(name, folder) for name in estimates.problem.unique()))
    print(summary(estimates).round(1).to_csv())
    if PHYSICS in set(estimates.problem):
        print(physics_table(estimates[estimates.problem == PHYSICS]))
    print(f"\n{trust_table(estimates)}")


def _progress(piece: tuple[Trial, int]) -> float:
    return piece[1] / piece[0].repeats


if __name__ == "__main__":
    main()
