"""Real runs as the network learns from them: its inputs at each step, the rotor's azimuth, and the loads."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, Length
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.core.series import Series
from windtail.core.units import conversion
from windtail.methods.guided.view import AHEAD, LEAD_STEPS, STEP, View, alike, steps_in

_STATE_CHANNELS = ("RotSpeed", "BldPitch1")
"""Learning these too teaches the network the controller sooner."""
_START_UP = 30.0  # s of a run that teach nothing
CAUTION = 1.5
"""A run's score is its predicted extreme plus so many standard deviations of the prediction."""


class Network(NamedTuple):
    """What has been learnt. It is plain numbers, so that it can be recorded and read without JAX."""

    layers: dict[str, Floats]
    sizes: Floats
    """Of each input."""
    centre: Floats
    scale: Floats
    """Of each output."""
    speed: float
    """The rotor's at rated power, in rad/s. 0 if it is not known."""


class Examples(NamedTuple):
    """The steps of some runs, one run after another."""

    axial: np.ndarray
    around: np.ndarray
    """At `AHEAD` steps before each step, at it, and as many after, as (steps, 3, terms)."""
    azimuth: np.ndarray
    """In radians; 0 where the rotor does not turn, or its speed is not known."""
    time: np.ndarray
    """Since the start of the run; 0 in a parked one."""
    outputs: np.ndarray
    """The largest value within each step of each member of each response, and then the state. NaN is unknown."""
    starts: np.ndarray
    """The first step of each run, and last the number of all."""

    def rated_speed(self) -> float:
        """In rad/s. It is the mean speed in the runs that keep it, which are the fastest third."""
        first, last = self.starts[:-1] + LEAD_STEPS, self.starts[1:] - 1
        speeds = (self.azimuth[last] - self.azimuth[first]) / (self.time[last] - self.time[first]).clip(STEP)
        return float(np.quantile(speeds[speeds > 0], 5 / 6)) if (speeds > 0).any() else 0.0

    def chances(self) -> Floats:
        """How often to learn from each run. The few with the largest loads may be all that show a mechanism."""
        peaks = np.fmax.reduceat(self.outputs[:, : -len(_STATE_CHANNELS)], self.starts[:-1])
        rank = (-peaks).argsort(axis=0, kind="stable").argsort(axis=0).min(axis=1)
        chances = np.sqrt(np.diff(self.starts) - LEAD_STEPS) * (1 + 100 / (rank + 20))
        return chances / chances.sum()


def members_of(responses: Sequence[Response]) -> list[slice]:
    """Where each response is among the outputs."""
    ends = np.cumsum([len(response.members) for response in responses]).tolist()
    return [slice(end - len(response.members), end) for response, end in zip(responses, ends, strict=True)]


def examples_of(
    view: View, responses: Sequence[Response], runs: Runs, conditions: Sequence[Condition]
) -> Examples | None:
    """None if no run has its series. Those that have are in another order."""
    parts = list(_examples(view, responses, runs, conditions))
    if not parts:
        return None
    starts = np.cumsum([0, *(len(part[0]) for part in parts)])
    axial, around, azimuth, time, outputs = (
        np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True)
    )
    return Examples(axial, around, azimuth, time, outputs, starts)


def _examples(
    view: View, responses: Sequence[Response], runs: Runs, conditions: Sequence[Condition]
) -> Iterator[tuple[np.ndarray, ...]]:
    for _, own in alike(conditions):
        for condition, axial, around in zip(own, *view.inputs(own), strict=True):
            if condition.length and (series := runs.series_with_transient(condition, 0)):
                edges = condition.length.transient + STEP * np.arange(-LEAD_STEPS, steps_in(condition.length) + 1)
                shifted = np.stack([around[: -2 * AHEAD], around[AHEAD:-AHEAD], around[2 * AHEAD :]], axis=1)
                time = (edges[1:] - STEP / 2) * (condition.state == "operating")
                yield axial, shifted, _azimuth(series, time), time, _outputs(series, responses, edges, condition.length)


def _azimuth(series: Series, time: Floats) -> Floats:
    """From the rotor's speed, which more solvers write than its azimuth. Where it started, the network learns."""
    if "RotSpeed" not in series:
        return np.zeros(len(time))
    speed = series["RotSpeed"] * conversion(series.unit("RotSpeed") or "rpm", "rad/s")
    turned = np.r_[0, np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(series.time))]
    return np.interp(time, series.time, turned)


def _outputs(series: Series, responses: Sequence[Response], edges: Floats, length: Length) -> Floats:
    state = [series[name] if name in series else np.full(len(series.time), np.nan) for name in _STATE_CHANNELS]
    values = np.vstack([*(response.member_maxima(series) for response in responses), *state])
    first = np.searchsorted(series.time, edges + 1e-6).clip(max=len(series.time) - 1)
    outputs = np.maximum.reduceat(values, first, axis=1)[:, :-1].T
    outputs[edges[:-1] < min(_START_UP, length.transient)] = np.nan
    return outputs
