"""Lifetime damage-equivalent loads, by Miner's sum over weighted bins."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from windtail.config.responses import DesignSettings
from windtail.core.arrays import Floats, Ints
from windtail.core.loads import FatigueLoad
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Runs, Sample
from windtail.methods.base import MethodResult
from windtail.methods.tables import TABLES, add_rows
from windtail.metocean.contours import HOURS_PER_YEAR
from windtail.postprocess.rainflow import ANGLES

_ENOUGH_TIME = 0.99


class Weighting(NamedTuple):
    """What each run of a sample stands for."""

    probabilities: Floats
    """Of each bin."""
    run: Ints | slice
    """The positions of the runs in the sample. One that serves two bins is there twice."""
    bin: Ints
    """Of each of those runs."""
    factor: Floats | float = 1.0
    """On the ranges of each."""
    advice: str = "Extend the grid, or supply time series for the bins that lack them."
    """For when the bins do not hold all of the time."""

    @classmethod
    def by_condition(cls, result: MethodResult, sample: Sample) -> "Weighting":
        return cls(
            np.array([result.probabilities.get(at, 0.0) for at in sample.conditions]), slice(None), sample.position
        )


def fatigue_load(
    response: Response, ranges: Floats, unit: str, weighting: Weighting, design: DesignSettings
) -> FatigueLoad | None:
    """A response's lifetime damage-equivalent load, or None if it has no Wöhler exponent m or no run with a count.

        DEL = (T / N * sum of p_i mean(S_i^m))^(1/m)

    T is the lifetime in seconds, N the equivalent cycles, p_i a bin's probability and S_i the ranges of its runs.
    There is such a sum for each member and direction, and the largest is taken. Its interval is from the scatter
    within the bins.

    Args:
        ranges: Each run's 1 Hz damage-equivalent load in `unit`, as (runs, members x directions). NaN without a count.
    """
    ranges = np.column_stack([ranges])[weighting.run] * np.reshape(weighting.factor, (-1, 1))
    counted = np.isfinite(ranges).all(axis=1)
    position, ranges, exponent = weighting.bin[counted], ranges[counted], response.wohler_exponent
    if exponent is None or not len(ranges):
        return None
    counts = np.bincount(position, minlength=len(weighting.probabilities))
    weights = weighting.probabilities * (counts > 0)
    counts = np.maximum(counts, 1)
    scale = ranges.max() or 1.0
    by_direction = (ranges / scale) ** exponent
    # Damage adds up at one point of one member, so each run's own worst point would give too much.
    worst = int(np.argmax((weights / counts)[position] @ by_direction))
    damage = by_direction[:, worst]
    means = np.bincount(position, damage, len(counts)) / counts
    total = weights @ means
    margin = np.nan
    if weights @ (counts > 1) > _ENOUGH_TIME * weights.sum():
        freedom = np.maximum(counts - 1, 1)
        variances = weights**2 * np.bincount(position, (damage - means[position]) ** 2, len(counts)) / freedom / counts
        # Welch and Satterthwaite's degrees of freedom; the interval is taken on the logarithm, as damage is skewed.
        effective = variances.sum() ** 2 / (variances**2 / freedom).sum() if variances.any() else 1
        margin = stdtrit(effective, 0.975) * np.sqrt(variances.sum()) / (total or 1.0)
    repeats = design.lifetime * HOURS_PER_YEAR * 3600 / design.equivalent_cycles
    value, low, high = scale * (repeats * total * np.exp([0, -margin, margin])) ** (1 / exponent)
    return FatigueLoad(
        response=response.name,
        value=value,
        low=low,
        high=high,
        unit=unit,
        wohler_exponent=exponent,
        lifetime=design.lifetime,
        cycles=design.equivalent_cycles,
        probability=weights.sum(),
        direction=ANGLES[worst % len(ANGLES)] if len(response.members[0].channels) == 2 else np.nan,
    )


def add_fatigue(
    result: MethodResult, design: DesignSettings, response: Response, runs: Runs, unit: str, weighting: Weighting
) -> None:
    """Add the response's fatigue load and its row of the table `fatigue`, if it has a Wöhler exponent."""
    if response.wohler_exponent is None:
        return
    if (load := fatigue_load(response, runs.equivalent_ranges(response), unit, weighting, design)) is None:
        text = "There is no damage-equivalent load: no run has a rainflow count."
        advice = "Keep or import the runs' time series."
        result.notices.append(Notice("no-rainflow-counts", "warning", text, advice, response.name))
        return
    result.loads.append(load)
    add_rows(result, "fatigue", **{column: getattr(load, column) for column in TABLES["fatigue"].columns})
    if load.probability < _ENOUGH_TIME:
        text = f"The damage-equivalent load counts only {load.probability:.1%} of the time, and so is too low."
        result.notices.append(Notice("fatigue-lacks-time", "warning", text, weighting.advice, response.name))
    if load.probability > 2 - _ENOUGH_TIME:
        text = f"The damage-equivalent load counts {load.probability:.0%} of the time, and so is too high."
        advice = "Give each fatigue case of one state its `share` of the time."
        result.notices.append(Notice("fatigue-counts-time-twice", "warning", text, advice, response.name, stops=True))
