"""Return values of the built-in solver, counted from stratified runs. No distribution is fitted to them."""

import hashlib
import math
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from tests.support.builtin_statistics import builtin_study
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.core.variables import WIND_AXIS
from windtail.metocean.climate import load_climates
from windtail.metocean.contours import exceedance
from windtail.solvers.builtin.data import CHANNELS
from windtail.solvers.builtin.solver import MODEL_VERSION, BuiltinSolver

RETURN_VALUES = Path(__file__).parents[1] / "data" / "brute_force.csv"
RESPONSES = {"RootMyb1": "max", "TwrBsMyt": "max", "-ReactMYss": "max", "-ReactFXss": "max", "YawBrTAxp": "abs"}
RECORDED = [*RESPONSES, "RootMyb2", "RootMyb3"]
ALIKE = {"RootMyb1": ["RootMyb1", "RootMyb2", "RootMyb3"]}
"""The blades of a turning rotor have one distribution, so each counts as a third of a blade."""
RETURN_PERIODS = (1, 10, 50)
"""The return periods that steer the allocation of hours to strata."""
REPORTED_PERIODS = (0.1, *RETURN_PERIODS)
RUNS_AN_HOUR = 6
PILOT_HOURS = 6000
CHUNK = 250
FEWEST_EXCEEDANCES = 8
WIND_EDGES = [0, 3, 7, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20, 22, 23.5, 25, 27, 29, 31, 33, np.inf]
# The edges of the strata in Hs and Tp are values of their standard normal variables.
HS_U_EDGES = [-np.inf, -0.5, 1, 2, 2.75, 3.5, 4.25, np.inf]
TP_U_EDGES = [-np.inf, -2.5, -1.5, -0.5, 1, np.inf]


class Strata:
    """Boxes in the independent variables of the Rosenblatt transform, with edges given as exceedance probabilities."""

    def __init__(self, *survivals) -> None:
        self.high, self.low = (
            np.stack(np.meshgrid(*(edges[part] for edges in survivals), indexing="ij"), -1).reshape(-1, len(survivals))
            for part in (slice(None, -1), slice(1, None))
        )
        self.probability = np.prod(self.high - self.low, axis=1)

    def schedule(self, shares: np.ndarray, hours: int) -> np.ndarray:
        """The stratum of each hour: two of each, then the rest in an order whose every beginning keeps the shares."""
        counts = np.round(shares / shares.sum() * max(hours - 2 * len(shares), 0)).astype(int)
        turns = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
        each = np.arange(len(shares))
        return np.r_[each, each, np.repeat(each, counts)[np.argsort(turns, kind="stable")]]

    def draw(self, stratum: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """A random point of standard normal space in each of these strata."""
        return stats.norm.isf(generator.uniform(self.low[stratum], self.high[stratum]))


class CountedValue(NamedTuple):
    value: float
    low: float
    high: float
    exceedances: float
    """The number of equally likely exceedances that would be as precise."""


def count_return_value(maxima: np.ndarray, stratum: np.ndarray, probability: np.ndarray, target: float) -> CountedValue:
    """The level exceeded in the share `target` of the hours. `maxima` has a column for each of several alike loads.

    The 95 % interval is Woodruff's: the levels whose shares are within the stratified sample's error of the target.
    """
    hours = np.bincount(stratum, minlength=len(probability))
    order = np.argsort(-maxima, axis=None)
    falling = maxima.ravel()[order]
    weights = np.repeat((probability / hours)[stratum], maxima.shape[1])[order] / maxima.shape[1]
    shares = np.cumsum(weights) - weights / 2
    exceeds = (maxima >= falling[np.searchsorted(shares, target)]).mean(axis=1)
    spread = np.bincount(stratum, (exceeds - (np.bincount(stratum, exceeds) / hours)[stratum]) ** 2) / (hours - 1)
    error = math.sqrt(np.sum(probability**2 * spread / hours))
    value, low, high = np.interp(target + np.array([0, 1.96, -1.96]) * error, shares, falling)
    return CountedValue(value, low, high, (target / error) ** 2)


def allocate(maxima: np.ndarray, stratum: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Each stratum's share of the hours, from the pilot's hours by runs by responses.

    Gumbel distributions, with one coefficient of variation for each wind speed, estimate what each stratum adds to the
    exceedance of each return value. They are fitted to the loads' fourth powers: a heavier tail sends most hours to
    winds below rated, whose maxima scatter widely but stay low. A poor estimate widens the intervals but adds no bias.
    """
    neyman_weights, of_run = [], np.repeat(stratum, maxima.shape[1])
    wind = np.arange(len(probability)) * (len(WIND_EDGES) - 1) // len(probability)
    for powers in maxima.reshape(len(of_run), -1).T ** 4:
        mean = np.bincount(of_run, powers) / np.bincount(of_run)
        variance = np.bincount(wind[of_run], (powers / mean[of_run] - 1) ** 2) / np.bincount(wind[of_run])
        scale = mean * np.sqrt(6 * variance[wind]) / math.pi
        distribution = stats.gumbel_r(mean + (math.log(RUNS_AN_HOUR) - np.euler_gamma) * scale, scale)
        for target in map(exceedance, RETURN_PERIODS):
            level = optimize.brentq(
                lambda x, distribution=distribution, q=target: probability @ distribution.sf(x) - q,
                powers.mean(),
                100 * powers.max(),
            )
            neyman_weights.append(probability * np.sqrt(distribution.sf(level) * distribution.cdf(level)) / target)
    neyman_weights = np.array(neyman_weights)
    # Neyman's allocation for all return values together, then for each alone, and a part that does not trust the guess.
    parts = {
        0.6: np.linalg.norm(neyman_weights, axis=0),
        0.25: (neyman_weights / neyman_weights.sum(1, keepdims=True)).sum(0),
        0.15: probability**0.75,
    }
    return sum(weight * part / part.sum() for weight, part in parts.items())


class Hours:
    def __init__(self, folder: Path, deadline: float) -> None:
        self.study = builtin_study()
        self.solver, (self.climate,) = BuiltinSolver(self.study), load_climates(self.study)
        self.strata = Strata(self.climate.wind_sf(WIND_EDGES), stats.norm.sf(HS_U_EDGES), stats.norm.sf(TP_U_EDGES))
        self.folder, self.deadline = folder, deadline

    def make(self, stage: int, stratum: np.ndarray) -> np.ndarray:
        """Hours by runs by channels: the maxima of as many of the scheduled hours as are kept or there is time for."""
        points = self.climate.to_physical(self.strata.draw(stratum, np.random.default_rng(stage)))
        model = self.solver.fingerprint(Condition.of(10, 1, 8, "operating"), {})
        done = [np.empty((0, RUNS_AN_HOUR, len(RECORDED)))]
        for first in range(0, len(points), CHUNK):
            chunk = points[first : first + CHUNK]
            digest = hashlib.sha256(model.encode() + chunk.round(5).tobytes()).hexdigest()[:12]
            path = self.folder / f"{stage}-{first:07d}-{digest}.npy"
            if not path.exists():
                if time.monotonic() > self.deadline:
                    break
                hours = [self._hour(point, stage * 10**8 + first + i) for i, point in enumerate(chunk)]
                np.save(self.folder / "unfinished.npy", hours)
                (self.folder / "unfinished.npy").replace(path)
            done.append(np.load(path))
        return np.concatenate(done)

    def _hour(self, point: np.ndarray, number: int) -> np.ndarray:
        condition = Condition.at(point, self.study.turbine.state_at(point[WIND_AXIS]))
        simulation, maxima = self.study.simulation, []
        for seed in range(number * RUNS_AN_HOUR, (number + 1) * RUNS_AN_HOUR):
            series = self.solver.simulate(Run(condition, seed, seed), None).window(simulation.transient, simulation.end)
            rows = (series.values[series.index(name)] for name in RECORDED)
            maxima.append(
                [
                    (abs(row) if RESPONSES.get(name) == "abs" else row).max()
                    for name, row in zip(RECORDED, rows, strict=True)
                ]
            )
        return np.array(maxima)


def return_value_table(maxima: np.ndarray, stratum: np.ndarray, probability: np.ndarray) -> pd.DataFrame:
    rows = []
    for channel, extreme in RESPONSES.items():
        hourly = maxima[..., [RECORDED.index(name) for name in ALIKE.get(channel, [channel])]].max(axis=1).astype(float)
        for period in REPORTED_PERIODS:
            counted = count_return_value(hourly, stratum, probability, exceedance(period))
            row = {"channel": channel, "extreme": extreme, "return_period": period, **counted._asdict()}
            rows.append(row | {"unit": CHANNELS[channel], "runs": maxima[..., 0].size, "model_version": MODEL_VERSION})
    return pd.DataFrame(rows)
