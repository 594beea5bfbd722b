"""Show which of the pooled fit's constants matter, by fitting the same runs again with each one changed.

    python -m scripts.validation.sensitivity FOLDER [--repeats N] [--only CONSTANT ...]

The runs are those that `adaptive` chooses on every problem but the hold-out, and FOLDER keeps them. A number is changed
to a low and a high value, and a grid of basis functions is left out. Figures are in per cent of the true value.
"""

import argparse
import pickle
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from scripts.validation.estimators import DEVELOPMENT, Trial, method_of, source_of, true_values
from tests.support.in_memory import requests_of
from windtail.core.hashing import digest
from windtail.core.variables import VARIABLE_NAMES
from windtail.methods.binned.long_term_sum import binned_return_values
from windtail.stats.fitting import fit_sample
from windtail.stats.pooled import fit, model, regression, surfaces, tail
from windtail.stats.pooled.regression import MeanScaleRegression

_NUMBERS = {
    model: {
        "_SHARE": (0.6, 0.97),
        "_BENT_SHARE": (0.2, 0.6),
        "_REJECTED": (1e-8, 1e-2),
        "_DOUBTFUL_SHAPES": ((1, 1.5), (9, 10)),
        "_LONG_BLOCK": (1, 5),
        "_INDEPENDENT": (0.75, 0.95),
    },
    tail: {
        "_USUAL_SHAPE": (0.6, 1.0),
        "_LEAST_SHAPE_VARIANCE": (0, 4),
        "_BEYOND_DATA": (15, 150),
        "_DRIFT": (0, 0.4),
        "_BENT_GROWTH": (0, 1),
    },
    regression: {"_LEAST_SCALE_NUGGET": (0.005, 0.06), "_LEAST_MEAN_NUGGET": (0.015, 0.15), "_MEAN_PER_SCALE": (1, 9)},
    surfaces: {"_PULL": (0.1, 2.0)},
}
_GRIDS = {tail: ("_GRIDS", "_SHAPE_GRIDS"), regression: ("_SCALE_GRIDS", "_WIND_GRIDS")}
_DRAWS = 100


class Change(NamedTuple):
    label: str
    owner: Any
    name: str
    value: Any


def changes() -> Iterator[Change]:
    for owner, constants in _NUMBERS.items():
        for name, values in constants.items():
            yield from (Change(f"{name} = {value}", owner, name, value) for value in values)
    for owner, names in _GRIDS.items():
        for name in names:
            for grid in (grids := getattr(owner, name)):
                axes = ", ".join(
                    f"{(*VARIABLE_NAMES, 'steepness')[a]} {s}" for a, s in zip(grid.axes, grid.spacings, strict=True)
                )
                yield Change(f"{name} without {axes}", owner, name, tuple(each for each in grids if each is not grid))


@cache
def _adaptive(problem: str):
    return method_of(Trial(problem, "adaptive", 0, {"budget": 1000, "tolerance": 0}))


@cache
def samples_of(folder: Path, problem: str, repeat: int) -> dict:
    path, method = folder / f"samples-{problem}-{repeat}.pickle", _adaptive(problem)
    if not path.exists():
        source = source_of(problem, repeat)
        runs = source.only(requests_of(method, source)[0][-1])
        path.write_bytes(pickle.dumps({each.name: runs.sample(each) for each in method.study.response_list}))
    return pickle.loads(path.read_bytes())


_regressions: dict[bytes, MeanScaleRegression] = {}


def _kept_regression(points, position, blocks) -> MeanScaleRegression:
    """It takes most of a fit's time, and a change to the tail leaves it as it is."""
    if (key := digest(blocks.tobytes())) not in _regressions:
        _regressions[key] = MeanScaleRegression(points, position, blocks)
    return _regressions[key]


def errors(folder: Path, repeats: int, same_regression: bool) -> pd.DataFrame:
    rows = {}
    for problem in DEVELOPMENT:
        truth = true_values(problem, folder).query("return_period == 50").set_index("response").truth
        bins = _adaptive(problem).candidates
        for repeat in range(repeats):
            for name, sample in samples_of(folder, problem, repeat).items():
                kind = _kept_regression if same_regression else MeanScaleRegression
                with patch.object(model, "MeanScaleRegression", kind):
                    found = np.ravel(binned_return_values(bins, fit_sample(sample), [50]))
                rows[f"{problem} {name}", repeat] = 100 * (found - truth[name]) / abs(truth[name])
    return pd.DataFrame(rows, index=["value", "low", "high"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--only", nargs="+", help="the changes that have one of these words in their label")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print("change;RMS error;covered;median width;RMS shift of the values;largest shift of a response;that response")
    with patch.object(fit, "DRAWS", _DRAWS):
        usual = errors(arguments.folder, arguments.repeats, same_regression=True)
        _print("none", usual, usual)
        for change in changes():
            if any(word in change.label for word in arguments.only or [""]):
                with patch.object(change.owner, change.name, change.value):
                    found = errors(arguments.folder, arguments.repeats, change.owner in (model, tail))
                _print(change.label, found, usual)


def _print(label: str, found: pd.DataFrame, usual: pd.DataFrame) -> None:
    shifts = found.value - usual.value
    by_response = shifts.groupby(level=0).mean()
    worst = by_response.abs().idxmax()
    rms, covered = np.sqrt(np.mean(found.value**2)), 100 * np.mean((found.low < 0) & (found.high > 0))
    figures = rms, covered, (found.high - found.low).median(), np.sqrt(np.mean(shifts**2)), by_response[worst]
    print(label, *(f"{figure:.1f}" for figure in figures), worst, sep=";", flush=True)


if __name__ == "__main__":
    main()
