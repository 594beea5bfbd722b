"""Synthetic problems to score a finished estimator on, once. Tuning on them would spoil them. Loads are in MN m."""

from dataclasses import dataclass

import numpy as np

from tests.support.known_problems import Clustered, KnownProblem, KnownResponse, Slow, bell


def _log_complement(hazard):
    """-log(1 - exp(-hazard)), accurate at both ends. It is its own inverse."""
    hazard = np.clip(hazard, 1e-300, 700)
    return -np.where(hazard < 1, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-np.maximum(hazard, 1))))


@dataclass(frozen=True)
class Crests:
    """The largest of a block's Rayleigh crests, in standard deviations. Subclasses transform it into a load."""

    cycles: float

    def crest(self, hazard):
        return np.sqrt(2 * _log_complement(_log_complement(hazard) / self.cycles))

    def crest_hazard(self, crest):
        return _log_complement(self.cycles * _log_complement(np.maximum(crest, 0) ** 2 / 2))


@dataclass(frozen=True)
class Hermite(Crests):
    """Winterstein's z + h3 (z^2 - 1) + h4 (z^3 - 3 z). The shape is h4, and h3 is `skew` times that."""

    skew: float = 0.0

    def level(self, hazard, shape):
        z = self.crest(hazard)
        return z + shape * (self.skew * (z**2 - 1) + z**3 - 3 * z)

    def hazard(self, level, shape):
        # Shifting z leaves t^3 + 3 p t = 2 q, which has one real root while p is positive.
        shift = self.skew / 3
        p = 1 / (3 * shape) - 1 - shift**2
        q = (level / shape + self.skew + 3 * p * shift + shift**3) / 2
        return self.crest_hazard(2 * np.sqrt(p) * np.sinh(np.arcsinh(q / p**1.5) / 3) - shift)


@dataclass(frozen=True)
class Shaved(Crests):
    """Pitching sheds load: the slope falls smoothly from 1 to `slope` around a knee, which is the shape."""

    slope: float

    def level(self, hazard, shape):
        over = self.crest(hazard) - shape
        return shape + (1 + self.slope) / 2 * over - (1 - self.slope) / 2 * np.hypot(over, 1)

    def hazard(self, level, shape):
        over, mean, half = level - shape, (1 + self.slope) / 2, (1 - self.slope) / 2
        return self.crest_hazard(shape + (mean * over + half * np.sqrt(over**2 + self.slope)) / self.slope)


@dataclass(frozen=True)
class Transients:
    """The larger of Rice's Gaussian maximum and Poisson transients of logistic size, `shape` of them a block."""

    cycles: float
    size: float
    scatter: float

    def _log_rate(self, level, shape):
        # The signed square carries Rice's rate on below the mean, so that every hazard has a level.
        gaussian = np.log(self.cycles) - level * np.abs(level) / 2
        return np.logaddexp(gaussian, np.log(shape) - np.logaddexp(0, (level - self.size) / self.scatter))

    def level(self, hazard, shape):
        target = np.log(_log_complement(hazard))
        level, step = 28.0, 16.0
        for _ in range(40):
            level, step = level + np.where(self._log_rate(level, shape) > target, step, -step), step / 2
        return level

    def hazard(self, level, shape):
        return _log_complement(np.exp(np.minimum(self._log_rate(level, shape), 7)))


def _mean_thrust(u, operating):
    """As a share of its peak, which turbulence rounds off near rated wind."""
    return np.where(operating, 1.2 * ((u / 11) ** -8 + (u / 11) ** 3.6 + 1e-9) ** -0.25, (u / 75) ** 2)


def _turbulence(u):
    """The standard deviation of wind speed in the normal turbulence model, class C."""
    return 0.12 * (0.75 * u + 5.6)


def _amplification(tp, period, share):
    """A resonance whose full width at half height is `share` of its period."""
    return 1 / (1 + (2 * (tp - period) / (share * period)) ** 2)


def _blade_flap(u, hs, tp, operating):
    gusts = np.where(operating, _turbulence(u) * (0.7 + 0.7 * bell(u, 13, 5.5)), 0.04 + 0.0005 * u**2)
    # The further the mean is below its peak, the larger the gust it takes to reach the knee.
    knee = np.where(operating, 4.2 - 2.2 * bell(u, 12, 7), 6)
    return 0.8 + 7 * _mean_thrust(u, operating), gusts + 0.01 * hs, knee


def _tower_base(u, hs, tp, operating):
    wind = np.where(operating, _turbulence(u) * (3.2 + 3 * bell(u, 13, 5)), 0.3 + 0.0028 * u**2)
    waves = hs * (0.55 + 0.9 * _amplification(tp, 5.2, 0.25))
    # Above rated, a lull can leave the blades at fine pitch for the next gust.
    rate = np.where(operating, 0.003 + 0.009 * bell(u, 17, 5), 1e-9)
    return 10 + 56 * _mean_thrust(u, operating), np.hypot(wind, waves), rate


def _yaw_bearing(u, hs, tp, operating):
    gusts = np.where(operating, 0.5 * _turbulence(u) * (1 - np.exp(-u / 7)), 0.03 + 0.0003 * u**2)
    return 0.4 + 0.035 * u * operating, gusts + 0.008 * hs, 0.012 + 0.028 * np.minimum(u / 25, 1) ** 2


def _mudline(u, hs, tp, operating):
    waves = 3.4 * hs * (10 / tp) ** 0.45 * (1 + np.where(operating, 0.2, 0.6) * _amplification(tp, 5.6, 0.2))
    wind = np.where(operating, 4.5 * _turbulence(u), 0.4 + 0.004 * u**2)
    # High, steep seas have sharper crests and more drag.
    shape = 0.004 + 0.03 * np.tanh(hs / 12) + 0.015 * np.tanh(10 * hs / tp**2)
    return 5 + 72 * _mean_thrust(u, operating), np.hypot(wind, waves), shape


def _side_to_side(u, hs, tp, operating):
    # An idling rotor gives little damping.
    waves = hs * (0.9 + np.where(operating, 1.1, 2.6) * _amplification(tp, 8.4, 0.18))
    return 2 + 4 * operating * np.minimum(u / 11.4, 1) ** 2, np.hypot(0.3 + 0.004 * u**2, waves), 0.003


def _blade_edge(u, hs, tp, operating):
    # Gravity sets the operating load; feathered blades take a storm's lift on their edges.
    gusts = np.where(operating, 0.13 * _turbulence(u), 0.04 + 0.00085 * u**2)
    return np.where(operating, 3.8 + 0.02 * u, 1.2 + 0.0009 * u**2), gusts + 0.012 * hs, 0.02


HOLD_OUT: dict[str, KnownProblem] = {
    "hold-out-operating": KnownProblem(
        "site15",
        {
            "blade-flap": KnownResponse(_blade_flap, Shaved(5, slope=0.65), Slow(0.45)),
            "tower-base": KnownResponse(_tower_base, Transients(8, size=3.9, scatter=0.4)),
            "yaw-bearing": KnownResponse(_yaw_bearing, Hermite(15, skew=1), Slow(0.2)),
        },
        availability=0.97,
    ),
    "hold-out-storms": KnownProblem(
        "site14",
        {
            "mudline-fore-aft": KnownResponse(_mudline, Hermite(3.5, skew=2.5)),
            "side-to-side": KnownResponse(_side_to_side, Hermite(3), Clustered(0.3)),
            "blade-edge": KnownResponse(_blade_edge, Hermite(10, skew=3), Slow(0.55)),
        },
        availability=0.94,
    ),
}


@dataclass(frozen=True)
class Kicked(Crests):
    """A crest beyond the shape trips a controller, whose kick is `jump`. The load then rises `gain` times as fast."""

    jump: float
    gain: float

    def level(self, hazard, shape):
        crest = self.crest(hazard)
        over = np.maximum(crest - shape, 0)
        return crest + self.jump * np.minimum(over / 0.2, 1) + (self.gain - 1) * over

    def hazard(self, level, shape):
        over, steep = np.maximum(level - shape, 0), self.gain + self.jump / 0.2
        crest = np.minimum(level, shape) + np.maximum(over / steep, (over - self.jump) / self.gain)
        return self.crest_hazard(crest)


def _thrust_with_stops(u, hs, tp, operating):
    gusts = np.where(operating, _turbulence(u) * (2.5 + 1.5 * bell(u, 15, 6)), 0.3 + 0.002 * u**2)
    trip = np.where(operating, 2.3 + 0.012 * (u - 15) ** 2, 9)
    return 8 + 45 * _mean_thrust(u, operating), np.hypot(gusts, 0.7 * hs), trip


def _pitch_torque(u, hs, tp, operating):
    rate = np.where(operating, 0.002 + 0.06 * bell(u, 20, 4), 1e-9)
    return 2 + 0.1 * u, np.where(operating, 0.2 + 0.4 * _turbulence(u), 0.1 + 0.0008 * u**2), rate


def _tip_deflection(u, hs, tp, operating):
    gusts = np.where(operating, 0.4 * _turbulence(u) * (0.6 + bell(u, 14, 6)), 0.03 + 0.0004 * u**2)
    return 0.3 + 4.5 * _mean_thrust(u, operating), gusts, np.where(operating, 3.5 - 1.5 * bell(u, 13, 6), 6)


def _fairlead(u, hs, tp, operating):
    spread = np.hypot(np.where(operating, 1.6 * _turbulence(u), 0.05 * u), 0.22 * hs * (tp / 9) ** 0.5)
    return 20 + 18 * _mean_thrust(u, operating), spread, 0.01


HOLD_OUT["hold-out-controller"] = KnownProblem(
    "dogger_bank",
    {
        "thrust": KnownResponse(_thrust_with_stops, Kicked(4, jump=0.8, gain=1.6), Slow(0.3)),
        "pitch-torque": KnownResponse(_pitch_torque, Transients(10, size=3.6, scatter=0.35)),
        "tip-deflection": KnownResponse(_tip_deflection, Shaved(6, slope=0.5), Slow(0.5)),
        "fairlead": KnownResponse(_fairlead, Hermite(2, skew=2), Clustered(0.2)),
    },
)
