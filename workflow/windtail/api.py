"""The functions for notebooks. docs/python.md shows each of them."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windtail.analysis.run_table import run_tables
from windtail.config.methods import FitKind
from windtail.config.site import Site, read_site
from windtail.core.arrays import Floats
from windtail.core.conditions import STATES, Condition, State
from windtail.core.errors import WindtailError
from windtail.core.runs import Sample
from windtail.core.variables import VARIABLE_NAMES
from windtail.metocean import contours
from windtail.metocean.climate import Climate, climate_of
from windtail.planning.batching import Machine
from windtail.planning.budget import make_budget
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.planning.required_runs import required_runs
from windtail.planning.result_folder import EXTREMES
from windtail.planning.single_runs import dlc_condition
from windtail.stats.fitting import fit_sample
from windtail.store.contents import series_table
from windtail.store.run_index import RunIndex, StoredRuns


def load_site(site: Site | str | Path, hub_height: float, shear: float = 0.14, published: bool = False) -> Climate:
    """The joint distribution of wind, Hs and Tp at a site, with the wind taken to hub height by the power law.

    Args:
        site: A preset's name, a site file, or what `fit_site` returns.
        hub_height: Metres above still water, or above the ground on land.
        shear: The exponent of the power law.
        published: Take a preset as its paper gives it, without the limits that keep out impossible seas.
    """
    if not isinstance(site, Site | str | PathLike):
        raise WindtailError(f"site should be a preset's name, a site file or what fit_site returns, not {_kind(site)}")
    if not _number("hub_height", hub_height) > 0:
        raise WindtailError(f"hub_height should be above 0 m, not {hub_height}")
    if not abs(_number("shear", shear)) <= 1:
        raise WindtailError(f"shear should be a power-law exponent between -1 and 1, such as 0.14, not {shear}")
    return climate_of(site if isinstance(site, Site) else read_site(site, published=published), hub_height, shear)


def contour(site: Climate, return_period: float = 50, points: int = 2000) -> pd.DataFrame:
    """Points that cover an environmental contour surface, by inverse FORM with one-hour conditions.

    Args:
        site: What `load_site` returns.
        return_period: Years.
        points: How many points to spread over the surface. A site on land has only two.

    Returns:
        A table of `wind_speed` (m/s at the hub), `hs` (m) and `tp` (s).
    """
    if not isinstance(site, Climate):
        raise WindtailError(f"site should be what load_site returns, not {_kind(site)}")
    _number("return_period", return_period)
    points = _whole("points", points, 1)
    return pd.DataFrame(contours.contour(site, return_period, points), columns=VARIABLE_NAMES)


def fit_maxima(
    maxima: ArrayLike, duration: float = 600, fractiles: Sequence[float] = (0.5, 0.9), fit: FitKind = "gumbel"
) -> pd.DataFrame:
    """Fractiles of the one-hour maximum in one condition, from the maxima of independent runs.

    Args:
        maxima: The largest value in each run, in any unit.
        duration: The length of each run in seconds, without its transient.
        fractiles: Probabilities between 0 and 1 that the one-hour maximum stays below the value.
        fit: `gumbel`, `gev`, `least-squares`, `weibull` or `pooled`.

    Returns:
        A table of `fractile`, `value`, and its 95 % interval from `low` to `high`, in the unit of the maxima.
    """
    _require_choice("fit", fit, get_args(FitKind))
    values, shares = _numbers("maxima", maxima), np.atleast_1d(_numbers("fractiles", fractiles))
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise WindtailError("maxima should be a list of finite numbers, one for each run")
    if (
        shares.ndim != 1
        or not len(shares)
        or not np.all((shares > 0) & (shares < 1))
        or _number("duration", duration) <= 0
    ):
        raise WindtailError("fractiles should be between 0 and 1, and duration above 0")
    conditions, unknown = (Condition.of(1, 0, 0, "operating"),), np.full(len(values), np.nan)
    position, replicate = np.zeros(len(values), np.int64), np.arange(len(values))
    sample = Sample(conditions, position, replicate, values, unknown[:, None], unknown, unknown, duration)
    found = fit_sample(sample, fit).estimate(
        conditions, lambda distributions: np.hstack([distributions.quantile(np.log(p)) for p in shares])
    )
    return pd.DataFrame({"fractile": shares, **found._asdict()})


def plan(study: str | Path, results: str | Path = "results", cores: int = 1) -> dict[str, Any]:
    """What a study needs and will cost. Nothing is run.

    Args:
        study: The study's YAML file.
        results: The folder that holds the store and the results.
        cores: How many cores are at work at once, for the wall time.

    Returns:
        What `windtail plan --json` prints: counts of runs and jobs, `core_hours`, `wall_hours` and `disk_bytes`.
        `stop` says why the study would not start, and is empty if it would.
    """
    if _number("cores", cores) < 1:
        raise WindtailError(f"cores should be 1 or more, not {cores}")
    planner = Planner(open_campaign(study, results), defers_estimates=True)
    return make_budget(planner, planner.statuses(), Machine.of_cluster(cores, planner.campaign.study))


def read_extremes(name: str, results: str | Path = "results") -> pd.DataFrame:
    """A finished study's extremes.csv, with names as they were typed.

    Args:
        name: The study's name.
        results: The folder that holds the store and the results.

    Returns:
        A row for each variant, site, response, method and return period (years). Values are in the row's `unit`.
    """
    text = dict.fromkeys(("variant", "site", "response", "unit"), _as_typed)
    path = Path(results, name, EXTREMES)
    if not path.is_file():
        raise WindtailError(f"{path} does not exist: give the name of a study that `windtail run` has finished")
    return pd.read_csv(path, converters=text)


def read_runs(study: str | Path, results: str | Path = "results") -> pd.DataFrame:
    """A study's stored runs as in runs.parquet, also while the study is unfinished.

    Args:
        study: The study's YAML file.
        results: The folder that holds the store and the results.

    Returns:
        A row for each variant, run and response. Statistics are in the row's `unit`.
    """
    planner = Planner(open_campaign(study, results))
    statuses = planner.statuses()
    tables = [table.to_pandas() for table in run_tables(required_runs(planner, statuses))]
    if not tables:
        raise WindtailError(
            f"no run in {planner.campaign.store.root} is one of {study} as it and its model are now. "
            "`read_store` gives every stored run, also those from before an edit"
        )
    return pd.concat(tables, ignore_index=True)


def read_series(
    study: str | Path,
    wind_speed: float,
    hs: float,
    tp: float,
    state: State,
    replicate: int = 0,
    *,
    variant: str | None = None,
    wind_seed: int | None = None,
    wave_seed: int | None = None,
    results: str | Path = "results",
    **settings: float | str | None,
) -> pd.DataFrame:
    """One stored run's channels against time, without the transient.

    Args:
        study: The study's YAML file.
        wind_speed: The run's mean wind at the hub, m/s.
        hs: Its significant wave height in m, as `requested_hs` in runs.parquet.
        tp: Its peak period, s.
        state: `operating` or `parked`.
        replicate: Which of the condition's runs, from 0.
        variant: The variant's name. Left out, it is the first.
        wind_seed: The wind seed of a load case that has its own.
        wave_seed: The wave seed of a load case that has its own.
        results: The folder that holds the store and the results.
        **settings: A load case's own `turbulence` (a fraction or a class), `shear`, `yaw_error` (degrees),
            `wave_direction` (degrees), `water_level` (m) and `current` (m/s), as in runs.parquet.

    Returns:
        A column for each channel, indexed by time in seconds. The channels' units are in `attrs["units"]`.
    """
    _require_choice("state", state, STATES)
    replicate = _whole("replicate", replicate, 0)
    for name, value in {"wind_speed": wind_speed, "hs": hs, "tp": tp}.items():
        _number(name, value)
    planner = Planner(open_campaign(study, results))
    condition = Condition.of(wind_speed, hs, tp, state, wind_seed, wave_seed)
    run_index = planner.run_indexes[planner.campaign.variant(variant).name]
    condition = run_index.variant.with_given_settings(condition, settings)
    return _series_table(run_index, condition, replicate)


def read_dlc_series(
    study: str | Path,
    dlc: str,
    condition: int,
    replicate: int = 0,
    *,
    variant: str | None = None,
    site: str | None = None,
    results: str | Path = "results",
) -> pd.DataFrame:
    """One stored run of a design load case, as `read_series` gives it.

    Args:
        study: The study's YAML file.
        dlc: The case's name, such as "2.3".
        condition: The condition's number within the case, as in the tables of `dlc`.
        replicate: Which of the condition's runs, from 0.
        variant: The variant's name. Left out, it is the first.
        site: The site's name. Left out, it is the first.
        results: The folder that holds the store and the results.
    """
    number, replicate = _whole("condition", condition, 1), _whole("replicate", replicate, 0)
    planner = Planner(open_campaign(study, results))
    chosen = planner.campaign.variant(variant)
    found = dlc_condition(planner, chosen, str(dlc), number, site)
    return _series_table(planner.run_indexes[chosen.name], found, replicate)


def _series_table(run_index: RunIndex, condition: Condition, replicate: int) -> pd.DataFrame:
    series = StoredRuns(run_index, {condition: replicate + 1}).series(condition, replicate)
    if series is None:
        raise WindtailError(f"the store holds no time series of replicate {replicate} at {condition.label}")
    return series_table(series)


def _as_typed(cell: str) -> str:
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def _kind(value: Any) -> str:
    return repr(value) if isinstance(value, str) or value is None else f"a value of type {type(value).__name__}"


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise WindtailError(f"{name} should be a list of numbers") from None


def _number(name: str, value: Any) -> float:
    with suppress(TypeError):
        if math.isfinite(value):
            return float(value)
    raise WindtailError(f"{name} should be a finite number, not {value!r}")


def _whole(name: str, value: Any, least: int) -> int:
    if _number(name, value) % 1 or value < least:
        raise WindtailError(f"{name} should be a whole number from {least} up, not {value}")
    return int(value)


def _require_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if value not in choices:
        raise WindtailError(f"{name} should be one of {', '.join(choices)}, not {value!r}")
