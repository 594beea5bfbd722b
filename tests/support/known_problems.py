"""Problems whose return values are known exactly, for scoring estimators.

Each response has one peak every 30 s: base + spread * tail.level(H, shape). H is the peak's cumulative hazard: it is
exceeded with probability exp(-H). A tail's `hazard` is the inverse of its `level`. The problems are synthetic.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special
from scipy.optimize import brentq

from tests.support import stand_in_solver
from tests.support.in_memory import TURBINE, DrawnRuns, condition_arrays
from windtail.config.site import Site, read_site
from windtail.config.turbine import Turbine
from windtail.core.runs import Sample, expand
from windtail.metocean.bins import make_bins
from windtail.metocean.climate import climate_of

BLOCKS = 20
HOURS_PER_YEAR = 8766


def to_standard_normal(hazard):
    return -special.ndtri_exp(-hazard)


def hazard_of(normal):
    return -special.log_ndtr(-normal)


def bell(x, centre, width):
    return np.exp(-(((x - centre) / width) ** 2))


class Weibull:
    def level(self, hazard, shape):
        return hazard ** (1 / shape)

    def hazard(self, level, shape):
        return np.maximum(level, 1e-9) ** shape


class Lognormal:
    def level(self, hazard, shape):
        return np.expm1(shape * to_standard_normal(hazard)) / shape

    def hazard(self, level, shape):
        return hazard_of(np.log(np.maximum(1 + shape * level, 1e-9)) / shape)


class Gev:
    """Bounded above where the shape is negative."""

    def level(self, hazard, shape):
        return np.expm1(-shape * np.log(-np.log(-np.expm1(-hazard)))) / shape

    def hazard(self, level, shape):
        with np.errstate(all="ignore"):
            return -np.log(-np.expm1(-(np.maximum(1 + shape * level, 0) ** (-1 / shape))))


class Drag:
    """The largest of 8 Rayleigh amplitudes a, as a + shape a^2: inertia and drag of waves."""

    def level(self, hazard, shape):
        amplitude = np.sqrt(-2 * np.log(-np.expm1(np.log(-np.expm1(-hazard)) / 8)))
        return amplitude + shape * amplitude**2

    def hazard(self, level, shape):
        amplitude = (np.sqrt(1 + 4 * shape * np.maximum(level, 1e-3)) - 1) / (2 * shape)
        with np.errstate(divide="ignore"):
            return -np.log(-np.expm1(8 * np.log1p(-np.exp(-(amplitude**2) / 2))))


class Gamma:
    def level(self, hazard, shape):
        return special.gammainccinv(shape, np.exp(-hazard))

    def hazard(self, level, shape):
        with np.errstate(divide="ignore"):
            return -np.log(special.gammaincc(shape, np.maximum(level, 1e-9)))


class SecondMechanism:
    """The peaks of a Gaussian process, and from the hazard `shape` on a steeper mechanism that slowly saturates."""

    def level(self, hazard, shape):
        beyond = np.logaddexp(0, 2 * (np.minimum(hazard, 99) - shape)) / 2
        return np.sqrt(hazard + 1) + 0.55 * beyond / (1 + np.maximum(hazard - shape, 0) / 25)

    def hazard(self, level, shape):
        hazard = np.zeros(np.broadcast(level, shape).shape)
        for step in 45 * 0.5 ** np.arange(24):
            hazard += step * (self.level(hazard + step, shape) < level)
        return hazard


class Cubic:
    """A Rayleigh amplitude a, as a + shape a^3: Winterstein's model of a response with a high kurtosis."""

    def level(self, hazard, shape):
        amplitude = np.sqrt(2 * (hazard + 1.5))
        return amplitude + shape * amplitude**3

    def hazard(self, level, shape):
        amplitude = 2 * np.sinh(np.arcsinh(1.5 * np.maximum(level, 0) * np.sqrt(3 * shape)) / 3) / np.sqrt(3 * shape)
        return np.maximum(amplitude**2 / 2 - 1.5, 1e-9)


@dataclass(frozen=True)
class Clustered:
    """Max-autoregressive peaks: clusters at every level, with extremal index 1 - memory. 0 is independence."""

    memory: float = 0.0

    def hazards(self, normals):
        if not self.memory:
            return hazard_of(normals)
        frechet = -1 / special.log_ndtr(normals)
        for block in range(1, BLOCKS):
            frechet[:, block] = np.maximum(self.memory * frechet[:, block - 1], (1 - self.memory) * frechet[:, block])
        return -np.log(-np.expm1(-1 / frechet))

    def run_log_cdf(self, hazard):
        return (1 + (BLOCKS - 1) * (1 - self.memory)) * np.log1p(-np.exp(-np.maximum(hazard, 1e-9)))


@dataclass(frozen=True)
class Slow:
    """Peaks whose standard normal variables are a first-order autoregression, as under slow turbulence."""

    correlation: float

    def hazards(self, normals):
        correlated = normals.copy()
        for block in range(1, BLOCKS):
            correlated[:, block] *= np.sqrt(1 - self.correlation**2)
            correlated[:, block] += self.correlation * correlated[:, block - 1]
        return hazard_of(correlated)

    def run_log_cdf(self, hazard):
        effective = np.interp(hazard, *_effective_blocks(self.correlation))
        return effective * np.log1p(-np.exp(-np.maximum(hazard, 1e-9)))


@cache
def _effective_blocks(correlation):
    """By level: the number of independent peaks with the same maximum, from the density of the first passage."""
    tops, sd = np.linspace(0, 7, 29), np.sqrt(1 - correlation**2)
    nodes, node_weights = np.polynomial.legendre.leggauss(120)
    effective = []
    for top in tops:
        x, dx = top - (nodes + 1) * (top + 7) / 2, node_weights * (top + 7) / 2
        step = bell(x[:, None], correlation * x, sd * np.sqrt(2)) * dx[:, None] / (sd * np.sqrt(2 * np.pi))
        mass, passed = bell(x, 0, np.sqrt(2)) * dx / np.sqrt(2 * np.pi), special.ndtr(-top)
        for _ in range(BLOCKS - 1):
            passed += mass @ special.ndtr((correlation * x - top) / sd)
            mass = step @ mass
        effective.append(np.log1p(-passed) / special.log_ndtr(top))
    return hazard_of(tops), np.array(effective)


@dataclass(frozen=True)
class KnownResponse:
    surface: Callable
    """Gives base, spread and shape from arrays of wind, Hs, Tp and whether the turbine operates."""
    tail: object
    dependence: Clustered | Slow = Clustered()

    def blocks(self, points, normals):
        base, spread, shape = (np.broadcast_to(part, len(normals))[:, None] for part in self.surface(*points))
        return base + spread * self.tail.level(self.dependence.hazards(normals), shape)

    def first_block(self, points, normals):
        base, spread, shape = self.surface(*points)
        return base + spread * self.tail.level(hazard_of(normals), shape)

    def long_term_level(self, points, weights, years):
        base, spread, shape = self.surface(*points)

        def miss(level):
            hourly = 6 * self.dependence.run_log_cdf(self.tail.hazard((level - base) / spread, shape))
            return np.log(weights @ -np.expm1(hourly) * years * HOURS_PER_YEAR + 1e-300)

        return brentq(miss, base.min(), (base + 100 * spread).max(), rtol=1e-7)


@dataclass(frozen=True, eq=False)
class KnownProblem:
    preset_or_site: str | Site
    distributions: dict[str, KnownResponse]
    availability: float = 1.0

    @property
    def site(self) -> Site:
        """A preset is as published."""
        given = self.preset_or_site
        return given if isinstance(given, Site) else read_site(given, published=True)

    @property
    def turbine(self):
        return TURBINE | {"availability": self.availability}

    def truth(self, years=50, axes=((0.25, 51.75, 0.5), (0.125, 19.875, 0.25), (1.0625, 29.9375, 0.125))):
        """The exact return values; with other axes, those of that grid's bins."""
        bins = make_bins(climate_of(self.site, 90, 0.1), Turbine(**self.turbine), *axes)
        working = bins.probability * bins.operating * self.availability
        weights = np.concatenate([working, bins.probability - working])
        kept = weights > 1e-13
        points = [np.tile(axis, 2)[kept] for axis in (bins.wind_speed, bins.hs, bins.tp)]
        points.append((np.arange(len(weights)) < len(bins))[kept])
        return {
            name: distribution.long_term_level(points, weights[kept], years)
            for name, distribution in self.distributions.items()
        }

    def runs(self, seed):
        return KnownRuns((self, seed))


class KnownRuns(DrawnRuns):
    """Random runs of a known problem, drawn for all conditions at once. `draw` is the problem and a seed."""

    def sample(self, response):
        problem, seed = self.draw
        normals = np.concatenate(
            [
                np.random.default_rng([seed, zlib.crc32(f"{response.name} {condition.text}".encode())]).normal(
                    size=(count, BLOCKS)
                )
                for condition, count in self.request.items()
            ]
        )
        position, replicate = expand(self.request)
        points = [column[position] for column in condition_arrays(self.request)]
        blocks = problem.distributions[response.name].blocks(points, normals)
        unknown = np.full(len(blocks), np.nan)
        return Sample(tuple(self.request), position, replicate, blocks.max(1), blocks, unknown, unknown, self.duration)


def _stand_in(name):
    def surface(u, hs, tp, operating):
        on, off = (stand_in_solver.distribution(u, hs, tp, state, np.exp)[name] for state in (True, False))
        return *np.where(operating, on, off), stand_in_solver.SHAPES[name]

    return KnownResponse(surface, Weibull())


def _thrust(u, operating):
    """Rises as the square to a kink at rated wind, then falls as the blades pitch."""
    return np.where(operating, np.minimum(u / 11.4, 1) ** 2 * (11.4 / np.maximum(u, 11.4)) ** 0.9, (u / 70) ** 2)


def _resonance(tp, period, width):
    return 1 / (1 + (np.log(tp / period) / width) ** 2)


def _saturating(u, hs, tp, operating):
    shape = np.where(operating, -0.04 - 0.26 * bell(u, 11.4, 4), -0.04)
    return 5 + 60 * _thrust(u, operating), np.where(operating, 1.5 + 0.16 * u, 0.2 + 0.06 * u) + 0.1 * hs, shape


def _ringing(u, hs, tp, operating):
    sea = hs * (0.35 + np.where(operating, 0.4, 2.4) * _resonance(tp, 6.5, 0.1))
    return 2 + 6 * _thrust(u, operating) + 1.5 * sea, 0.1 + 0.02 * u + 0.4 * sea, 0.15


def _drag(u, hs, tp, operating):
    return 20 * _thrust(u, operating), np.hypot(0.08 * u + 0.1, 0.8 * hs * np.sqrt(10 / tp)), 0.02 + 0.008 * hs


def _slack(u, hs, tp, operating):
    return -900 + 150 * _thrust(u, operating), 2 + 0.4 * u * operating + 1.2 * hs * (1 + bell(tp, 15, 4)), 3.0


def _gusty(u, hs, tp, operating):
    spread = np.where(operating, 2 + 7 * bell(u, 14, 5), 0.1 + 0.08 * u)
    return 10 + 70 * _thrust(u, operating) + hs, spread + 0.2 * hs, 0.01


def _cut_out(u, hs, tp, operating):
    return 1 + 0.1 * u, np.where(operating, 0.1 + 0.9 * (u / 25) ** 3, 0.05 + 0.007 * u), 0.001


def _surge(u, hs, tp, operating):
    return 8 * _thrust(u, operating) + 0.3 * hs, 0.3 + 0.05 * u + hs * (tp / 10) ** 0.7, 2.2 - 0.08 * np.minimum(hs, 10)


def _idling(u, hs, tp, operating):
    sea = hs * (0.5 + np.where(operating, 0.2, 1.5) * bell(tp, 7, 1.2))
    return 3 + 12 * _thrust(u, operating) + sea, np.hypot(0.04 * u + 0.1, 0.5 * sea), -0.08


def _shoulder(u, hs, tp, operating):
    spread = np.where(operating, 1 + 2.5 * bell(u, 19, 2.5) + 0.1 * u, 0.3 + 0.05 * u)
    return 40 + 30 * _thrust(u, operating), spread + 0.15 * hs, 1.5 + 0.1 * u


def _slam(u, hs, tp, operating):
    return 1 + 0.05 * u + hs, 0.2 + 4 * hs**1.5 / (tp + 3), 0.05 + 0.02 * np.minimum(hs, 10)


def _early_bend(u, hs, tp, operating):
    return 20 + 50 * _thrust(u, operating), np.where(operating, 6 + 4 * bell(u, 13, 5), 1 + 0.1 * u) + 0.5 * hs, 3.0


def _late_bend(u, hs, tp, operating):
    spread = np.where(operating, 2 + 0.4 * u, 1 + 0.1 * u) + 0.2 * hs
    return 10 + 20 * _thrust(u, operating), spread, 3.5 + 0.1 * np.minimum(u, 25)


def _kurtosis(u, hs, tp, operating):
    spread = 0.5 + 0.05 * u + hs * (1 + _resonance(tp, 7, 0.2))
    return 5 + 10 * _thrust(u, operating), spread, 0.005 + 0.004 * np.minimum(hs, 10)


def _emulator(wind_share, wave_share):
    """The GEV distribution that Haselsteiner et al. (2022, doi:10.1016/j.renene.2021.09.077) fitted to OpenFAST runs.

    Theirs is of one minute's maximum, so a block has its square root. Seas steeper than 1/9.99 get that steepness.
    """

    def surface(u, hs, tp, operating):
        def hump(height, narrowness, centre=11.6, at=u):
            return height / (1 + narrowness * (at - centre) ** 2)

        storm, away = ~operating & (u > 3), np.abs(np.maximum(tp, np.sqrt(2 * np.pi * hs * 9.99 / 9.81)) - 3)
        location = wind_share * (3.2586 * u + hump(71.014, 0.040792) - hump(71.014, 0.040792, at=0))
        scale = wind_share * (0.11639 * u + hump(24.543, 0.064) - hump(17.917, 0.2))
        calm = np.where(storm, -0.2, -0.1 - hump(0.5, 0.15, 12.5) + hump(0.23, 0.05, 18.5))
        waves = wave_share * np.where(storm, 1.3, 1) * hs
        location = np.hypot(
            np.where(storm, 0.039 * u**2, location), 7.4124 * waves * (1 + 3.5301 * np.exp(-0.32814 * away))
        )
        scale = np.hypot(
            np.where(storm, 0.0047 * u**2, scale), 0.50422 * waves * hs**0.5 * (1 + 11.909 * np.exp(-0.6131 * away))
        )
        shape = calm + (hs / 15) ** (1 / 3) * (-0.01 - calm)
        return location + scale * np.expm1(-shape * np.log(2)) / shape, scale * 2**-shape, shape

    return KnownResponse(surface, Gev())


PROBLEMS = {
    "emulator": KnownProblem("site15", {"mudline": _emulator(1, 1), "depth10": _emulator(5 / 6, 1 / 3)}),
    "known-truth": KnownProblem("site14", {name: _stand_in(name) for name in stand_in_solver.SHAPES}),
    "other-tails": KnownProblem(
        "site14",
        {
            "saturating": KnownResponse(_saturating, Gev()),
            "ringing": KnownResponse(_ringing, Lognormal()),
            "drag": KnownResponse(_drag, Drag()),
            "slack": KnownResponse(_slack, Gamma()),
        },
    ),
    "dependent": KnownProblem(
        "site15",
        {
            "gusty": KnownResponse(_gusty, Lognormal(), Slow(0.6)),
            "cut-out": KnownResponse(_cut_out, Gev(), Clustered(0.5)),
            "surge": KnownResponse(_surge, Weibull(), Slow(0.4)),
        },
        availability=0.95,
    ),
    "rough-seas": KnownProblem(
        "dogger_bank",
        {
            "idling": KnownResponse(_idling, Gev(), Slow(0.3)),
            "shoulder": KnownResponse(_shoulder, Gamma(), Clustered(0.25)),
            "slam": KnownResponse(_slam, Lognormal()),
        },
        availability=0.9,
    ),
    "bends": KnownProblem(
        "site15",
        {
            "early bend": KnownResponse(_early_bend, SecondMechanism()),
            "late bend": KnownResponse(_late_bend, SecondMechanism()),
            "kurtosis": KnownResponse(_kurtosis, Cubic()),
        },
    ),
}
