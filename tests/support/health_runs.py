"""Built-in runs on which the checks of soundness are scored."""

from dataclasses import replace

import numpy as np

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.runs import Run, seeds
from windtail.solvers.builtin.solver import BuiltinSolver

LOADS = ("RootMyb1", "RootMxb1", "YawBrTAxp", "TwrBsMyt", "-ReactFXss", "-ReactMYss")
REGIMES = (
    ("operating", (3, 7), (0.3, 3)),
    ("operating", (9, 14), (0.5, 5)),
    ("operating", (14, 25), (1, 9)),
    ("parked", (25, 50), (3, 14)),
    ("parked", (0, 12), (0.3, 4)),
)
"""The state, and the ranges of wind and Hs: low wind, near rated, high wind, storms, and lightly damped idling."""


def builtin_study(**simulation):
    return Study.model_validate(
        {
            "name": "health",
            "site": "site15",
            "turbine": {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25},
            "solver": {"kind": "builtin"},
            "simulation": simulation,
            "responses": {channel: {"channel": channel} for channel in LOADS},
            "methods": {"ecm": {}},
        }
    )


def drawn_conditions(count, seed):
    """Conditions from each regime in turn. One in ten has still water."""
    draw = np.random.default_rng(seed)
    conditions = []
    for number in range(count):
        state, winds, heights = REGIMES[number % len(REGIMES)]
        hs = draw.uniform(*heights) * (draw.random() > 0.1)
        conditions.append(Condition.of(draw.uniform(*winds), hs, draw.uniform(2 + hs / 2, 24), state))
    return conditions


def simulated(study, conditions, replicates, seed):
    """The series of each run, by condition and then by replicate."""
    solver = BuiltinSolver(study)
    for condition in conditions:
        for wind_seed, wave_seed in zip(*seeds(seed, {condition: replicates}), strict=True):
            yield solver.simulate(Run(condition, int(wind_seed), int(wave_seed)), None)


def with_channel(series, channel, values):
    changed = series.values.copy()
    changed[series.index(channel)] = values
    return replace(series, values=changed)


def with_oscillation(series, channel, size, e_folding, frequency, peak_time):
    """The series with a sine added, whose amplitude at `peak_time` is `size` times the channel's own half range."""
    amplitude = size * np.ptp(series.window(60, 660)[channel]) / 2 * np.exp((series.time - peak_time) / e_folding)
    return with_channel(series, channel, series[channel] + amplitude * np.sin(2 * np.pi * frequency * series.time))


def growing(series, channel, size):
    return with_oscillation(series, channel, size, e_folding=170, frequency=1.08, peak_time=660)


def ringing(series, channel, size):
    """A 0.25 Hz mode with 0.5 % of critical damping."""
    return with_oscillation(series, channel, size, e_folding=-127, frequency=0.25, peak_time=60)


def tripped(series, time):
    """The generator drops out, the blades feather at 8 deg/s, and the rotor runs down."""
    since = np.maximum(series.time - time, 0)
    series = with_channel(series, "GenPwr", series["GenPwr"] * (since == 0))
    series = with_channel(series, "BldPitch1", np.minimum(series["BldPitch1"] + 8 * since, 90))
    return with_channel(series, "RotSpeed", series["RotSpeed"] * np.exp(-since / 5))
