"""ACER's tail, q exp(-a (x - b)^c), fitted by weighted least squares to the logarithm of the rates."""

from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats

FEWEST_LEVELS = 5
EXPONENTS = np.geomspace(0.6, 5, 41)
OFFSETS = np.linspace(0, 1, 12)


class AcerTail(NamedTuple):
    """The parameters of rate(x) = q exp(-a (x - b)^c), with an entry for each fit. They are NaN where a fit failed."""

    log_q: Floats
    a: Floats
    b: Floats
    c: Floats

    def rate(self, levels: Floats) -> Floats:
        """The exceedance rate of each level above the tail marker, as (fits, levels)."""
        log_q, a, b, c = (part[:, None] for part in self)
        return np.exp(log_q - a * (levels - b) ** c)

    def level(self, rates: Floats) -> Floats:
        """The level that is exceeded at each rate, as (fits, rates)."""
        log_q, a, b, c = (part[:, None] for part in self)
        return b + (np.maximum(log_q - np.log(rates), 0) / a) ** (1 / c)


def fit_tails(levels: Floats, rates: Floats, weights: Floats, lowest: float) -> AcerTail:
    """The best tail through each row of rates, with b between `lowest` and the first level.

    Given b and c the fit is a straight line, so those two are searched on a grid. The optimum lies in a long, flat
    valley, in which an iterative search stalls; the grid also fits all rows in three matrix products.
    """
    span = levels[-1] - levels[0]
    origins = levels[0] - OFFSETS * max(levels[0] - lowest, 0)
    grid = (((levels[:, None] - origins) / span)[:, :, None] ** EXPONENTS).reshape(len(levels), -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = weights / weights.sum(axis=1, keepdims=True)
        logs = np.where(weights > 0, np.log(rates), 0.0)
        mean_log = np.sum(shares * logs, axis=1)
        centred = shares * (logs - mean_log[:, None])
        explained = (centred @ grid) ** 2 / (shares @ grid**2 - (shares @ grid) ** 2)
        place, height = _parabolic_maxima(np.nan_to_num(explained).reshape(len(rates), len(origins), -1))
        best = height.argmax(axis=1)
        b, c = origins[best], np.interp(place[np.arange(len(rates)), best], np.arange(len(EXPONENTS)), EXPONENTS)

        shape = ((levels - b[:, None]) / span) ** c[:, None]
        mean_shape = np.sum(shares * shape, axis=1)
        fall = -np.sum(centred * shape, axis=1) / np.sum(shares * (shape - mean_shape[:, None]) ** 2, axis=1)
    fall[~(fall > 0) | (np.count_nonzero(weights, axis=1) < FEWEST_LEVELS)] = np.nan
    return AcerTail(mean_log + fall * mean_shape, fall / span**c, b, c)


def _parabolic_maxima(values: Floats) -> tuple[Floats, Floats]:
    """The fractional position and the height of the maximum along the last axis, by a parabola through three points."""
    middle = values.argmax(axis=-1).clip(1, values.shape[-1] - 2)
    left, centre, right = (np.take_along_axis(values, middle[..., None] + side, -1)[..., 0] for side in (-1, 0, 1))
    slope, bend = (right - left) / 2, left + right - 2 * centre
    shift = np.where(bend < 0, -slope / bend, np.sign(slope)).clip(-1, 1)
    return middle + shift, centre + slope * shift + bend * shift**2 / 2
