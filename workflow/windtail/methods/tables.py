"""Every table that a method or the comparison of variants can give, and every column of it.

Loads are in the response's unit and have its sign. A number that cannot be computed is NaN. A method gives only the
tables that apply to it. The tables are saved as CSV files, so their names and the order of their columns are fixed.
A table that names conditions ends with their own settings, where cases have any.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from windtail.core.conditions import CONDITION_COLUMNS, TIMELINE_COLUMNS, Condition
from windtail.core.responses import Response
from windtail.core.variables import SETTING_NAMES, VARIABLES
from windtail.methods.base import MethodResult
from windtail.stats.base import Interval


class TableSchema(NamedTuple):
    about: str
    columns: dict[str, str]
    """The meaning of each column, in the order in which they are written."""


_RESPONSE = {"response": "the response's name"}
_RESPONSE_AND_PERIOD = {**_RESPONSE, "return_period": "in years"}
_VARIABLES = {variable.name: f"{variable.label}, in {variable.unit}" for variable in VARIABLES}
_CONDITION = dict.fromkeys(CONDITION_COLUMNS, "of the condition")
_INTERVAL = {"low": "the lower end of the 95 % interval", "high": "the upper end of the 95 % interval"}
_VALUE = {"value": "the return value"}
_ESTIMATE = {**_VALUE, **_INTERVAL}
_UNIT = {"unit": "of the loads in this row"}
_STATE = {"state": "operating or parked"}
_CONTOUR = {"contour": "outer, inner, or the name of a population"}
_CONTOUR_PERIOD = {"contour_period": "the contour's own return period, in years"}
_PLANE = {"plane": "wind_speed-hs or tp-hs"}
_POPULATION = {"population": "operating, unavailable, above cut-out or below cut-in"}
_WEIGHT = {"weight": "the population's share of time"}
_CASE = {**_RESPONSE, "case": "the label of the load case"}
_ACER_RATE = {
    **_CASE,
    "k": "a peak counts if the k - 1 before it stayed below the level",
    "level": "the threshold",
    "rate": "exceedances of it in an hour",
}
_FIT = {
    **_RESPONSE,
    **_STATE,
    "data": "what was fitted: the maxima of `blocks`, or the `maxima` of whole runs; "
    "with `, mild loads` for the conditions that were fitted apart from those with large loads",
}
_VARIANT = {"variant": "the variant that is compared with the first", **_RESPONSE}
_RATIO = {
    "value": "the variant's",
    "reference": "the first variant's",
    "unit": "of both; it is the first variant's",
    "ratio": "value over reference",
    **_INTERVAL,
}
_DLC = {"dlc": "the name of the design load case"}
_NUMBER = {"condition": "its number within the case, as in `conditions`"}
_DESIGN_LOAD = {
    **_DLC,
    **_RESPONSE,
    "characteristic": "the case's statistic in its worst condition",
    "safety_factor": "the partial safety factor",
    "design": "their product",
    **_UNIT,
    "statistic": "mean, upper half, largest or long-term",
    **_NUMBER,
    **_CONDITION,
    "timeline": "the gust, the event and the azimuth, in words",
}

TABLES = {
    # Most methods
    "levels": TableSchema(
        "Return value against return period. Contour methods give only the study's periods, as each needs a contour.",
        {**_RESPONSE_AND_PERIOD, **_ESTIMATE},
    ),
    "site_uncertainty": TableSchema(
        "How far the scatter between the years of a fitted site's record moves each return value.",
        {**_RESPONSE_AND_PERIOD, **_VALUE, **{end: f"{text}, from the site alone" for end, text in _INTERVAL.items()}},
    ),
    "impossible_seas": TableSchema(
        "The shares of each return value's exceedance that come from seas which cannot occur.",
        {
            **_RESPONSE_AND_PERIOD,
            "breaking": "from seas that are too steep, or too high for the water's depth",
            "too_long": "from seas with too long a peak period",
        },
    ),
    "seeds": TableSchema(
        "The estimate against the number of seeds.",
        {**_RESPONSE_AND_PERIOD, "seeds": "the first so many of each condition are used", **_ESTIMATE},
    ),
    "gumbel_plot": TableSchema(
        "The maxima of at most 60 runs at the design condition, beside the fitted distribution.",
        {
            **_RESPONSE_AND_PERIOD,
            **_CONDITION,
            "variate": "-ln(-ln F)",
            "observed": "a run's extreme; NaN in the last rows, which extend the fitted curve",
            "fitted": "the fitted quantile",
        },
    ),
    # The pooled fit: what `Fit.diagnostics` gives
    "fit_tail": TableSchema(
        "The tail of the standardised maxima, which have no unit, beside the fitted one.",
        {
            **_FIT,
            "variate": "-ln(-ln F)",
            "observed": "the quantile of the standardised maxima",
            "fitted": "the fitted quantile",
            "count": "the number of maxima above the observed quantile",
        },
    ),
    "fit_blocks": TableSchema(
        "The blocks into which the runs were cut, and how far they depend on each other.",
        {
            **_FIT,
            "runs": "the number fitted",
            "block_seconds": "the length of the blocks that were fitted",
            "extremal_index": "of the 30 s blocks; 1 is independence",
            "variance_inflation": "from the dependence that is left within a run",
            "tail_share": "the share of the maxima that lie in the fitted tail",
        },
    ),
    "fit_shape": TableSchema(
        "The shape of the tail against wind speed, in the middle one of the seas that were run at that wind.",
        {
            **_FIT,
            "wind_speed": _VARIABLES["wind_speed"],
            "shape": "1 is Gumbel's, about 0.6 that of a Gaussian process, and below 0 is bounded",
            **_INTERVAL,
        },
    ),
    # Sums over bins
    "wind": TableSchema(
        "The response against wind speed, averaged over the seas at that wind.",
        {
            **_RESPONSE,
            "wind_speed": _VARIABLES["wind_speed"],
            **_STATE,
            "mean": "the mean of the runs",
            "median": "the median of the one-hour maximum",
            "largest": "the most extreme value in any of the runs; not averaged",
        },
    ),
    "shares": TableSchema(
        "Which bins the exceedance of the return value comes from.",
        {
            **_RESPONSE_AND_PERIOD,
            "variable": "the name of an environmental variable",
            "centre": "of its bin",
            **_STATE,
            "share": "of the exceedance; each variable's shares add up to 1 over both states",
        },
    ),
    "coverage": TableSchema(
        "One row: how much probability the bins miss.",
        {
            "bins": "the number in use",
            "left_out": "the probability of the bins that are not used",
            "beyond": "the probability of the hours beyond the grid",
            "exceedance": "the hourly exceedance probability of the longest return period",
        },
    ),
    "uncovered": TableSchema(
        "The conditions that have no imported run near them, summed over the seas of each wind speed.",
        {
            **_RESPONSE,
            "wind_speed": "in m/s",
            **_STATE,
            "probability": "their share of all time",
            "share": "their share of the longest return period's exceedance",
        },
    ),
    "fatigue": TableSchema(
        "Lifetime damage-equivalent loads.",
        {
            **_RESPONSE,
            "wohler_exponent": "the slope m of the S-N curve",
            "lifetime": "in years",
            "cycles": "the number of equivalent cycles",
            "value": "the range that does the lifetime's damage in so many cycles",
            **_INTERVAL,
            **_UNIT,
            "probability": "the share of time that has runs with a rainflow count",
            "direction": "of a resultant of two channels: the worst, in degrees from the first towards the second",
        },
    ),
    "bins": TableSchema(
        "SLTA's estimate against the number of bins.",
        {**_RESPONSE_AND_PERIOD, "bins": "the most important so many are summed", **_VALUE},
    ),
    "convergence": TableSchema(
        "The estimate of `adaptive` or `guided` after each round.",
        {**_RESPONSE_AND_PERIOD, "runs": "the number made so far", **_ESTIMATE},
    ),
    "loading": TableSchema(
        "Superposition, as in Table 3 of Li, Gao and Moan (2016). Each value includes the gravity load once.",
        {**_RESPONSE_AND_PERIOD, "loading": "wind only, waves only or superposed", **_ESTIMATE, **_UNIT},
    ),
    # Subset simulation and guided sampling
    "events": TableSchema(
        "The short runs whose extreme is nearest to each return value, each from another chain.",
        {
            **_RESPONSE_AND_PERIOD,
            "event": "its number; the report shows the first",
            **_CONDITION,
            "value": "its extreme",
            **_UNIT,
            "time": "of the extreme, in seconds from the start of the run; NaN if its series is not kept",
            "noise": "its turbulence and waves, for `windtail deck --noise`",
        },
    ),
    "event_series": TableSchema(
        "The first event against time, with its transient.",
        {
            **_RESPONSE_AND_PERIOD,
            "channel": "Wind1VelX, Wave1Elev, BldPitch1, RotSpeed, or `response` for the response itself",
            "time": "in seconds",
            "value": "the channel's",
            "unit": "of the channel",
        },
    ),
    "bands": TableSchema(
        "The bands of wind speed and state that `subset` and `guided` search apart, and their short runs.",
        {
            **_RESPONSE,
            "band": "idling, around rated, up to cut-out or storm",
            "state": "operating or parked",
            "memory": "the seconds after which the response has forgotten a run's start; NaN if not measured",
            "period": "of the vibration that it remembers longest, in s; NaN if there is none",
            "transient": "of its short runs, in s",
            "duration": "the seconds that count in each",
            "runs": "their number",
            "share": "of the exceedances of the longest return period's value",
        },
    ),
    "chains": TableSchema(
        "The levels of a subset simulation.",
        {
            **_RESPONSE,
            "band": "as in the table `bands`",
            "level": "its number; the runs of level 0 are independent",
            "probability": "that a short run of the band belongs to it, with the weather drawn as at this level",
            "chains": "their number",
            "runs": "the number of short runs",
            "failed": "how many of them failed",
            "kept": "the share of the chains' moves that were kept",
            "median": "of the extremes",
            "wind_speed": "the median hub wind, in m/s",
        },
    ),
    "diagnostics": TableSchema(
        "What the return values of `subset` and `guided` rest on.",
        {
            **_RESPONSE_AND_PERIOD,
            "extremal_index": "the share of the exceeding short runs that would be the first of their hour",
            "sources": "the effective number of runs that exceed the value, or in `subset` that of the chains two "
            "levels before from which they descend",
        },
    ),
    "predictions": TableSchema(
        "The short runs that the network of `guided` chose, with what it had predicted of them.",
        {
            **_RESPONSE,
            "round": "the first only trains the network",
            "band": "as in the table `bands`",
            "predicted": "its extreme, by the network before the run was made",
            "simulated": "its extreme",
            "share": "of the exceedances of the longest return period's value",
        },
    ),
    # Populations
    "populations": TableSchema(
        "Return value against return period, as if one population acted all the time. "
        "The method `subpopulations` gives its two-point curves, and FLTA its sums.",
        {**_RESPONSE, **_POPULATION, **_WEIGHT, "return_period": "in years", **_VALUE},
    ),
    "population_shares": TableSchema(
        "Which populations the exceedance of the return value comes from.",
        {**_RESPONSE_AND_PERIOD, **_POPULATION, **_WEIGHT, "share": "of the exceedance"},
    ),
    "isoquants": TableSchema(
        "The load at scattered points that fill a population's outer contour.",
        {**_RESPONSE, **_POPULATION, **_PLANE, **_VARIABLES, "level": "the study's fractile of the one-hour maximum"},
    ),
    # Contours
    "outlines": TableSchema(
        "The points, in order, of a closed line around each contour as seen in a plane.",
        {**_CONTOUR, **_CONTOUR_PERIOD, **_PLANE, **_VARIABLES},
    ),
    "searched": TableSchema(
        "The conditions that a search ran.",
        {
            **_RESPONSE_AND_PERIOD,
            **_CONTOUR,
            **_CONDITION,
            "level": "the extreme load by which the search ranks them",
            "role": "searched; finalist, which is a design-point candidate and gets all seeds; or design",
        },
    ),
    "designs": TableSchema(
        "The design condition of each contour.",
        {
            **_RESPONSE_AND_PERIOD,
            **_CONTOUR,
            **_CONTOUR_PERIOD,
            **_CONDITION,
            "fractile": "of the one-hour maximum, at which the load is taken",
            "value": "the extreme load there",
            **_INTERVAL,
            "seeds": "the number at this condition",
            "governs": "it gives the method's answer; of sub-populations, it has the largest share",
        },
    ),
    "fractiles": TableSchema(
        "The load at a contour's design condition against the fractile, to show the error against FLTA.",
        {**_RESPONSE_AND_PERIOD, **_CONTOUR, "fractile": "of the one-hour maximum", "value": "the extreme load"},
    ),
    "exact_fractiles": TableSchema(
        "The fractile at which a contour would give FLTA's return value.",
        {
            **_RESPONSE_AND_PERIOD,
            **_CONTOUR,
            "reference": "FLTA's return value",
            "fractile": "NaN outside 0.001 to 1 - 1e-9",
        },
    ),
    "published_interval": TableSchema(
        "CI% as published by Li, Gao and Moan (2016, Eq. 14). It is not a 95 % interval.",
        {**_RESPONSE_AND_PERIOD, "seeds": "the number at the design condition", "percent": "CI%"},
    ),
    "scan": TableSchema(
        "MECM's first step: operating wind speeds, each in its median sea.",
        {
            **_RESPONSE_AND_PERIOD,
            **_VARIABLES,
            **_CONTOUR_PERIOD,
            "level": "the extreme load, extrapolated from the contour's period to the return period",
            "chosen": "this wind speed's contour is searched",
        },
    ),
    "percentile_test": TableSchema(
        "Agarwal and Manuel's test of whether the design condition has enough seeds.",
        {
            **_RESPONSE_AND_PERIOD,
            **_CONDITION,
            "seeds": "the number at this condition",
            "percentile": "the 84th, of the runs' maxima",
            "width": "of its bootstrap 90 % interval, as a fraction of it",
            "converged": "the width is under 0.15",
        },
    ),
    "coincidence": TableSchema(
        "Whether the extreme load comes with the highest wave, in each run at the design condition that has a series.",
        {
            **_RESPONSE_AND_PERIOD,
            "replicate": "the run's number at the condition",
            "load": "its extreme load",
            "crest": "its highest wave crest",
            "lag": "the seconds from crest to load",
            "together": "they are within one peak period",
        },
    ),
    # Load cases. Each return value is conditional: it holds if its case lasts for the whole return period.
    "cases": TableSchema(
        "The return value of each load case.",
        {
            **_RESPONSE_AND_PERIOD,
            **_CONDITION,
            "runs": "the number in this case",
            "largest": "the most extreme value in them",
            **_ESTIMATE,
            "governs": "it gives the method's answer",
        },
    ),
    "acer_rates": TableSchema(
        "ACER's empirical curves for each k, at 50 levels. `rate` and `low` can be 0.", {**_ACER_RATE, **_INTERVAL}
    ),
    "acer_tails": TableSchema(
        "ACER's fitted tail, from the tail marker (its first row) to the longest return period.", _ACER_RATE
    ),
    "acer_levels": TableSchema(
        "The return value of each load case by ACER, beside that of a Gumbel fit to the runs' maxima.",
        {
            **_CASE,
            "return_period": "in years",
            **_ESTIMATE,
            "gumbel": "the return value of the Gumbel fit",
            "gumbel_low": _INTERVAL["low"],
            "gumbel_high": _INTERVAL["high"],
            "largest": "the most extreme value in the records",
            "tail_marker": "the level above which the tail is fitted",
            **_UNIT,
        },
    ),
    "acer_statistics": TableSchema(
        "Statistics of each response's channel, and of `power` where the solver writes GenPwr.",
        {
            **_CASE,
            "records": "the number of time series",
            "mean": "over all records",
            "std": "the root of the mean variance within a record",
            **_UNIT,
        },
    ),
    "acer_spectra": TableSchema(
        "One-sided spectra, averaged over the records and into at most 120 bands.",
        {**_CASE, "frequency": "in Hz", "density": "in the response's unit squared, per Hz"},
    ),
    # Design load cases
    "load_cases": TableSchema(
        "The definition of each design load case, as it was run.",
        {
            **_DLC,
            "situation": "what it stands for",
            **_STATE,
            "wind_model": "NTM, ETM, EWM, EOG, ECD or EWS",
            "wind_speeds": "in m/s; of many, their range and number",
            "sea_state": "NSS, SSS, ESS-1, ESS-50, joint, given or none",
            "yaw_errors": "in degrees",
            "wave_directions": "in degrees",
            "water_levels": "in m",
            "currents": "in m/s",
            "event": "with its pitch rate",
            "seeds": "runs of each condition; for fatigue, the seas of a wind speed are so many times `seas`",
            "duration": "in s",
            "statistic": "mean, upper half, largest, long-term or fatigue",
            "safety_factor": "the partial safety factor",
            "conditions": "their number",
            "runs": "their number",
            "source": "where the definition comes from",
            "changed": "the keys that the study sets",
        },
    ),
    "conditions": TableSchema(
        "Every condition of every design load case.",
        {
            **_DLC,
            **_NUMBER,
            **_CONDITION,
            "runs": "their number",
            "probability": "for fatigue: the share of the lifetime that it stands for",
            **dict.fromkeys(TIMELINE_COLUMNS, "as templates get it; empty where the run has no such thing"),
        },
    ),
    "sea_states": TableSchema(
        "The sea states that the cases use, with a row for each period.",
        {"sea_state": "NSS, SSS, ESS-1 or ESS-50", **_VARIABLES, "source": "site or study"},
    ),
    "characteristic": TableSchema("Each ultimate case's loads, in its governing condition.", _DESIGN_LOAD),
    "envelope": TableSchema(
        "The row of `characteristic` with each response's most severe design load.",
        {**_DESIGN_LOAD, "long_term": "the 50-year value of the reference method", "method": "its key"},
    ),
    "by_wind": TableSchema(
        "Each ultimate case's statistic in the worst condition of each wind speed.",
        {**_RESPONSE, **_DLC, "wind_speed": "in m/s", "value": "not factored"},
    ),
    "simultaneous_loads": TableSchema(
        "All loads at the instant of one response's extreme, in the run whose extreme is nearest the characteristic.",
        {
            **_DLC,
            **_RESPONSE,
            "load": "a response, or a channel of a resultant",
            "simulated": "its value in the run",
            "scale": "the response's characteristic value over its extreme in the run",
            "characteristic": "simulated times scale",
            "safety_factor": "the response's in this case",
            "design": "the characteristic value with its safety factor",
            **_UNIT,
            **_NUMBER,
            "replicate": "of the run",
            "time": "of the extreme, in s",
        },
    ),
    # The comparison of variants
    "long_term_ratios": TableSchema(
        "Each variant's return value over the first variant's.",
        {
            **_VARIANT,
            "method": "its key",
            "return_period": "in years",
            **_RATIO,
            "condition": "the label of the variant's design condition",
            "reference_condition": "the label of the first variant's",
            "moved": "the two differ in state or own settings, or by over 5 % in wind, Hs or Tp",
        },
    ),
    "short_term_ratios": TableSchema(
        "Each variant's mean extreme of a run, over the first variant's on the same seeds.",
        {
            **_VARIANT,
            "condition": "the label of a design condition",
            "governs": "whose design condition it is, such as `linear (iform), second-order (ecm)`",
            "pairs": "the number of seeds for which both variants have a run",
            **_RATIO,
        },
    ),
}


def add_rows(result: MethodResult, name: str, /, **columns: Any) -> None:
    """Append rows to one of `TABLES`. Each column is an array, or one value for all rows."""
    import pandas as pd

    expected = list(TABLES[name].columns)
    if _CONDITION.keys() <= set(expected):
        expected += [name for name in SETTING_NAMES if name in columns]
    if set(columns) != set(expected):
        raise KeyError(f"table {name} has the columns {expected}, not {list(columns)}")
    count = next((len(values) for values in columns.values() if np.ndim(values)), 1)
    if count:
        rows = pd.DataFrame({column: columns[column] for column in expected}, index=range(count))
        earlier = result.tables.get(name)
        result.tables[name] = rows if earlier is None else pd.concat([earlier, rows], ignore_index=True)


def condition_columns(conditions: Sequence[Condition]) -> dict[str, list[Any]]:
    """The columns that name these conditions, and one for each setting that any of them has of its own."""
    columns = {name: [getattr(condition, name) for condition in conditions] for name in _CONDITION}
    given = {name for condition in conditions for name, _ in condition.own_settings}
    return columns | {name: [condition.settings.get(name, np.nan) for condition in conditions] for name in given}


def finite(values: Any) -> Any:
    """The values, with NaN in place of an infinity."""
    return np.where(np.isfinite(values), values, np.nan)


def signed(response: Response, interval: Interval) -> dict[str, Any]:
    """The columns `value`, `low` and `high`. A minimum is fitted as the maximum of its negative, and is turned back."""
    value, low, high = (response.sign * np.asarray(part, float) for part in interval)
    if response.sign < 0:
        low, high = high, low
    return {"value": finite(value), "low": np.minimum(low, value), "high": np.maximum(high, value)}
