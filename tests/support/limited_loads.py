"""Known problems whose loads stop at a limit. They are synthetic, like `known_problems`."""

from dataclasses import dataclass

import numpy as np

from tests.support.hold_out import Crests
from tests.support.known_problems import KnownProblem, KnownResponse, Slow

RATED_POWER = 5000.0


@dataclass(frozen=True)
class Rayleigh(Crests):
    def level(self, hazard, shape):
        return self.crest(hazard)

    def hazard(self, level, shape):
        return self.crest_hazard(level)


@dataclass(frozen=True)
class Clipped(KnownResponse):
    limit: float = np.inf

    def blocks(self, points, normals):
        return np.minimum(super().blocks(points, normals), self.limit)

    def long_term_level(self, points, weights, years):
        return min(super().long_term_level(points, weights, years), self.limit)


@dataclass(frozen=True)
class Rippling(Clipped):
    """At its limit, the load has a ripple whose standard deviation is `ripple`, with 20 cycles in a block."""

    ripple: float = 0.0

    def blocks(self, points, normals):
        # The far digits of the same normal numbers are independent of the load.
        other = -np.log1p(-(np.abs(normals) * 1e6 % 1))
        loads = super().blocks(points, normals)
        return loads + (loads == self.limit) * self.ripple * Rayleigh(20).crest(other)

    def long_term_level(self, points, weights, years):
        base, spread, shape = self.surface(*points)
        at_limit = weights @ np.exp(-self.tail.hazard((self.limit - base) / spread, shape))
        return self.limit + self.ripple * float(Rayleigh(20).crest(np.log(at_limit * 120 * 8766 * years)))


def _power(u, hs, tp, operating):
    mean = RATED_POWER * np.minimum(u / 11.4, 1.3) ** 3
    return operating * mean, operating * 0.25 * mean + 1e-9, 0


def _least_power(u, hs, tp, operating):
    """As a maximum of the negative."""
    return -RATED_POWER * np.minimum(u / 11.4, 1) ** 3 - 100, 50 + 40 * np.minimum(u, 12), 0


def _stroke(u, hs, tp, operating):
    return 0.02 * u, 0.05 + 0.25 * hs, 0


LIMITED = KnownProblem(
    "site15",
    {
        "power": Clipped(_power, Rayleigh(2), Slow(0.5), limit=RATED_POWER),
        "ripple": Rippling(_power, Rayleigh(2), limit=RATED_POWER, ripple=15),
        "least power": Clipped(_least_power, Rayleigh(2), limit=0),
        "end stop": Clipped(_stroke, Rayleigh(4), limit=6),
    },
)
