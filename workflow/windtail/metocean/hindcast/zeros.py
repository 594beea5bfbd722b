"""Telling the gaps that a record has filled with zeros from its calms.

A true calm comes and goes gradually, and it is short. So zeros are a gap where they cut into livelier weather, or last
for days.
"""

from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats
from windtail.core.errors import WindtailError
from windtail.core.variables import HS_AXIS, WIND_AXIS

_LIVELY_WIND, _LIVELY_HS = 3.0, 0.5  # m/s and m
_LONGEST_CALM_HOURS = 48
_STRAY_SHARE = 0.001
"""So many of a buoy's rows have sudden zeros in one column, and are too few to matter."""


class _Zeros(NamedTuple):
    all: Bools
    sudden: Bools
    """Those with lively weather both before and after."""
    lasting: Bools

    def gaps(self, strays: float) -> Bools:
        """If most zeros are gaps, the rest are taken to be gaps that fell in light weather."""
        gaps = self.lasting | (self.sudden if self.sudden.sum() > strays else False)
        return self.all if 2 * gaps.sum() > self.all.sum() else gaps


def filled_gaps(rows: Floats, step_hours: float, source: str) -> Bools:
    """For rows of wind, and of Hs and Tp at sea, in the order of time: which of their values only fill a gap."""
    gaps, strays = np.zeros(rows.shape, bool), max(1, _STRAY_SHARE * len(rows))
    wind = rows[:, WIND_AXIS] / _LIVELY_WIND
    if rows.shape[1] > HS_AXIS:
        hs = rows[:, HS_AXIS] / _LIVELY_HS
        whole = _zeros(np.maximum(wind, hs), step_hours).gaps(strays=0)
        wind, sea = np.where(whole, np.nan, wind), _zeros(np.where(whole, np.nan, hs), step_hours)
        if sea.lasting.any():
            raise WindtailError(
                f"{source}: Hs is 0 for days on end, in {sea.lasting.sum():,} rows. If those are gaps in the record, "
                "give --missing 0. If the sea was frozen or still, give --keep-zeros"
            )
        gaps[whole] = True
        gaps[sea.gaps(strays), HS_AXIS:] = True
    gaps[:, WIND_AXIS] |= _zeros(wind, step_hours).gaps(strays)
    return gaps


def _zeros(liveliness: Floats, step_hours: float) -> _Zeros:
    """`liveliness` is 1 or more in lively weather, and NaN where it is not known."""
    known = np.flatnonzero(~np.isnan(liveliness))
    padded = np.concatenate([[np.nan], liveliness[known], [np.nan]])
    before, last = np.flatnonzero(np.diff(padded == 0)).reshape(-1, 2).T
    lengths = last - before
    zeros = _Zeros(liveliness == 0, *np.zeros((2, len(liveliness)), bool))
    zeros.sudden[zeros.all] = np.repeat(np.fmin(padded[before], padded[last + 1]) >= 1, lengths)
    zeros.lasting[zeros.all] = np.repeat((lengths - 1) * step_hours >= _LONGEST_CALM_HOURS, lengths)
    return zeros
