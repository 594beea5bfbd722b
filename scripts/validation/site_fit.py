"""Score `fit-site` on real records, beside virocon's two models of wind and Hs.

    python -m scripts.validation.site_fit RECORD [RECORD ...] [--height M] [--only MODEL ...]

A record is a file, or a folder of the files of one place. `--height` serves those that do not state theirs.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from windtail.core.errors import WindtailError
from windtail.metocean.contours import exceedance, reliability_index
from windtail.metocean.distributions import normal_cdf, to_standard_normal
from windtail.metocean.hindcast import Hindcast, fit_site, read_hindcast
from windtail.metocean.hindcast.checks import own_climate, storms_in

VARIABLES = ("wind", "hs")
LOW_WIND = (4, 8)
_NODES = np.linspace(-6, 6, 601)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()

Model = tuple[Callable[[str, float], float], Callable[[np.ndarray, np.ndarray], np.ndarray]]
"""The return value of a variable; and the two standard normal variables of rows of wind and Hs."""


def windtail_model(record: Hindcast) -> Model:
    climate = own_climate(fit_site(record))

    def normal(wind: np.ndarray, hs: np.ndarray) -> np.ndarray:
        return climate.to_normal(np.column_stack([wind, hs, np.full(len(hs), 10)]))[:, :2].T

    return lambda name, years: float(getattr(climate, f"{name}_at")(reliability_index(years))), normal


def virocon_model(record: Hindcast, getter: str, order: tuple[str, str]) -> Model:
    """With its own settings for the fit. The second variable of `order` is conditional on the first."""
    import virocon

    description, fitting, *_ = getattr(virocon, getter)()
    model = virocon.GlobalHierarchicalModel(description)
    model.fit(np.maximum(np.column_stack([getattr(record, name) for name in order]), 0.01), fitting)
    first, second = model.distributions
    given = first.icdf(normal_cdf(_NODES))

    def return_value(name: str, years: float) -> float:
        if name == order[0]:
            return float(first.icdf(1 - exceedance(years)))
        return brentq(lambda x: _WEIGHTS @ np.nan_to_num(1 - second.cdf(x, given=given)) - exceedance(years), 0.1, 500)

    def normal(wind: np.ndarray, hs: np.ndarray) -> np.ndarray:
        x, y = (wind, hs) if order[0] == "wind" else (hs, wind)
        cdf = np.array([first.cdf(x), second.cdf(y, given=x)])
        return to_standard_normal(cdf, 1 - cdf)

    return return_value, normal


MODELS = {
    "windtail": windtail_model,
    "virocon OMAE2020": lambda record: virocon_model(record, "get_OMAE2020_V_Hs", ("wind", "hs")),
    "virocon DNVGL": lambda record: virocon_model(record, "get_DNVGL_Hs_U", ("hs", "wind")),
}


def part_of(record: Hindcast, rows: np.ndarray) -> Hindcast:
    return replace(record, **{name: getattr(record, name)[rows] for name in (*VARIABLES, "tp", "time")})


def own_value(record: Hindcast, name: str) -> float:
    return float(np.quantile(getattr(record, name), 1 - exceedance(1)))


def halves(record: Hindcast) -> list[tuple[Hindcast, Hindcast]]:
    """Odd against even years, and the earlier half against the later, each both ways."""
    year = record.time.astype("datetime64[Y]").astype(int)
    splits = year % 2 == 0, year < np.median(year)
    return [(part_of(record, rows), part_of(record, ~rows)) for split in splits for rows in (split, ~split)]


def tried(label: str, fit: Callable[[Hindcast], Model], record: Hindcast) -> Model | None:
    try:
        return fit(record)
    except RuntimeError as error:
        print(f"{label} failed on {record.years:.0f} years: {error}")
        return None


def percent(errors: list[float]) -> str:
    return " ".join(f"{100 * error:+.1f}" for error in errors)


def scores(record: Hindcast, models: list[str]) -> pd.DataFrame:
    splits, rows = halves(record), {"record": {}}
    for name in VARIABLES:
        storms = storms_in(getattr(record, name), record.hours, record.years).return_value(50)
        rows["record"] |= {
            f"1-year {name}": f"{own_value(record, name):.1f}",
            f"held out, {name}": percent([own_value(seen, name) / own_value(new, name) - 1 for seen, new in splits]),
            f"50-year {name}": "{:.1f} ({:.1f} to {:.1f})".format(*storms),
        }
    is_low_wind = (record.wind >= LOW_WIND[0]) & (record.wind <= LOW_WIND[1])
    swell = part_of(record, is_low_wind & (record.hs > np.median(record.hs)))
    for label, fit in ((label, MODELS[label]) for label in models):
        whole, *parts = (tried(label, fit, each) for each in [record, *(seen for seen, _ in splits)])
        if whole is None:
            continue
        value, normal = whole
        of_halves = [(model[0], new) for model, (_, new) in zip(parts, splits, strict=True) if model]
        rows[label] = {"swell outside": int((np.hypot(*normal(swell.wind, swell.hs)) > reliability_index(50)).sum())}
        for name in VARIABLES:
            rows[label] |= {
                f"1-year {name}": percent([value(name, 1) / own_value(record, name) - 1]),
                f"held out, {name}": percent([half(name, 1) / own_value(new, name) - 1 for half, new in of_halves]),
                f"50-year {name}": f"{value(name, 50):.1f}",
            }
    return pd.DataFrame(rows).T.fillna("")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("records", type=Path, nargs="+")
    parser.add_argument("--height", type=float)
    parser.add_argument("--only", nargs="+", choices=list(MODELS), default=list(MODELS))
    arguments = parser.parse_args()
    for path in arguments.records:
        files = sorted(path.iterdir()) if path.is_dir() else path
        try:
            record = read_hindcast(files)
        except WindtailError:
            record = read_hindcast(files, height=arguments.height)
        warnings = ", ".join(warning.code for warning in fit_site(record).warnings) or "none"
        print(f"\n{path.name}: {record.years:.0f} years. Warnings: {warnings}")
        print(scores(record, arguments.only).to_string(), flush=True)


if __name__ == "__main__":
    main()
